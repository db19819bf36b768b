"""The battery takes any estimator, and fails a faulty one where theory says that it should."""

import simstudy
from simstudy import Estimand, Estimate, Undefined, survival
from simstudy.study.load import load_study


def failed(tmp_path, estimator, replicates):
    """The (case, measure) of each verdict that fails."""
    results = simstudy.run(
        "stress_battery",
        estimator=estimator,
        replicates=replicates,
        out=tmp_path / "out",
        jobs=1,
        report=False,
        progress=False,
    )
    assert "unmatched" not in set(results.verdicts["verdict"])
    failures = results.verdicts.query("verdict == 'fail'")
    return set(zip(failures["case"], failures["measure"], strict=True))


def test_size_is_judged_in_the_cases_without_an_effect_and_in_no_other():
    study = load_study("stress_battery")
    (size,) = (entry for entry in study.expect if entry.measure == "rejection")
    assert set(size.where["case"]) == {
        setting.values["case"]
        for setting in study.settings
        if setting.content["arms"]["treated"]["hazard_ratio"] == 1
    }


def test_the_unadjusted_logrank_test_fails_under_confounding_alone(tmp_path):
    assert failed(tmp_path, "logrank", 200) == {("confounding, null", "rejection")}


def test_ignoring_censoring_fails_where_the_arms_are_censored_differently(tmp_path):
    def share_without_event(data):
        free = [1 - (data.event & (data.time <= 10))[data.arm == arm] for arm in (0, 1)]
        if not (variance := sum(each.var() / len(each) for each in free)):
            raise Undefined("no variance")
        return Estimate(
            "difference",
            estimate=free[1].mean() - free[0].mean(),
            se=variance**0.5,
            estimand=Estimand("survival_difference", 1, time=10),
        )

    found = failed(tmp_path, share_without_event, 200)
    assert {("unequal censoring, null", "rejection"), ("heavy censoring", "coverage")} <= found
    assert ("plain, null", "rejection") not in found


def test_an_estimator_that_gives_up_on_ties_fails_there(tmp_path):
    def untied(data):
        if len(set(data.time)) < len(data):
            raise Undefined("tied times")
        return {"estimate": survival.logrank(data).statistic}

    assert {case for case, _ in failed(tmp_path, untied, 20)} == {"ties, null", "ties"}

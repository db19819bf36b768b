"""The four estimators: targets, signs, refusals, and their output on a file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from simstudy import Details, InputError, Sample, Undefined, analyze, survival
from simstudy.plugins.lookup import find_estimator
from simstudy.survival.competing import direct, errors
from tests.survival.competing.samples import R, r_sample

pytestmark = pytest.mark.filterwarnings("ignore:so many times are tied")

NAMES = ("cumulative_incidence", "gray", "fine_gray", "risk_band")


def run(name, data, **options):
    options |= {"rng": np.random.default_rng(1), "draws": 200} if name == "risk_band" else {}
    results = find_estimator(name, Path()).load()(data, **options)
    return {each.target: each for each in results if not isinstance(each, Details)}


def main(name, data, **options):
    options |= {"times": [1.0]} if name == "cumulative_incidence" else {}
    return next(iter(run(name, data, **options).values()))


def protected_by_death(n=600):
    """The arms have one hazard of the event, but the second has five times the competing one."""
    rng, arm = np.random.default_rng(2), np.arange(n) % 2
    latent = rng.exponential(size=(3, n)) / [np.full(n, 0.1), np.ones(n), 0.4 + 1.6 * arm]
    cause = latent.argmin(axis=0)
    return Sample(latent.min(axis=0), cause == 1, arm, cause=cause)


@pytest.mark.parametrize("name", NAMES)
def test_benefit_is_a_lower_risk_whatever_the_cause_specific_hazard(name):
    data = protected_by_death()
    assert main(name, data, alternative="benefit").p_value < 0.01
    assert main(name, data, alternative="harm").p_value >= 0.5


def test_the_difference_at_the_first_time_is_the_main_target_and_the_ratio_is_on_the_log_scale():
    found = run("cumulative_incidence", protected_by_death(), times=[1.0, 0.5], null_value=0.1)
    assert list(found)[::2] == ["difference(1)", "ratio(1)", "risk[0](1)", "risk[1](1)"]
    gap, ratio, first, second = list(found.values())[::2]
    assert_allclose(gap.statistic, (gap.estimate - 0.1) / np.hypot(first.se, second.se))
    log_ratio = np.log(second.estimate / first.estimate)
    se = np.hypot(first.se / first.estimate, second.se / second.estimate)  # the delta method
    assert_allclose(
        np.log([ratio.lower, ratio.upper]), log_ratio + se * np.array([-1, 1]) * 1.959964
    )
    assert_allclose([ratio.statistic, ratio.null_value], [log_ratio / se, 1])


def test_a_curve_ends_with_follow_up_unless_nobody_is_left():
    cause = np.array([1, 2, 1, 2, 1, 0])
    data = Sample([1, 2, 3, 4, 5, 6], cause == 1, list("aaabbb"), cause=cause)
    found = run("cumulative_incidence", data, times=[0.5, 9])
    assert_allclose([found["risk[a](9)"].estimate, found["risk[a](9)"].se ** 2], [2 / 3, 2 / 27])
    assert "follow-up in arm 'b' ends" in found["difference(9)"].failure
    assert "risks above 0" in found["ratio(0.5)"].failure


def test_a_competing_cause_that_one_arm_lacks_has_no_hazard_there():
    data = r_sample()
    data = r_sample(cause=np.where((data.cause == 3) & (data.arm == 2), 0, data.cause))
    options = {"times": [4], "stratified": False}
    curves = survival.direct_risks(data, ["x"], **options)
    # One such event at the very end changes little, and makes the coefficient finite.
    last = np.argmax(data.time * (data.arm == 2) * (data.cause == 0))
    nearly = r_sample(cause=np.where(np.arange(len(data)) == last, 3, data.cause))
    finite = survival.direct_risks(nearly, ["x"], **options)
    assert_allclose(curves.risk, finite.risk, atol=0.005)
    assert_allclose(curves.se, finite.se, rtol=0.05)


def test_grays_pairs_are_cumincs_tests_of_two_arms():
    (case,) = (c for c in R["gray"] if (c["arms"], c["rho"], c["stratified"]) == (2, 1, True))
    found = run("gray", r_sample(), rho=1, strata=["site"], pairs="all", adjust="sidak")
    assert list(found) == ["test", "test[b]", "test[c]", "test[c vs b]"]
    statistic, p_value, _ = case["test"]
    assert_allclose(found["test[b]"].statistic, statistic)
    assert_allclose(found["test[b]"].p_value, 1 - (1 - p_value) ** 3)
    assert list(run("gray", r_sample(), alternative="benefit")) == ["test[b]", "test[c]"]


def two_rows_each():
    cause = np.array([0, 1, 0, 2])
    rows = {"entry": [0, 1, 0, 1], "subject": [0, 0, 1, 1]}
    return Sample([1, 2, 1, 3], cause == 1, [0, 0, 1, 1], cause=cause, **rows)


@pytest.mark.parametrize(
    ("name", "data", "options", "message"),
    [
        *((name, two_rows_each(), {}, "one row for each subject") for name in NAMES[1:]),
        ("gray", r_sample(entry=True), {}, "delayed entry; fine_gray does"),
        ("gray", r_sample(), {"strata": ["arm"]}, "the arm cannot be one"),
        ("fine_gray", r_sample(), {"censoring_strata": ["x"]}, "past the limit of 50"),
        ("fine_gray", protected_by_death(), {"cluster": True}, "no clusters of its own"),
        ("risk_band", r_sample(), {"variance": "influence", "correction": "leverage"}, "leave out"),
        ("risk_band", r_sample(), {"variance": "influence", "multiplier": "poisson"}, "leave out"),
    ],
)
def test_what_is_not_offered_is_refused_with_the_reason(name, data, options, message):
    with pytest.raises(InputError, match=message):
        run(name, data, **options)


def test_weights_are_undefined_where_everyone_fails_before_others_enter():
    cause = np.array([2, 1, 1, 1, 0, 1])
    data = Sample(range(1, 7), cause == 1, [0, 1] * 3, entry=[0, 0, 2, 2, 2, 2], cause=cause)
    with pytest.raises(Undefined, match="before others enter"):
        survival.fit_fine_gray(data)


def test_the_limits_on_size(monkeypatch):
    monkeypatch.setattr(errors, "MOST_CELLS", 100)
    with pytest.raises(InputError, match="limited to 100 subjects x times x arms"):
        run("risk_band", r_sample(), variance="influence")
    monkeypatch.setattr(direct, "MOST_STEPS", 100)
    with pytest.raises(InputError, match="round the times"):
        run("risk_band", r_sample())


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_on_a_file(name):
    columns = {"event": "cause", "arm": "arm", "competing_value": [2, 3]}
    terms = ["x", "site"] if name in ("fine_gray", "risk_band") else []
    result = analyze(pd.DataFrame(R["data"]), estimator=name, covariates=terms, **columns)
    counts = pd.crosstab(R["data"]["arm"], np.array(R["data"]["cause"]))[[1, 2, 3, 0]]
    assert_allclose(result.tables["causes"].iloc[:, 1:].to_numpy(float), counts)
    labels = [figure.axes[0].get_ylabel().lower() for figure in result.figures.values()]
    assert labels and all("cumulative incidence" in label for label in labels)
    assert "as censoring" not in " ".join(result.notes)
    if name == "fine_gray":
        assert_allclose(result.estimates["estimate"][:4], R["fine_gray"]["plain"]["coefficients"])

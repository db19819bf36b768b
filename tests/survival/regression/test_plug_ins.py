"""The regression plug-ins: targets, estimands, options and output for real data."""

import io

import numpy as np
import pytest

from simstudy import Details, Estimand, InputError, Plot, Sample, Table, survival
from simstudy.plugins.signature import read_signature
from tests.survival.regression.samples import TERMS, R, close, leukaemia, plug_in, r_sample, trial


def run(name, data, **options):
    results = plug_in(name)(data, **options)
    return {r.target: r for r in results if not isinstance(r, Details)}


def test_targets_and_estimands_with_three_arms():
    results, r = run("cox", r_sample(), covariates=TERMS, strata=["site"]), R["cox"]["efron plain"]
    covariates = [f"coefficient[{name}]" for name in ("x", "z", "stage[II]", "stage[III]")]
    assert list(results) == ["log_hr[b]", "log_hr[c]", *covariates, "arms"]
    close([result.estimate for result in results.values()][:-1], r["coef"])
    adjusted = (*TERMS, "site")
    assert results["log_hr[c]"].estimand == Estimand(
        "log_hazard_ratio", 2, adjusted_for=adjusted, strata=("site",)
    )
    assert results[covariates[2]].estimand.covariate == "stage[II]"


def test_steps_have_their_periods_as_estimands():
    results = run("cox", leukaemia(), time_varying={"arm": [20]})
    periods = {label: result.estimand.interval for label, result in results.items()}
    assert periods == {"log_hr(0,20]": (0, 20), "log_hr(20,inf)": (20, np.inf)}


@pytest.mark.parametrize("name", ["cox", "exponential", "weibull"])
@pytest.mark.parametrize("test", ["wald", "score", "lr"])
def test_one_sided_tests_take_the_sign_of_benefit(name, test):
    both, benefit, harm = (
        run(name, leukaemia(), test=test, alternative=side, alpha=alpha)["log_hr"]
        for side, alpha in [("two-sided", 0.05), ("benefit", 0.025), ("harm", 0.025)]
    )
    assert both.statistic < 0
    close([benefit.p_value, harm.p_value], [both.p_value / 2, 1 - both.p_value / 2])
    close([benefit.lower, benefit.upper], [both.lower, both.upper])


@pytest.mark.parametrize("name", ["cox", "exponential", "weibull"])
def test_profile_limit_is_zero_at_the_likelihood_ratio_tests_p_value(name):
    p_value = run(name, leukaemia(), test="lr")["log_hr"].p_value
    close(run(name, leukaemia(), interval="profile", alpha=p_value)["log_hr"].upper, 0)


def test_contrast_of_two_arms_equals_a_change_of_reference():
    data, d = r_sample(), R["data"]
    contrast = run("cox", data, contrasts={"c_b": {"arm[c]": 1, "arm[b]": -1}})["c_b"]
    direct = run("cox", Sample(d["time"], d["event"], d["arm"], arms="bca"))["log_hr[c]"]
    close([contrast.estimate, contrast.se], [direct.estimate, direct.se])


def waiting_list(n=4000):
    """Treatment starts at a random time, and does nothing."""
    rng = np.random.default_rng(1)
    time, start = rng.exponential(size=(2, n))
    treated = np.flatnonzero(start < time)
    rows = Sample(
        np.append(np.minimum(time, start), time[treated]),
        np.append(start >= time, np.ones(len(treated))),
        np.arange(n + len(treated)) >= n,
        entry=np.append(np.zeros(n), start[treated]),
        subject=np.append(np.arange(n), treated),
    )
    return rows, time, start


def test_immortal_time_biases_ever_exposed_alone():
    rows, time, start = waiting_list()
    current, ever = (run("cox", rows, exposure=how)["log_hr"] for how in ("current", "ever"))
    landmark, alive = run("cox", rows, landmark=0.5)["log_hr"], time > 0.5
    naive = survival.fit_cox(Sample(time, time > 0, start < time))
    at_half = survival.fit_cox(Sample(time[alive], alive[alive], start[alive] <= 0.5))
    close([ever.estimate, landmark.estimate], [*naive.coefficients, *at_half.coefficients])
    assert max(abs(current.statistic), abs(landmark.statistic)) < 3 < 10 < -ever.statistic


def test_a_change_of_arm_at_the_landmark_counts():
    named = {"entry": [0, 2, 0, 3, 0, 3], "subject": [0, 0, 1, 1, 2, 3]}
    later = survival.at_landmark(Sample([2, 5, 3, 6, 2, 9], [0, 1] * 3, [0, 1] * 3, **named), 2)
    assert [a.tolist() for a in (later.subject, later.arm, later.entry)] == [
        [0, 1, 1],
        [1, 0, 0],
        [2, 2, 3],
    ]


def test_backward_elimination_spares_a_confounder_that_is_not_significant():
    data = r_sample()
    search = survival.backward_elimination(data, ["x", "z", "stage", "site"], stay=1e-9, change=0.2)
    terms = list(search.full.terms)
    for step in search.steps:
        larger = survival.fit_cox(data, terms)
        smaller = survival.fit_cox(data, [term for term in terms if term != step.term])
        moved = max(abs(smaller.coefficients[:2] / larger.coefficients[:2] - 1))
        close([step.p_value, step.change], [larger.test(step.term).p_value, moved])
        assert step.removed == (moved < 0.2)
        terms = list(smaller.terms) if step.removed else terms
    assert {step.removed for step in search.steps} == {True, False}
    assert search.final.terms == tuple(terms)


def test_backward_elimination_respects_hierarchy_and_kept_terms():
    data = trial(np.random.default_rng(2), 400)
    search = survival.backward_elimination(data, ["x*noise"], stay=1e-4, change=None)
    assert [step.term for step in search.steps] == ["x:noise", "noise"]
    results = run("cox_backward", data, covariates=["x"], keep=["noise"], stay=1e-99, change=None)
    assert (results["kept[x]"].reject, results["kept[noise]"].reject) == (False, True)
    assert results["log_hr"].estimate == survival.fit_cox(data, ["noise"]).coefficients[0]
    assert results["log_hr"].estimand.adjusted_for == ("x", "noise")


def test_predicted_survival_at_times():
    at = {"x": 55, "z": 1, "stage": "II"}
    results = run("cox_survival", r_sample(), covariates=TERMS, at=at, times=[5.5, 99])
    r, result = R["cox"]["efron unstratified"]["curves"]["efron"], results["survival[b](5.5)"]
    k = r["time"].index(5)
    close([result.estimate, result.lower], [r["surv"][k], r["lower"][k]])
    assert dict(result.estimand.at) == at
    assert "follow-up ends" in results["survival[b](99)"].failure


def test_proportional_hazards_reports_the_global_test_first():
    results = run("proportional_hazards", r_sample(), covariates=TERMS, rng=None)
    assert list(results) == ["global", *(f"term[{term}]" for term in ("arm", *TERMS))]
    close(results["global"].p_value, R["cox"]["efron unstratified"]["zph"]["km"][-1][2])


COMMON = ["hazard_ratios", "tests", "model"]
CHECKS = [*COMMON, "residuals", "residuals", "log_log"]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("cox", {"robust": True}, [*CHECKS, "schoenfeld", "proportional_hazards", "predicted"]),
        (
            "cox",
            {"ties": "exact", "time_varying": {"arm": "log"}, "strata": "z"},
            [*CHECKS, "predicted"],
        ),
        ("weibull", {}, [*COMMON, "accelerated_time"]),
        ("cox_backward", {"stay": 1e-9}, ["elimination", "hazard_ratios", "full_model"]),
        ("cox_survival", {}, ["predicted"]),
        (
            "proportional_hazards",
            {"test": "supremum", "draws": 100},
            ["proportional_hazards", "schoenfeld", "score_process", "log_log"],
        ),
    ],
)
def test_details_build_with_labels_that_look_like_mathematics(name, options, expected):
    d, odd = r_sample(), r"$\x$"
    covariates = {odd: d.covariates["x"], "z": d.covariates["z"]}
    data = Sample(d.time, d.event, d.arm, arms=["_a", r"$\b$", "c"], covariates=covariates)
    signature = read_signature(plug_in(name))
    options = signature.check(options | {"covariates": odd}, list(covariates))
    options |= {"rng": np.random.default_rng(3)} if "rng" in signature.supplied else {}
    built = list(plug_in(name)(data, **options)[-1].build())
    assert [item.name for item in built] == expected
    for item in built:
        if isinstance(item, Plot):
            item.figure.savefig(io.BytesIO(), format="png", dpi=20)
        else:
            assert isinstance(item, Table) and len(item.frame)


def test_log_log_plot_draws_each_arms_curve():
    for covariates in ((), ["x"]):
        figure = survival.plot_log_log(r_sample(), "stage", covariates)
        assert [line.get_label() for line in figure.axes[0].lines] == ["I", "II", "III"]
    x, y = survival.plot_log_log(leukaemia()).axes[0].lines[1].get_data()
    close([x[0], y[0]], [np.log(9), np.log(-np.log(10 / 11))])


def test_results_print_their_numbers():
    fit = survival.fit_cox(leukaemia())
    assert str(fit.effect()) == "hazard ratio 0.4003 (0.1468 to 1.092), p = 0.0737"
    assert "23 rows, 18 events" in repr(fit) and "likelihood-ratio test: 3.384 on 1 df" in repr(fit)
    assert "GLOBAL" in repr(survival.schoenfeld_test(fit))
    assert "arm control" in repr(fit.predict())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["stag"]}, "did you mean 'stage'"),
        ({"strata": ["sit"]}, "did you mean 'site'"),
        ({"ties": "efrom"}, "did you mean 'efron'"),
        ({"time_varying": {"x": "log"}}, "unknown term of the model 'x'"),
        ({"time_varying": {"arm": [5, 2]}}, "increasing"),
        ({"robust": True, "test": "lr"}, "no robust form"),
        ({"robust": True, "interval": "profile"}, "no robust form"),
        ({"robust": True, "ties": "exact"}, "not defined under exact ties"),
        ({"strata": ["arm"]}, "needs covariates"),
        ({"strata": ["arm"], "covariates": ["x"], "alternative": "harm"}, "needs the arm"),
        ({"exposure": "ever"}, "needs the subject"),
        ({"exposure": "ever", "landmark": 1}, "leave out"),
        ({"contrasts": {"c": {"arm": 1}}}, r"name one of arm\[b\], arm\[c\]"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        run("cox", r_sample(delayed=True), **options)

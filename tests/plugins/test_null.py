"""Margins, and the null that a test and a table's `*` go by. Expected values: R, or algebra."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import Curve, Estimand, Estimate, InputError, Sample
from simstudy.performance.outcome import Outcome
from simstudy.report.cells import cells_of
from simstudy.runner.chunks import as_table
from simstudy.runner.folder import claim
from simstudy.runner.loop import run_replicates
from simstudy.runner.recorder import Recorder
from simstudy.runner.resolve import manifest_of, work_of
from simstudy.study.load import load_study
from tests.runner.test_judging import judged, row

I = np.arange(1, 61)  # noqa: E741
FRAME = pd.DataFrame(
    {"time": I * 37 % 61 + 1 + 12 * (I % 2), "event": I % 5 != 0, "arm": I % 2, "x": I * 7 % 11 / 5}
)
DATA = Sample(FRAME.time, FRAME.event, FRAME.arm, covariates={"x": FRAME.x})
ARM = {"hazard": {"family": "exponential", "rate": 0.1}}
EQUAL = {"n": 60, "arms": {"c": ARM, "t": {}}, "covariates": {"x": {"family": "normal"}}}
X = {"covariates": ["x"]}


def recorded(estimator, **keys):
    """The rows that a study would store of `DATA`."""
    setting = load_study(
        {"scenario": EQUAL, "methods": {"m": {"estimator": estimator, **keys}}}
    ).settings[0]
    (method,) = setting.methods
    extra = {"rng": np.random.default_rng(1)} if "rng" in method.supplied else {}
    recorder = Recorder(method, setting.scenario)
    recorder.add((1, 60, 48), DATA, method.bound()(DATA, **extra), None)
    recorder.settle()
    return as_table(recorder.columns()).to_pandas().set_index("target")


# R 4.2, survival 3.5.3. Wald: from coxph, or glm(poisson) for the exponential model. Score: coxph
# with init at the restricted fit and iter.max = 0, or anova(test = "Rao"). Ratio: against the fit
# with offset(0.3 * arm); for the Weibull model, survreg against nlminb. The rest: summary.survfit.
@pytest.mark.parametrize(
    ("estimator", "options", "target", "z"),
    [
        ("cox", {**X, "null_value": 0.3}, "log_hr", -3.80371480296),
        ("cox", {**X, "null_value": 0.3, "test": "score"}, "log_hr", -4.02271094728),
        ("cox", {**X, "null_value": 0.3, "test": "lr"}, "log_hr", -3.8215146555),
        ("cox_backward", {**X, "keep": "x", "null_value": 0.3}, "log_hr", -3.80371480296),
        ("exponential", {**X, "null_value": 0.3}, "log_hr", -2.1197483012),
        ("exponential", {**X, "null_value": 0.3, "test": "score"}, "log_hr", -2.15296955394),
        ("exponential", {**X, "null_value": 0.3, "test": "lr"}, "log_hr", -2.10355394346),
        ("weibull", {**X, "null_value": 0.3, "test": "lr"}, "log_hr", -3.20361163728),
        ("rmst", {"horizon": 50, "null_value": -3}, "difference", 3.20243041835),
        ("rmst", {"horizon": 50, "null_value": {"ratio": 0.9}}, "ratio", 3.38265246626),
        ("km_difference", {"times": 30, "null_value": -0.1}, "difference(30)", 2.64741711325),
        ("pointwise_ci", {"times": 30, "null_value": -0.1}, "difference(30)", 2.64741711325),
    ],
)
def test_a_margin_gives_the_statistic_of_r(estimator, options, target, z):
    tail = NormalDist().cdf(-abs(z))  # in these data the arm does better than every margin
    for alternative, p in {"two-sided": 2 * tail, "benefit": tail, "harm": 1 - tail}.items():
        got = recorded(estimator, alternative=alternative, **options).loc[target]
        assert (got.statistic, got.p_value) == pytest.approx((z, p), rel=1e-5)


CONTRASTS = [
    ("cox", X),
    ("cox", {"robust": True}),
    ("cox", {**X, "test": "lr", "interval": "profile"}),
    ("cox_backward", X),
    ("exponential", {}),
    ("weibull", {"test": "lr", "interval": "profile"}),
    ("rmst", {"horizon": 50}),
    ("km_difference", {"times": 30}),
    ("km_quantile_bootstrap", {"draws": 200}),
    ("pointwise_ci", {**X, "times": 30}),
    ("ipw_km", {**X, "times": 30}),
]


@pytest.mark.parametrize(("estimator", "options"), CONTRASTS)
@pytest.mark.parametrize("alternative", ["two-sided", "benefit", "harm"])
def test_the_test_turns_where_the_margin_crosses_a_limit(estimator, options, alternative):
    def main(**margin):
        return recorded(estimator, alternative=alternative, **options, **margin).iloc[0]

    plain = main()
    lower_is_better = plain.estimand == "log_hazard_ratio"
    for limit, outwards in ((plain.lower, -1e-4), (plain.upper, 1e-4)):
        shows = "benefit" if (outwards > 0) == lower_is_better else "harm"
        counts = alternative in ("two-sided", shows)
        outside, inside = main(null_value=limit + outwards), main(null_value=limit - outwards)
        assert (outside.rejected, inside.rejected) == (counts, False)
        assert (outside.lower, outside.upper) == (plain.lower, plain.upper)
        if counts and not math.isnan(plain.p_value):
            assert outside.p_value == pytest.approx(0.05, abs=1e-3)


def test_a_ratios_margin_is_tested_on_the_scale_of_its_limits():
    limit = recorded("rmst", horizon=50).loc["ratio", "lower"]
    both = recorded("rmst", horizon=50, null_value={"ratio": limit, "difference": -3})
    assert both.loc["ratio", "p_value"] == pytest.approx(0.05)
    assert list(both["null_value"][:2]) == [-3, limit]
    assert list(recorded("rmst", horizon=50, null_value=-3)["null_value"][:2]) == [-3, 1]


@pytest.mark.parametrize(
    ("estimator", "options"),
    [("band", {"draws": 400}), ("pointwise_ci", {}), ("ipw_km", X)],
)
@pytest.mark.parametrize("alternative", ["two-sided", "benefit", "harm"])
def test_a_curve_rejects_if_its_limits_leave_the_margin_on_that_side(
    estimator, options, alternative
):
    options = {**options, "alternative": alternative}
    (method,) = (
        load_study({"scenario": EQUAL, "methods": {"m": {"estimator": estimator, **options}}})
        .settings[0]
        .methods
    )
    extra = {"rng": np.random.default_rng(1)} if estimator == "band" else {}
    curve = method.bound()(DATA, **extra)[0]
    lower = (curve.lower if curve.band_lower is None else curve.band_lower).max()
    upper = (curve.upper if curve.band_lower is None else curve.band_upper).min()
    for margin in (lower - 1e-6, lower + 1e-6, upper - 1e-6, upper + 1e-6):
        got = recorded(estimator, null_value=margin, **options).iloc[0]
        above, below = lower > margin, upper < margin
        expected = {"two-sided": above or below, "benefit": above, "harm": below}[alternative]
        assert got.rejected == expected
        assert estimator != "band" or (got.p_value <= 0.05) == expected


def test_a_margin_serves_every_arm_and_time_but_no_covariate():
    three = EQUAL | {"arms": {"c": ARM, "t": {}, "u": {}}}
    methods = {
        "cox": {"estimator": "cox", **X, "null_value": 0.3},
        "km": {"estimator": "km_difference", "times": [2, 4], "null_value": -0.1},
    }
    study = load_study({"scenario": three, "methods": methods})
    parts = run_replicates(work_of(study, study.settings[0]), list(methods), range(1, 2)).parts
    cox, km = parts["cox"].columns, parts["km"].columns
    assert list(cox["null_value"]) == [0.3, 0.3, 0, 0]
    np.testing.assert_allclose(km["statistic"], (km["estimate"] + 0.1) / km["se"])
    assert len(km["statistic"]) == 4


@pytest.mark.parametrize(
    ("method", "arms", "words"),
    [
        *(
            ({"estimator": name, "null_value": 0.3}, EQUAL["arms"], "estimates no contrast")
            for name in ("logrank", "maxcombo", "proportional_hazards")
        ),
        ({"estimator": "cox", **X, "null_value": 0.3}, {"c": ARM}, "only one arm"),
        ({"estimator": "rmst", "null_value": {"ratio": -1}}, EQUAL["arms"], "should be above 0"),
        # A margin typed in percent can never be true, so every replicate would reject it.
        *(
            ({"estimator": name, "times": [5], "null_value": value}, EQUAL["arms"], "or equal to")
            for name in ("km_difference", "pointwise_ci", "ipw_km", "kaplan_meier")
            for value in (-10, 50)
        ),
        *(
            ({"estimator": name, "null_value": 50}, EQUAL["arms"], "or equal to 1")
            for name in ("band", "cox_survival", "life_table")
        ),
        ({"estimator": "rmst", "null_value": {"ration": 1}}, EQUAL["arms"], "ratio"),
    ],
)
def test_a_margin_that_cannot_be_honoured_is_refused_before_the_run(method, arms, words):
    with pytest.raises(InputError, match=words):
        load_study({"scenario": EQUAL | {"arms": arms}, "methods": {"m": method}})


@pytest.mark.parametrize(
    ("null_value", "main", "margin"),
    [
        (-2, "difference", -2),
        ({"ratio": 0.8}, "ratio", 0.8),
        ({"ratio": 0.8, "difference": -2}, "difference", -2),
    ],
)
def test_the_main_target_of_rmst_is_one_that_has_a_margin(null_value, main, margin):
    rows = recorded("rmst", horizon=40, null_value=null_value)
    assert (rows.index[0], rows.null_value.iloc[0]) == (main, margin)


def test_a_grid_may_leave_the_margin_out():
    assert recorded("cox", null_value=None).equals(recorded("cox"))


def ratio(data):
    return Estimate("hr", estimate=1.1, lower=0.8, upper=1.5, estimand=Estimand("hazard_ratio"))


def test_analyze_tests_the_margin_as_a_study_does():
    def estimates(estimator, **options):
        return simstudy.analyze(FRAME, arm="arm", estimator=estimator, options=options).estimates

    got = estimates("km_difference", times=30, null_value=-0.1).iloc[0]
    assert (got.statistic, got.null_value) == pytest.approx((2.64741711325, -0.1))  # R, as above
    assert [estimates(ratio, null_value=m)["reject"][0] for m in (1.4, 1.6)] == [False, True]
    assert "null_value" not in estimates(ratio)
    with pytest.raises(InputError, match="estimates no contrast"):
        estimates("logrank", null_value=0.3)


def test_a_stated_truth_leaves_the_null_of_a_ratio_at_one():
    assert row(ratio(None), "rejected", "null_value", "truth", truth=1) == [0, 1, 1]


def test_an_own_p_value_is_kept_and_pointed_out_unless_it_knew_the_margin():
    def told(data, null_value=0.0):
        return {"estimate": 1, "se": 1, "p_value": null_value / 10}

    own = {"estimate": 1, "se": 1, "p_value": 0.3}
    p_value, null_value, warning = row(own, "p_value", "null_value", "warning", null_value=5)
    assert (p_value, math.isnan(null_value)) == (0.3, True)
    assert "argument null_value" in warning
    for rows in (judged(own | {"null_value": 5}, null_value=5), recorded(told, null_value=5)):
        assert rows["warning"].isna().all()
        assert list(rows["null_value"]) == [5]


def test_each_target_may_have_its_own_margin():
    returned = {name: {"estimate": 1, "se": 0.1} for name in "abc"}
    assert list(judged(returned, null_value=1)["rejected"]) == [0, 1, 1]
    assert list(judged(returned, null_value={"b": 1, "c": 1})["rejected"]) == [1, 0, 0]
    assert "unknown target 'd'" in judged(returned, null_value={"d": 1})["warning"][0]


@pytest.mark.parametrize(
    ("estimand", "alternative", "z"),
    [
        ("log_hazard_ratio", "benefit", 2),
        ("log_hazard_ratio", "harm", -2),
        ({"name": "rmst_difference", "time": 5}, "benefit", -2),
    ],
)
def test_the_estimand_tells_which_side_is_benefit(estimand, alternative, z):
    keys = {"estimand": estimand, "alternative": alternative, "null_value": 0.5}
    got = row({"estimate": 0.1, "se": 0.2}, "p_value", "rejected", **keys)
    assert got == pytest.approx([NormalDist().cdf(-z), float(z > 0)])


def cells(folder, study, without=()):
    """The cells of a study that is run in this process. Format 1 is `without` two columns."""
    loaded = load_study({"replicates": 30, "scenario": EQUAL, **study})
    with claim(folder, manifest_of(loaded, folder), print) as store:
        for setting in loaded.settings:
            labels = [method.label for method in setting.methods]
            done = run_replicates(work_of(loaded, setting), labels, range(1, 31))
            for label, part in done.parts.items():
                columns = {k: v for k, v in part.columns.items() if k not in without}
                store.add(setting.number, label, done.replicates, columns)
    return (
        cells_of(Outcome(store)).set_index(["measure", "scenario", "method", "target"]).sort_index()
    )


FORMATS = pytest.mark.parametrize("without", [(), ("null_value", "joint")], ids=["now", "format 1"])


def wald(data, margin=0.0):
    return Estimate(estimate=0, se=0.1, estimand=Estimand("log_hazard_ratio"), null_value=margin)


@FORMATS
def test_a_margin_set_by_a_case_makes_power_of_a_size(tmp_path, without):
    study = {
        "methods": {"m": {"estimator": wald}},
        "cases": {"plain": {}, "margin": {"methods.m.null_value": 0.4}},
    }
    rejection = cells(tmp_path, study, without).loc["rejection"]
    assert list(rejection["value"]) == [0, 1]
    assert list(rejection["nominal"].notna()) == [True, False]


def test_a_results_own_margin_tells_size_from_power(tmp_path):
    study = {
        "methods": {"m": {"estimator": wald, "margin": 0.4}},
        "grid": {"arms.t.log_hr": [0, 0.4]},
    }
    assert list(cells(tmp_path, study).loc["rejection", "nominal"].notna()) == [False, True]


@FORMATS
def test_a_test_of_fit_has_no_size_under_equal_arms(tmp_path, without):
    study = {"methods": {"fit": {"estimator": "proportional_hazards", **X}, "arms": "logrank"}}
    sizes = cells(tmp_path, study, without).loc["rejection", "nominal"].dropna()
    assert list(sizes.index) == [(1, "arms", "test")]


@FORMATS
@pytest.mark.parametrize(("multiplicity", "joint"), [("joint", True), ("none", False)])
def test_bands_that_share_alpha_are_known(tmp_path, without, multiplicity, joint):
    study = {
        "scenario": EQUAL | {"n": 90, "arms": {"c": ARM, "t": {}, "u": {}}},
        "methods": {"m": {"estimator": "band", "draws": 100, "multiplicity": multiplicity}},
    }
    assert list(cells(tmp_path, study, without).loc["coverage", "joint"]) == [joint] * 2


@pytest.mark.parametrize(
    ("lower", "joint", "off"), [(-1, False, True), (-1, True, False), (0.5, True, True)]
)
def test_a_joint_target_is_marked_only_if_it_errs_too_often(tmp_path, lower, joint, off):
    def band(data):
        return Curve("c", [1], [0.7], lower=[lower], upper=[1], truth=0, joint=joint)

    # At an alpha of one half, 30 replicates can show a rate of 0 to be too low.
    found = cells(tmp_path, {"alpha": 0.5, "methods": {"m": {"estimator": band}}})
    assert list(found.loc[["rejection", "coverage"], "off"]) == [off, off]

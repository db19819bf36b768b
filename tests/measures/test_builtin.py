import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, norm

from simstudy.measures.builtin import MEASURES
from simstudy.measures.montecarlo import median, wilson_limits
from simstudy.performance.summary import measure_rows
from tests.performance.folders import figures, outcome, rows, stack

STATA = {
    "bias": "bias",
    "empse": "empirical_se",
    "relprec": "relative_precision",
    "mse": "mse",
    "modelse": "model_se",
    "relerror": "relative_se_error",
    "cover": "coverage",
    "power": "rejection",
}


def test_measures_equal_stata_simsum_on_misim(reference_data, tmp_path):
    data = pd.read_csv(reference_data / "MIsim.csv")
    methods = {
        label: rows(estimate=part.b, se=part.se, truth=0.5)
        for label, part in data.groupby("method", sort=False)
    }
    result = outcome(tmp_path, methods)
    stata = pd.read_csv(reference_data / "MIsim_res_stata.csv")
    assert len(stata) == 24
    for row in stata.itertuples():
        ours = figures(result, row.method).loc[STATA[row.stat]]
        freedom = np.sqrt(998 / 999) if row.stat == "relprec" else 1  # Stata divides by n - 2
        assert ours.value == pytest.approx(row.est, rel=1e-5)  # Stata works in single precision
        assert ours.mcse == pytest.approx(row.mcse * freedom, rel=1e-5)


def test_measures_equal_algebra_on_four_replicates(tmp_path):
    # Errors -3, 0, 1, 6 about a truth of 2; their mean is 1 and their variance 42 / 3.
    estimate = np.array([-1.0, 2, 3, 8])
    method = rows(
        estimate=estimate, se=[1, 1, 1, 3], lower=estimate - 0.5, upper=estimate + 1, truth=2
    )
    found = figures(outcome(tmp_path, {"m": method}), "m")
    assert found.value.to_dict() == pytest.approx(
        {
            "rejection": 0.75,
            "coverage": 0.25,
            "bias": 1,
            "relative_bias": 50,
            "empirical_se": 14**0.5,
            "model_se": 3**0.5,
            "relative_se_error": 100 * ((3 / 14) ** 0.5 - 1),
            "mse": 11.5,
            "bias_eliminated_coverage": 0.5,
            "miss_low": 0.25,
            "miss_high": 0.5,
            "width": 1.5,
            "mean": 3,
            "rmse": 11.5**0.5,
            "median_bias": 0.5,
            "failure": 0,
        }
    )
    assert list(found.index) == [name for name in MEASURES if name in found.index]
    assert found.mcse["relative_bias"] == pytest.approx(50 * 14**0.5 / 2)
    assert found.mcse["miss_high"] == 0.25


def test_the_mcses_of_mean_rmse_and_median_bias_equal_algebra(tmp_path):
    truth, error = np.array([10.0, 20, 40]), np.array([-1.0, 2, 7])
    found = figures(outcome(tmp_path, {"m": rows(estimate=truth + error, truth=truth)}), "m")
    # The estimates 9, 22, 47 have variance 373. The squared errors 1, 4, 49 have mean 18 and
    # variance 723. The median of a resample of three is its least, middle or largest value with
    # probabilities 7, 13 and 7 in 27.
    spread = (7 * 1 + 13 * 4 + 7 * 49) / 27 - ((-7 + 26 + 49) / 27) ** 2
    assert found.loc[["mean", "rmse", "median_bias"], ["value", "mcse"]].values == pytest.approx(
        np.array(
            [[26, (373 / 3) ** 0.5], [18**0.5, (723 / 3) ** 0.5 / (2 * 18**0.5)], [2, spread**0.5]]
        )
    )


def test_the_mcse_of_a_median_tends_to_that_of_theory():
    # On the quantiles of a normal distribution, so with no noise: sqrt(pi / (2 n)).
    n = 100_000
    found = median(norm.ppf((np.arange(n) + 0.5) / n))
    assert found.mcse == pytest.approx((np.pi / (2 * n)) ** 0.5, rel=1e-3)


def test_a_truth_that_is_missing_in_some_replicates_leaves_them_out(tmp_path):
    method = rows(estimate=[11.0, 23, 500, 35], se=1.0, truth=[10, 20, np.nan, 30])
    found = figures(outcome(tmp_path, {"m": method}), "m")
    shown = found.loc[["bias", "median_bias", "empirical_se", "coverage", "mean"]]
    assert list(shown.value) == pytest.approx([3, 3, 2, 1 / 3, 569 / 4])
    assert list(shown.n_used) == [3, 3, 3, 3, 4]


def test_a_truth_that_varies_is_taken_out_of_the_spread(tmp_path):
    truth, error = np.array([10.0, 20, 30]), np.array([0.0, 1, 2])
    found = figures(
        outcome(tmp_path, {"m": rows(estimate=truth + error, se=0.1, truth=truth)}), "m"
    )
    assert found.value["empirical_se"] == pytest.approx(1)
    assert found.value["relative_bias"] == pytest.approx(5)
    assert found.value["bias_eliminated_coverage"] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("given", "measures"),
    [
        ({"p_value": [0.01, 0.5]}, "rejection"),
        ({"estimate": [1, 2]}, "empirical_se mean"),
        ({"estimate": [1, 2], "truth": 1e-17}, "bias empirical_se mse mean rmse median_bias"),
        ({"estimate": [1], "truth": 0}, "bias mse mean rmse median_bias"),
        ({"estimate": [0.1] * 3, "se": 1}, "rejection empirical_se model_se width mean"),
        ({"lower": [1, 2], "upper": np.inf}, "rejection"),
    ],
)
def test_only_measures_that_apply(tmp_path, given, measures):
    result = outcome(tmp_path, {"m": rows(**given)})
    assert list(result.summary.measure) == [*measures.split(), "failure"]


def test_relative_precision_needs_the_same_aim(tmp_path):
    b = np.random.default_rng(1).normal(size=50)
    gaps = np.where(np.arange(50) < 10, "no", None)
    methods = {
        "test": rows(p_value=np.abs(b) / 9),
        "rmst": rows(estimate=b, truth=0, target="difference(5)", estimand="rmst_difference"),
        "km": rows(estimate=2 * b, truth=0, target="difference(5)", estimand="survival_difference"),
        "adjusted": rows(
            estimate=b, truth=0, target="estimate", estimand="survival_difference", failure=gaps
        ),
    }
    summary = outcome(tmp_path / "a", methods).summary.query("measure == 'relative_precision'")
    assert list(summary.method) == ["km", "adjusted"]
    assert list(summary.value) == pytest.approx([0, 300])  # paired: half the spread on any subset
    assert list(summary.n_used) == [50, 40]
    summary = outcome(tmp_path / "b", methods, reference_method="adjusted").summary
    assert list(summary.query("measure == 'relative_precision'").value) == pytest.approx([-75, 0])


def test_measure_rows_takes_the_first_replicates(tmp_path):
    method = stack(rows(estimate=[1, 3, 50], truth=0, target="b"), rows(3, estimate=0, target="a"))
    first = measure_rows(outcome(tmp_path, {"m": method}).store, 1, "m", replicates=2)[0]
    assert first[1:7] == ("b", "bias", 2, pytest.approx(1), 2, 0)


@pytest.mark.parametrize("count", [0, 3, 20])
def test_wilson_limits_equal_scipy(count):
    limits = binomtest(count, 20).proportion_ci(method="wilson")
    assert wilson_limits(count / 20, 20) == pytest.approx(tuple(limits))

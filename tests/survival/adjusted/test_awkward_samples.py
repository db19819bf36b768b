"""Degenerate samples and bad options give the value that algebra does, or a named reason."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import InputError, Sample, Undefined, survival
from tests.survival.adjusted.samples import changed, confounded, r_sample

DATA = confounded(np.random.default_rng(1), 80)
X = DATA.covariates["x"]


def one_band(data, covariates=("x", "z"), **options):
    rng = np.random.default_rng(0)
    return survival.difference_bands(data, covariates, rng=rng, **{"draws": 200} | options)[0]


def numbers(method, data):
    found = method(data, ["x", "z"])
    if method is one_band:
        return np.concatenate([found.lower, found.upper])
    return np.concatenate([found.survival, found.se])


POPULATION = partial(survival.adjusted_curves, average="population")
METHODS = [one_band, POPULATION, survival.ipw_curves]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("x", [X + 1e6, X * 1e6, X * 1e-6])
def test_a_covariates_origin_and_unit_change_nothing(method, x):
    assert_allclose(numbers(method, changed(DATA, x=x)), numbers(method, DATA), atol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_the_order_of_rows_changes_nothing(method):
    shuffled = DATA.take(np.random.default_rng(2).permutation(len(DATA)))
    assert_allclose(numbers(method, shuffled), numbers(method, DATA), atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"z": np.full(80, 0.1)}, "z is constant"),
        ({"z": 2 * X}, "collinear"),
        ({"arm": np.zeros(80, int)}, "arm '1' has no subjects"),
    ],
)
def test_models_that_are_not_identified(method, parts, words):
    with pytest.raises(Undefined, match=words):
        method(changed(DATA, **parts), ["x", "z"])


@pytest.mark.parametrize(
    ("method", "parts", "words"),
    [
        (one_band, {"event": DATA.event & (DATA.arm == 0)}, "no events in arm '1'"),
        (POPULATION, {"event": np.zeros(80)}, "no events"),
        (one_band, {"z": DATA.event * 1.0}, "infinite coefficient"),
        (one_band, {"x": X + 1e6 * DATA.arm}, "overflows"),
        (survival.ipw_curves, {"x": X + 100 * DATA.arm}, "model for the arm has no fit"),
        (partial(one_band, at={"x": 30, "z": 0}), {}, "no variance"),
        (partial(POPULATION, times=[1000]), {}, "follow-up in arm '.' ends before"),
        (partial(POPULATION, over={"x": [0], "z": [1]}), {}, "one subject"),
    ],
)
def test_samples_with_no_answer(method, parts, words):
    with pytest.raises(Undefined, match=words):
        method(changed(DATA, **parts), ["x", "z"])


def test_an_arm_without_events_survives():
    curves = POPULATION(changed(DATA, event=DATA.event & (DATA.arm == 0)), ["x", "z"])
    assert (curves.survival[1] == 1).all()
    assert (curves.se[1] == 0).all()


@pytest.mark.parametrize("time", [0.0, 3.0])
def test_all_times_tied(time):
    # With d of n failing at once, Breslow gives S = exp(-d / n) with the variance S^2 d / n^2.
    data = changed(DATA, time=np.full(80, time))
    n, d = np.bincount(data.arm), np.bincount(data.arm, data.event)
    s = np.exp(-d / n)
    band = one_band(data, (), draws=100_000, weight="standardised", multiplier="normal")
    assert band.time.tolist() == [time]
    assert_allclose([band.estimate[0], band.se[0]], [s[1] - s[0], np.sqrt(sum(s**2 * d / n**2))])
    assert band.critical == pytest.approx(1.96, abs=3 * 0.0059)  # the MCSE of this quantile


def test_without_covariates_the_product_limit_and_the_weighted_curve_are_kaplan_meier():
    data = r_sample()
    plain, weighted = survival.unadjusted_curves(data), survival.ipw_curves(data)
    assert (plain.survival[:, -1] == 0).any()
    limit = survival.adjusted_curves(data, baseline="product_limit")
    assert_allclose([limit.survival, weighted.survival], [plain.survival] * 2, atol=1e-12)
    assert_allclose(weighted.covariance, plain.covariance, atol=1e-12)


def test_a_time_of_no_weight_excludes_nothing():
    band = one_band(changed(DATA, event=np.ones(80)), stop="last_event", weight="survival")
    assert (band.lower[-1], band.upper[-1]) == (-1, 1)
    assert np.isfinite(band.upper).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weight": "standardized"}, "did you mean 'standardised'"),
        ({"multiplier": "poison"}, "did you mean 'poisson'"),
        ({"multiplicity": "holm"}, "unknown multiplicity"),
        ({"powers": (0, 1)}, "belong to the weight 'survival'"),
        ({"weight": "survival", "powers": (-1, 0)}, "0 or more"),
        ({"draws": 19}, "needs 20 or more"),
        ({"draws": 10**9}, "draws should lie"),
        ({"level": 95}, "level should lie"),
        ({"average": "pattern"}, "needs `at`"),
        ({"at": {"x": 0}}, "no value for z"),
        ({"at": {"x": 0, "z": 0, "y": 1}}, "unknown covariate of the model 'y'"),
        ({"at": {"x": "high", "z": 0}}, "number in the data"),
        ({"at": {"x": 0, "z": 0}, "over": 1}, "neither `over`"),
        ({"over": "placebo"}, "unknown arm"),
        ({"piecewise": {"x": [3, 2]}}, "increasing"),
        ({"piecewise": {"x": range(1, 30)}}, "limit of 20"),
        ({"piecewise": {"arm": 2}}, "stratified"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        one_band(DATA, **options)


def test_unsupported_samples_are_refused_by_name():
    repeated = Sample([1, 2, 3], [0, 1, 1], [0, 0, 1], entry=[0, 1, 0], subject=[1, 1, 2])
    with pytest.raises(InputError, match="one row for each subject"):
        survival.adjusted_curves(repeated)
    with pytest.raises(InputError, match="delayed entry"):
        survival.ipw_curves(r_sample("entry"), ["x"])
    with pytest.raises(InputError, match="two arms"):
        one_band(Sample([1, 2], [1, 1]), ())
    with pytest.raises(InputError, match="no population variance"):
        POPULATION(DATA, ["x"], method="mean_covariate")

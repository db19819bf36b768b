"""Expected values are from naive.py, which is given the multipliers that the band draws."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simstudy import survival
from simstudy.survival.adjusted import mixture
from simstudy.survival.adjusted.multipliers import block_size
from tests.survival.adjusted.naive import Naive
from tests.survival.adjusted.samples import MODELS, R, confounded, r_sample

DRAWS = 300
PAIRS = [(1, 0), (2, 0), (2, 1)]
ARM = np.eye(3)


@cache
def naive(model):
    times = survival.band_window(r_sample(model), stop="last_event").time
    return times, Naive(r_sample(model), model, times)


def multipliers(events, kind, subjects=0):
    """(events + subjects) x draws, taken from the generator in the band's order."""
    rng, size, blocks = np.random.default_rng(5), block_size(events), []
    for first in range(0, DRAWS, size):
        width = min(size, DRAWS - first)
        if kind == "normal":
            block = rng.standard_normal((events, width))
        else:
            block = stats.poisson.ppf(rng.random((events, width)), 1) - 1
        blocks.append(np.vstack([block, rng.standard_normal((subjects, width))]))
    return np.hstack(blocks)


def bands(model, **options):
    return survival.difference_bands(
        r_sample(model),
        **MODELS[model],
        rng=np.random.default_rng(5),
        draws=DRAWS,
        stop="last_event",
        pairs="all",
        **options,
    )


def percentile(suprema, beyond):
    return np.sort(suprema)[-beyond - 1]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("average", ["sample", "population"])
@pytest.mark.parametrize("interpolated", [False, True])
def test_curves_and_every_se(model, average, interpolated, monkeypatch):
    monkeypatch.setattr(mixture, "_is_small", lambda *_: not interpolated)
    times, second = naive(model)
    curves = survival.adjusted_curves(
        r_sample(model), **MODELS[model], times=times, extend=True, average=average
    )
    for each in curves.series(PAIRS, 0.95, "linear"):
        name, arm, reference = each.quantity
        signs = ARM[arm] - ARM[reference] * (name == "survival_difference")
        estimate, se, _ = second.contrast(signs, average == "population")
        assert_allclose(each.estimate, estimate, rtol=0, atol=1e-11)
        assert_allclose(each.se, se, rtol=0, atol=1e-10)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("multiplier", ["normal", "poisson"])
@pytest.mark.parametrize("multiplicity", ["none", "bonferroni", "joint"])
def test_critical_values_and_p_values(model, multiplier, multiplicity):
    second = naive(model)[1]
    drawn = multipliers(len(second.events), multiplier)
    parts = [second.contrast(ARM[arm] - ARM[reference]) for arm, reference in PAIRS]
    suprema = np.array([np.abs(w @ drawn / se[:, None]).max(axis=0) for _, se, w in parts])
    if multiplicity == "joint":
        suprema[:] = suprema.max(axis=0)
    shares = 3 if multiplicity == "bonferroni" else 1
    found = bands(model, multiplier=multiplier, multiplicity=multiplicity)
    for band, (estimate, se, _), own in zip(found, parts, suprema, strict=True):
        critical = percentile(own, 15 // shares)
        assert band.critical == pytest.approx(critical, abs=1e-9)
        assert band.p_value == pytest.approx(
            min(1, shares * np.mean(own > max(abs(estimate) / se)))
        )
        assert_allclose([band.lower, band.upper], estimate + np.outer([-critical, critical], se))


@pytest.mark.parametrize(
    ("weight", "powers"), [("unweighted", (1, 0)), ("at_risk", (1, 0)), ("survival", (0.5, 2))]
)
def test_weights_of_equation_5(weight, powers):
    times, second = naive("stratified")
    data = second.data
    pooled = stats.ecdf(stats.CensoredData.right_censored(data.time, ~data.event)).sf.evaluate(
        times
    )
    k = {
        "unweighted": np.ones(len(times)),
        "at_risk": (data.time >= times[:, None]).mean(axis=1),
        "survival": pooled**0.5 * (1 - pooled) ** 2,
    }[weight]
    estimate, _, process = second.contrast(ARM[1] - ARM[0])
    suprema = np.abs(k[:, None] * process @ multipliers(len(second.events), "normal")).max(axis=0)
    band = bands("stratified", weight=weight, powers=powers, multiplicity="none")[0]
    assert band.critical == pytest.approx(percentile(suprema, 15))
    assert band.statistic == pytest.approx(max(k * abs(estimate)))
    assert_allclose((band.upper - estimate)[k > 0], band.critical / k[k > 0])


@pytest.mark.parametrize("model", ["interaction", "piecewise"])
def test_population_band_gives_each_subject_a_multiplier_too(model):
    second = naive(model)[1]
    _, se, process = second.contrast(ARM[1] - ARM[0], population=True)
    own = second.subjects[1] - second.subjects[0]
    n = len(second.data)
    process = np.hstack([process, (own - own.mean(axis=1, keepdims=True)) / n])
    drawn = multipliers(len(second.events), "poisson", n)
    band = bands(model, average="population", multiplier="poisson", multiplicity="none")[0]
    expected = percentile(np.abs(process @ drawn / se[:, None]).max(axis=0), 15)
    assert band.critical == pytest.approx(expected)


@pytest.mark.parametrize("baseline", ["breslow", "product_limit"])
def test_interpolation_equals_direct_sums_where_risks_are_far_apart(baseline, monkeypatch):
    data = confounded(np.random.default_rng(3), 900, (0.1, 0.3), log_hr=3.0)
    monkeypatch.setattr(mixture, "_CHUNK", 250)
    options = {"average": "population", "piecewise": {"z": 2}, "baseline": baseline}
    interpolated = survival.adjusted_curves(data, ["x", "z"], **options)
    monkeypatch.setattr(mixture, "_is_small", lambda *_: True)
    direct = survival.adjusted_curves(data, ["x", "z"], **options)
    assert 0 < abs(interpolated.survival - direct.survival).max() < 1e-12
    assert_allclose(interpolated.se, direct.se, rtol=1e-8)
    assert_allclose(interpolated.difference().se, direct.difference().se, rtol=1e-8)
    assert (interpolated.survival[:, 0] == 1).all()


@cache
def corrected(model):
    return Naive(r_sample(model), model, naive(model)[0], corrected=True)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("average", ["sample", "population"])
def test_leverage_correction_of_intervals_and_bands(model, average):
    second, sampled = corrected(model), average == "population"
    options = {"average": average, "correction": "leverage"}
    curves = survival.adjusted_curves(
        r_sample(model), **MODELS[model], times=naive(model)[0], extend=True, **options
    )
    assert_allclose(curves.se, [second.contrast(arm, sampled)[1] for arm in ARM], atol=1e-10)
    n = len(second.data) * sampled
    drawn = multipliers(len(second.events), "poisson", n)
    found = bands(model, multiplier="poisson", multiplicity="none", transform="linear", **options)
    for band, (arm, reference) in zip(found, PAIRS, strict=True):
        estimate, se, process = second.contrast(ARM[arm] - ARM[reference], sampled)
        if sampled:
            own = second.subjects[arm] - second.subjects[reference]
            process = np.hstack([process, (own - own.mean(axis=1, keepdims=True)) / n])
        assert_allclose([band.estimate, band.se], [estimate, se], atol=1e-10)
        assert_allclose(curves.difference(arm, reference).se, se, atol=1e-10)
        assert (se > naive(model)[1].contrast(ARM[arm] - ARM[reference], sampled)[1]).all()
        suprema = np.abs(process @ drawn / se[:, None]).max(axis=0)
        assert band.critical == pytest.approx(percentile(suprema, 15), abs=1e-9)


def test_both_leverages_are_capped():
    data = r_sample()
    first = np.flatnonzero(data.event)[data.time[data.event].argmin()]
    x = np.where(np.arange(len(data)) == first, -15, data.covariates["x"])
    data = r_sample(columns=R["data"] | {"x": x})
    times = np.unique(data.time)
    second = Naive(data, "stratified", times, corrected=True)
    assert min(map(max, second.leverages)) > 0.5
    curves = survival.adjusted_curves(
        data, ["x", "stage"], times=times, extend=True, correction="leverage"
    )
    assert_allclose(curves.se, [second.contrast(arm)[1] for arm in ARM], atol=1e-10)


def test_with_no_covariates_the_corrected_variance_of_the_hazard_is_greenwoods():
    """Algebra: with no ties, 1 / n^2 over 1 - 1 / n is Greenwood's 1 / (n (n - 1))."""
    data = confounded(np.random.default_rng(2), 60)
    curves = survival.adjusted_curves(data, times=[2, 5], correction="leverage")
    greenwood = survival.unadjusted_curves(data, times=[2, 5])
    assert_allclose(curves.se / curves.survival, greenwood.se / greenwood.survival)


@pytest.mark.parametrize("model", ["stratified", "piecewise"])
def test_a_band_at_listed_times_takes_its_supremum_over_those_alone(model):
    second = Naive(r_sample(model), model, [2, 4.5, 7], corrected=True)
    estimate, se, process = second.contrast(ARM[1] - ARM[0])
    suprema = np.abs(process @ multipliers(len(second.events), "poisson") / se[:, None]).max(axis=0)
    (band,) = survival.difference_bands(
        r_sample(model),
        **MODELS[model],
        rng=np.random.default_rng(5),
        draws=DRAWS,
        times=[7, 2, 4.5, 2],
        weight="standardised",
        transform="linear",
        correction="leverage",
        pairs=[(1, 0)],
    )
    assert band.time.tolist() == [2, 4.5, 7]
    assert_allclose(band.upper, estimate + percentile(suprema, 15) * se)

"""The standardised band on a transformed scale, against its formula written out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import InputError, survival
from simstudy.survival.adjusted.skewed import SkewedLimits
from tests.survival.adjusted.naive import Naive
from tests.survival.adjusted.samples import MODELS, confounded, r_sample

ARM = np.eye(3)


def band_of(data, covariates=("x", "z"), **options):
    rng = np.random.default_rng(5)
    return survival.difference_bands(data, covariates, rng=rng, draws=400, **options)[0]


def by_hand(s, se, critical, transform):
    """One arm's distances down and up to its limits."""
    if transform == "arcsine":
        turn = critical * se / np.sqrt(4 * s * (1 - s))
        limits = np.sin(np.clip(np.arcsin(s**0.5) + np.outer([-1, 1], turn), 0, np.pi / 2)) ** 2
    else:
        turn = critical * se / abs(s * np.log(s))
        limits = np.exp(-np.exp(np.log(-np.log(s)) + np.outer([1, -1], turn)))
    return s - limits[0], limits[1] - s


@pytest.mark.parametrize("model", ["entry", "unstratified"])
@pytest.mark.parametrize("transform", ["arcsine", "log-log"])
def test_limits_and_pointwise_limits(model, transform):
    options = {**MODELS[model], "correction": "leverage", "stop": "last_event"}
    band = band_of(r_sample(model), transform=transform, **options)
    assert band.critical == band_of(r_sample(model), transform="linear", **options).critical
    second = Naive(r_sample(model), model, band.time, corrected=True)
    (s1, se1, _), (s0, se0, _), (gap, se, _) = map(
        second.contrast, (ARM[1], ARM[0], ARM[1] - ARM[0])
    )
    scale = se / np.sqrt(se1**2 + se0**2)
    for critical, found in (band.critical, (band.lower, band.upper)), (1.959964, band.pointwise()):
        down1, up1 = by_hand(s1, se1, critical, transform)
        down0, up0 = by_hand(s0, se0, critical, transform)
        below, above = np.sqrt(down1**2 + up0**2), np.sqrt(up1**2 + down0**2)
        assert_allclose(found, [gap - scale * below, gap + scale * above], atol=1e-7)


@pytest.mark.parametrize("alternative", ["two-sided", "benefit", "harm"])
def test_the_test_rejects_exactly_when_the_band_leaves_the_null_value(alternative):
    data = confounded(np.random.default_rng(4), 120, (0.1, 0.2))
    options = {"transform": "arcsine", "alternative": alternative}
    plain = band_of(data, **options)
    edges = {"benefit": [plain.lower.max()], "harm": [plain.upper.min()]}
    for edge in edges.get(alternative, [plain.upper.min()]):
        inward = 1e-6 if alternative == "benefit" else -1e-6
        inside, outside = (band_of(data, null_value=edge + d, **options) for d in (inward, -inward))
        assert (inside.reject, outside.reject) == (False, True)
        assert inside.statistic == pytest.approx(plain.critical, abs=1e-3)
        assert outside.p_value <= (0.05 if alternative == "two-sided" else 0.025) < inside.p_value


def test_limits_for_risks_mirror_those_for_survival():
    curves, se = np.array([[0.9, 0.5], [0.97, 0.6]]), np.array([[0.04, 0.06], [0.02, 0.05]])
    of_gap = np.array([0.04, 0.07])
    lower, upper = SkewedLimits(curves, se, of_gap, "log-log", of_risk=False).at(2.5)
    of_risks = SkewedLimits(1 - curves, se, of_gap, "log-log", of_risk=True).at(2.5)
    assert_allclose(of_risks, [-upper, -lower])


def test_auto_is_arcsine_only_for_a_corrected_standardised_band():
    data = confounded(np.random.default_rng(4), 120)
    for correction, transform in ("none", "linear"), ("leverage", "arcsine"):
        options = {"weight": "standardised", "correction": correction}
        stated = band_of(data, transform=transform, **options)
        assert_allclose(band_of(data, **options).upper, stated.upper)
    unweighted = band_of(data, correction="leverage")
    assert_allclose(unweighted.upper - unweighted.estimate, unweighted.critical)
    with pytest.raises(InputError, match="belongs to the weight 'standardised'"):
        band_of(data, weight="unweighted", transform="arcsine")


def test_a_listed_time_before_any_event_is_not_judged():
    data = confounded(np.random.default_rng(4), 120)
    band = band_of(data, times=[0, 3], transform="arcsine")
    assert (band.lower[0], band.upper[0]) == (-1, 1)
    assert band.upper[1] - band.lower[1] < 0.5

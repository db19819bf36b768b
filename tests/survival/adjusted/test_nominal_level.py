"""Coverage at large n, within 3.3 Monte Carlo errors of 0.95. The truth is the model's formula."""

import numpy as np
import pytest

from simstudy import survival
from tests.survival.adjusted.samples import confounded

pytestmark = pytest.mark.slow

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


def true_curve(data, rate, times, log_hr, average):
    if average == "sample":
        index, shares = data.covariates["x"] + data.covariates["z"], np.ones(len(data))
    else:  # with two arms, z is 1 with probability (0.4 + 0.65) / 2
        index, shares = np.r_[NODES, NODES + 1], np.r_[0.475 * WEIGHTS, 0.525 * WEIGHTS]
    grid = np.linspace(times[0], times[-1], min(len(times), 50))
    curve = np.exp(-rate * np.outer(grid, np.exp(log_hr * index))) @ shares / shares.sum()
    return np.interp(times, grid, curve)


def assert_nominal(covered):
    slack = 3.3 * np.sqrt(0.05 * 0.95 / len(covered))
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=slack)


@pytest.mark.parametrize(
    ("rates", "options"),
    [
        ((0.1, 0.15), {"multiplier": "normal"}),
        ((0.1, 0.15), {"multiplier": "poisson", "weight": "unweighted", "piecewise": {"x": 3}}),
        ((0.1, 0.15), {"multiplier": "poisson", "average": "population"}),
        ((0.1, 0.1, 0.1), {"multiplier": "poisson", "pairs": "all"}),
    ],
)
def test_bands_hold_together_at_both_ends_of_every_step(rates, options):
    rng, covered = np.random.default_rng(11), []
    for _ in range(400):
        data = confounded(rng, 200 * len(rates), rates)
        bands = survival.difference_bands(
            data, ["x", "z"], rng=rng, draws=400, start=1, stop=8, **options
        )
        edges, average = np.append(bands[0].time, 8), options.get("average", "sample")
        truth = [true_curve(data, rate, edges, 0.5, average) for rate in rates]
        misses = 0
        for band in bands:
            difference = truth[band.arm] - truth[band.reference]
            for end in difference[:-1], difference[1:]:
                misses += ((end < band.lower) | (end > band.upper)).sum()
        covered.append(misses == 0)
    assert_nominal(covered)


@pytest.mark.parametrize("method", ["sample", "population", "weighted"])
def test_pointwise_intervals(method):
    # Covariates this strong make the population's variance far larger than the sample's.
    rng, covered = np.random.default_rng(12), []
    for _ in range(800):
        data = confounded(rng, 400, (0.1, 0.15), log_hr=1.5)
        if method == "weighted":
            curves = survival.ipw_curves(data, ["x", "z"], times=[3])
        else:
            curves = survival.adjusted_curves(data, ["x", "z"], times=[3], average=method)
        first, second = (true_curve(data, rate, [3], 1.5, method)[0] for rate in (0.1, 0.15))
        found = zip(
            curves.series([(1, 0)], 0.95, "log-log"), [second - first, first, second], strict=True
        )
        covered.append([each.lower[0] <= truth <= each.upper[0] for each, truth in found])
    assert_nominal(covered)

"""The Royston-Parmar model, against a naive likelihood, the Weibull fit and a published refit."""

import subprocess

import numpy as np
import pytest
from scipy import optimize

from simstudy import InputError, Sample, Undefined, survival
from tests.survival.regression.samples import TERMS, close, plug_in, r_sample, split_rows, trial


def naive_spline(u, knots, gamma):
    total = gamma[0] + gamma[1] * u
    for knot, g in zip(knots[1:-1], gamma[2:], strict=True):
        w = (knots[-1] - knot) / (knots[-1] - knots[0])
        cubes = [np.where(u.real > k, u - k, 0) ** 3 for k in (knot, knots[0], knots[-1])]
        total = total + g * (cubes[0] - w * cubes[1] - (1 - w) * cubes[2])
    return total


def naive_log_likelihood(parameters, data, x, knots):
    """From the definition, with the hazard as the derivative of H by a complex step."""
    beta, gamma = np.split(parameters, [x.shape[1]])

    def cumulative(time, rows):
        return np.exp(naive_spline(np.log(time[rows]), knots, gamma) + x[rows] @ beta)

    hazard = cumulative(data.time + 1e-30j, data.event).imag * 1e30
    value = np.log(hazard).sum() - cumulative(data.time, data.time > 0).sum()
    return value if data.entry is None else value + cumulative(data.entry, data.entry > 0).sum()


def differences(function, at, step):
    """The gradient by the five-point rule."""
    moves, rule = np.eye(len(at)) * step, {-2: 1, -1: -8, 1: 8, 2: -1}
    sums = [sum(w * function(at + k * move) for k, w in rule.items()) for move in moves]
    return np.array(sums) / (12 * step)


@pytest.mark.parametrize("delayed", [False, True])
@pytest.mark.parametrize("df", [2, 3])
def test_the_fit_and_its_curve_are_those_of_a_naive_likelihood(df, delayed):
    data = r_sample(delayed)
    fit = survival.fit_royston_parmar(data, ["x"], df=df)
    knots = np.quantile(np.log(data.time[data.event]), np.linspace(0, 1, df + 1))
    close(fit.knots, knots)

    def naive(parameters):
        return naive_log_likelihood(parameters, data, fit.model.x, knots)

    def score(parameters):
        return differences(naive, parameters, 1e-4)

    ours, p = np.append(fit.coefficients, fit.gamma), len(fit.names)
    close(optimize.root(score, ours + 1e-3).x, ours, 1e-6)
    close(fit.aic, 2 * len(ours) - 2 * naive(ours))
    covariance = np.linalg.inv(-differences(score, ours, 1e-4))
    close(fit.covariance, covariance[:p, :p], 1e-4)

    def curve(parameters):
        linear = parameters[0] + 0.5 * parameters[p - 1]
        return np.exp(-np.exp(naive_spline(np.log(times), knots, parameters[p:]) + linear))

    times = np.exp([knots[0] - 1, knots[1], knots[-1] + 0.3])
    gradient = differences(curve, ours, 1e-6)
    estimate, se = fit.predict({"x": 0.5}, data.arms[1]).at(times)
    close(estimate, curve(ours))
    np.testing.assert_allclose(se**2, (gradient * (covariance @ gradient)).sum(0), rtol=2e-3)


@pytest.mark.parametrize("delayed", [False, True])
def test_one_degree_of_freedom_is_the_weibull_model(delayed):
    data = r_sample(delayed)
    fit, weibull = survival.fit_royston_parmar(data, TERMS, df=1), survival.fit_weibull(data, TERMS)
    close(fit.coefficients, weibull.coefficients)
    close(fit.covariance, weibull.covariance)
    close(
        [*fit.gamma, fit.aic, fit.bic], [weibull.log_rate, weibull.shape, weibull.aic, weibull.bic]
    )
    options = {"test": "lr", "interval": "profile"}
    close(fit.effect("x", **options), weibull.effect("x", **options), 1e-6)


def test_the_german_breast_cancer_data(needs_r):
    """The model behind the second example of simsurv's vignette, as refitted apart from ours."""
    script = "write.table(survival::gbsg[c('rfstime', 'status', 'hormon')], col.names = FALSE)"
    text = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    columns = np.loadtxt(text.stdout.splitlines(), usecols=(1, 2, 3), unpack=True)
    fit = survival.fit_royston_parmar(Sample(*columns), df=4)
    close(fit.knots, [4.2766661, 6.0544393, 6.4707995, 7.0025983, 7.8062893], 1e-7)
    close(fit.gamma, [-19.59550567, 2.99246506, -0.44313432, 1.35727013, -0.88423148], 1e-6)
    close(fit.coefficients, [-0.36405645], 1e-6)


@pytest.mark.parametrize("df", [1, 4, 10])
def test_splitting_rows_or_changing_the_unit_of_time_changes_no_effect(df):
    rng = np.random.default_rng(df)
    data = trial(rng, 400, treated_shape=2.0)
    days = Sample(data.time * 365e3, data.event, data.arm, covariates=data.covariates)
    fit = survival.fit_royston_parmar(data, ["x"], df=df)
    for same in (split_rows(data, rng.exponential(size=400)), days):
        other = survival.fit_royston_parmar(same, ["x"], df=df)
        close([other.coefficients, other.se], [fit.coefficients, fit.se], 1e-7)


def test_one_arm_without_covariates_has_its_curve_as_the_target():
    data = r_sample()
    start, later, _ = plug_in("royston_parmar")(Sample(data.time, data.event), times=[0, 2])
    assert (start.target, start.estimate, start.lower) == ("survival[all](0)", 1, 1)
    assert later.lower < later.estimate < later.upper < 1


def test_knots_that_cannot_be_placed_are_refused():
    with pytest.raises(Undefined, match="lower df"):
        survival.fit_royston_parmar(Sample([1, 2, 2, 2, 2, 2, 3, 4], np.ones(8)))
    with pytest.raises(InputError, match="from 1 to 10"):
        survival.fit_royston_parmar(r_sample(), df=0)


def test_late_entry_finds_the_peak_and_not_the_ridge_beyond_it():
    """On this sample, full Newton steps from the start leap over the peak."""
    rng = np.random.default_rng(5)
    arm, x, entry = rng.integers(0, 2, 200), rng.normal(size=200), rng.uniform(0, 1.5, 200)
    failure = (np.sqrt(entry) + rng.exponential(size=200) * np.exp(0.5 * arm - x)) ** 2
    time = np.minimum(failure, entry + rng.exponential(3, 200))
    data = Sample(time, time == failure, arm, covariates={"x": x}, entry=entry)
    fit = survival.fit_royston_parmar(data, ["x"])

    def naive(parameters):
        return naive_log_likelihood(parameters, data, fit.model.x, fit.knots)

    close(differences(naive, np.append(fit.coefficients, fit.gamma), 1e-5), 0, 1e-5)

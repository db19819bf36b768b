"""The shared gamma frailty model, against R and against the integrated likelihood written out."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from simstudy import InputError, Sample, Undefined, survival
from tests.survival.regression.samples import (
    SETTINGS,
    close,
    naive_partial,
    split_rows,
    weighted_case,
)


@pytest.mark.parametrize(("ties", "delayed", "stratified"), SETTINGS)
def test_against_r(ties, delayed, stratified):
    data, options, answers = weighted_case(ties, delayed, stratified)
    fit, r = survival.fit_cox_frailty(data, **options), answers["frailty"]
    if r["theta"] < 1.01e-4:  # R's search has run to its lower end
        plain = survival.fit_cox(data, **options)
        assert (fit.theta, fit.theta_limits()[0], fit.theta_test().p_value) == (0, 0, 1)
        close([fit.coefficients, fit.se], [plain.coefficients, plain.se])
        return
    close([fit.theta, fit.log_likelihood], [r["theta"], r["loglik"]], 1e-6)
    close(fit.coefficients, r["coef"], 1e-6)
    close(fit.fixed_theta_covariance, r["var"], 1e-6)
    close(np.log(fit.frailty), np.array(r["log_frailty"])[data.cluster - 1], 1e-6)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_the_fit_solves_the_naive_equations_with_a_column_for_each_cluster(ties):
    """With ties, strata, late entries, and rows that are at risk at no event."""
    plain, rng = families(3, 12, 6, 1.0), np.random.default_rng(3)
    entry = np.floor(plain.time * rng.random(72))
    site, shared = rng.integers(0, 3, 72), rng.normal(size=12)[plain.cluster]
    data = plain._with(entry=entry, covariates={"site": site * 1.0, "shared": shared})
    fit = survival.fit_cox_frailty(data, ["shared"], strata=["site"], ties=ties)
    x, frailty = np.column_stack([data.arm, shared, np.eye(12)[data.cluster]]), fit.frailty[::6]
    effects = np.append(fit.coefficients, np.log(frailty))
    _, score, information = naive_partial(effects, x, data.time, data.event, entry, site, ties)
    close(score, np.r_[0, 0, (frailty - 1) / fit.theta])
    information += np.diag(np.r_[0, 0, frailty / fit.theta])
    close(fit.fixed_theta_covariance, np.linalg.inv(information)[:2, :2])


def naive_profile(data, beta, theta):
    """Klein's likelihood, with a jump in the baseline at each event time, maximised by EM."""
    times, deaths = np.unique(data.time[data.event], return_counts=True)
    risk = np.exp(beta * data.arm)[:, None] * (data.time[:, None] >= times)
    member = data.cluster[:, None] == np.unique(data.cluster)
    d, frailty = data.event @ (member * 1.0), np.ones(member.shape[1])
    for _ in range(600):
        jumps = deaths / (member @ frailty @ risk)
        total = risk @ jumps @ member
        frailty = (1 + theta * d) / (1 + theta * total)
    gammas = special.gammaln(1 / theta + d) - special.gammaln(1 / theta) + d * np.log(theta)
    clusters = gammas - (1 / theta + d) * np.log1p(theta * total)
    constant = deaths @ (1 - np.log(deaths))  # which the partial likelihood leaves out
    return clusters.sum() + deaths @ np.log(jumps) + beta * data.arm[data.event].sum() + constant


def families(seed, clusters, size, theta):
    rng = np.random.default_rng(seed)
    cluster, arm = np.arange(clusters).repeat(size), rng.integers(0, 2, clusters * size)
    rate = rng.gamma(1 / theta, theta, clusters)[cluster] * np.exp(-arm)
    time = np.ceil(10 * rng.exponential(size=len(arm)) / (rate + 1e-9))
    return Sample(np.minimum(time, 40), time <= 40, arm, cluster=cluster)


def test_standard_errors_and_limits_are_those_of_the_integrated_likelihood():
    data = families(1, 20, 4, 1.0)
    fit = survival.fit_cox_frailty(data, ties="breslow")
    best, moves = np.array([fit.coefficients[0], fit.theta]), np.eye(2) * 1e-3

    def naive(point):
        return naive_profile(data, *point)

    def bend(a, b):
        return sum(i * j * naive(best + i * a + j * b) for i in (-1, 1) for j in (-1, 1)) / 4e-6

    close(fit.log_likelihood, naive(best))
    covariance = np.linalg.inv([[-bend(a, b) for a in moves] for b in moves])
    close([fit.se[0], fit.theta_se], np.sqrt(covariance.diagonal()), 1e-5)
    assert fit.covariance[0, 0] > 1.001 * fit.fixed_theta_covariance[0, 0]
    for limit in fit.theta_limits(0.9):
        lowest = optimize.minimize_scalar(lambda b, theta=limit: -naive([b, theta]), (-2, 0)).fun
        close(2 * (fit.log_likelihood + lowest), stats.chi2.ppf(0.9, 1), 1e-6)
    ratio = 2 * (fit.log_likelihood - survival.fit_cox(data, ties="breslow").log_likelihood)
    close(fit.theta_test().p_value, stats.chi2.sf(ratio, 1) / 2, 1e-12)


def test_splitting_rows_changes_nothing():
    data = families(2, 15, 5, 0.5)
    rows = split_rows(data, np.arange(75) % 9 + 0.5)
    fit, other = map(survival.fit_cox_frailty, (data, rows._with(cluster=rows.subject // 5)))
    close([other.theta, other.theta_se, *other.se], [fit.theta, fit.theta_se, *fit.se], 1e-7)


@pytest.mark.parametrize("shape", [(6, 2, 0.01), (30, 2, 0.3), (3, 40, 1.0), (25, 4, 8.0)])
def test_small_and_extreme_samples_give_ordered_limits_or_an_infinite_coefficient(shape):
    for seed in range(8):
        data = families(seed, *shape)
        try:
            survival.fit_cox(data)
        except Undefined:
            continue
        fit = survival.fit_cox_frailty(data)
        lower, upper = fit.theta_limits()
        assert 0 <= lower <= fit.theta < upper
        assert (lower > 0) == (fit.theta_test().p_value < 0.025)


def test_a_frailty_that_cannot_be_seen_is_refused():
    data = weighted_case("efron", False, False)[0]
    with pytest.raises(InputError, match="needs clusters"):
        survival.fit_cox_frailty(data._with(cluster=None))
    with pytest.raises(Undefined, match="no stratum has two clusters"):
        survival.fit_cox_frailty(data, cluster="site", strata=["site"])
    with pytest.raises(InputError, match="Wald's tests and limits only"):
        survival.fit_cox_frailty(data).effect("arm[b]", test="lr")

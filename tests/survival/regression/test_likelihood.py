"""The likelihoods against naive ones, on awkward data too."""

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from simstudy import InputError, Sample, Undefined, survival
from simstudy.survival.regression.increments import Increments
from simstudy.survival.regression.partial import partial_likelihood
from simstudy.survival.regression.risk_sets import RiskSets
from tests.survival.regression.samples import (
    TERMS,
    close,
    naive_partial,
    r_sample,
    split_rows,
    trial,
)

FITS = [survival.fit_cox, survival.fit_exponential, survival.fit_weibull]


def tied_rows(seed, delayed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 22))
    time = rng.integers(1, 9, n) * 1.0
    entry = np.floor(time * rng.random(n)) * delayed
    event = np.append(True, rng.random(n - 1) < 0.7)
    return rng.normal(size=(n, 2)), time, event, entry, rng.integers(0, 2, n) * 3


@pytest.mark.parametrize("ties", ["breslow", "efron", "exact"])
@pytest.mark.parametrize("delayed", [False, True])
@given(seed=st.integers(0, 10**6), size=st.sampled_from([0, 1, 10, 40, 1000]))
def test_likelihood_equals_the_naive_one_however_unequal_the_risks(ties, delayed, seed, size):
    x, time, event, entry, strata = tied_rows(seed, delayed)
    sets = RiskSets(x, time, event, entry if delayed else None, strata, None)
    beta, score, information = size * np.array([1, -0.5]), np.empty(2), np.empty((2, 2))
    value = partial_likelihood(sets, ties)(beta * sets.scale, score, information)
    ours = value, score * sets.scale, information * np.outer(sets.scale, sets.scale)
    for a, b in zip(ours, naive_partial(beta, x, time, event, entry, strata, ties), strict=True):
        close(a, b, 1e-10)


@pytest.mark.parametrize("delayed", [False, True])
@given(seed=st.integers(0, 10**6), size=st.sampled_from([1, 40, 1000]))
def test_expected_events_equal_naive_sums_however_unequal_the_risks(delayed, seed, size):
    x, time, event, entry, strata = tied_rows(seed, delayed)
    beta, expected = size * np.array([1, -0.5]), np.zeros(len(time))
    for i in np.flatnonzero(event):
        at_risk = (strata == strata[i]) & (entry < time[i]) & (time[i] <= time)
        expected[at_risk] += scipy.special.softmax(x[at_risk] @ beta)
    sets = RiskSets(x, time, event, entry if delayed else None, strata, None)
    close(Increments(sets, beta * sets.scale, False).expected(), expected[sets.rows], 1e-10)


def test_a_covariate_that_drifts_with_time_changes_nothing():
    """Adding a function of time to x cancels in each risk set, but spreads exp(x b) past 1e300."""
    data = trial(np.random.default_rng(1), 200)
    cut = np.median(data.time)
    rows = split_rows(data, np.full(200, cut))
    x = rows.covariates["x"] + 5000 * (rows.time > cut)
    named = {"entry": rows.entry, "subject": rows.subject, "covariates": {"x": x}}
    drifted = survival.fit_cox(Sample(rows.time, rows.event, rows.arm, **named), ["x"])
    plain = survival.fit_cox(data, ["x"])
    close(drifted.coefficients, plain.coefficients)
    close(drifted.residuals("dfbeta", by_subject=True), plain.residuals("dfbeta"))


@pytest.mark.parametrize("delayed", [False, True])
def test_splitting_rows_changes_nothing(delayed):
    data = r_sample(delayed)
    rows = split_rows(data, np.random.default_rng(2).integers(1, 12, len(data)))
    for fit in FITS:
        whole, split = fit(data, TERMS), fit(rows, TERMS)
        close(split.covariance, whole.covariance)
        close([*split.coefficients, split.bic], [*whole.coefficients, whole.bic])
    whole, split = (survival.fit_cox(d, TERMS, robust=True) for d in (data, rows))
    close(split.covariance, whole.covariance)
    for kind in ("deviance", "displacement"):
        close(split.residuals(kind, by_subject=True), whole.residuals(kind))


def test_weibull_with_delayed_entry_maximises_the_textbook_likelihood():
    data = r_sample(True)
    fit, z = survival.fit_weibull(data, ["z"]), data.design(["arm", "z"]).matrix

    def log_likelihood(theta):
        eta, shape = z @ theta[:3] + theta[3], np.exp(theta[4])
        log_hazard = eta + theta[4] + (shape - 1) * np.log(data.time)
        return data.event @ log_hazard - np.exp(eta) @ (data.time**shape - data.entry**shape)

    def gradient(theta, h=1e-5):
        return np.array(
            [log_likelihood(theta + h * e) - log_likelihood(theta - h * e) for e in np.eye(5)]
        ) / (2 * h)

    best = np.array([*fit.coefficients, fit.log_rate, np.log(fit.shape)])
    close(fit.log_likelihood, log_likelihood(best))
    hessian = np.array([gradient(best + 1e-4 * e) - gradient(best - 1e-4 * e) for e in np.eye(5)])
    covariance = np.linalg.inv(-hessian / 2e-4)
    close(covariance @ gradient(best), 0, 1e-7)
    close(fit.covariance, covariance[:3, :3], 1e-5)
    for limit in fit.effect("z", interval="profile")[2:4]:
        held = scipy.optimize.minimize(
            lambda rest, b=limit: -log_likelihood(np.insert(rest, 2, b)), np.delete(best, 2)
        )
        close(2 * (fit.log_likelihood + held.fun), scipy.stats.chi2.ppf(0.95, 1), 1e-6)


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize(("shift", "unit"), [(1e6, 1), (0, 1e-9), (0, 1e9)])
def test_origin_and_units_do_not_matter(fit, shift, unit):
    data = trial(np.random.default_rng(3), 80)
    moved = {"x": data.covariates["x"] * unit + shift}
    ours, plain = (
        fit(Sample(data.time * unit, data.event, data.arm, covariates=moved), "x"),
        fit(data, "x"),
    )
    close(ours.coefficients * [1, unit], plain.coefficients)
    close(ours.se * [1, unit], plain.se)


def test_a_rare_strong_covariate_is_finite():
    rng = np.random.default_rng(4)
    time, x = np.sort(rng.exponential(size=2000)), np.zeros(2000)
    x[[0, 1, 3]] = 1
    fit = survival.fit_cox(Sample(time, np.ones(2000), covariates={"x": x}), ["x"])
    rest = x[:, None], time, time < time[4], np.zeros(2000), np.zeros(2000), "efron"
    assert fit.coefficients[0] > 7
    close(naive_partial(fit.coefficients, *rest)[1], 0)


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda d: {"event": d.event & False}, "there are no events"),
        (lambda d: {"event": d.event & (d.arm == 0)}, "arm '1' has no events: infinite.* arm"),
        (lambda d: {"event": d.event & (d.arm == 1)}, "arm '0' has no events: infinite"),
        (lambda d: {"arm": d.arm * 0}, "arm '1' has no subjects"),
        (lambda d: {"w": ~d.event * (d.arm == 1) * 1.0}, r"infinite coefficient .* for w\b"),
        (lambda d: {"w": d.time * 0 + 0.1}, "w is constant"),
        (lambda d: {"w": 1e6 - 3 * d.covariates["x"]}, "w is collinear with x$"),
    ],
)
def test_no_answer_is_a_named_reason(fit, change, reason):
    d = trial(np.random.default_rng(5), 60)
    parts = {"event": d.event, "arm": d.arm, "w": d.covariates["noise"]} | change(d)
    covariates = {"x": d.covariates["x"], "w": parts["w"]}
    data = Sample(d.time, parts["event"], parts["arm"], arms=d.arms, covariates=covariates)
    with pytest.raises(Undefined, match=reason):
        fit(data, ["x", "w"])


@given(seed=st.integers(0, 10**6))
def test_infinite_exactly_when_a_linear_programme_finds_a_separating_direction(seed):
    rng = np.random.default_rng(seed)
    for n in (4, 6, 9):
        x, event = rng.normal(size=(n, 2)), np.append([True, True], rng.random(n - 2) < 0.6)
        gaps = np.vstack([x[i] - x[i + 1 :] for i in np.flatnonzero(event)])
        best = scipy.optimize.linprog(-gaps.sum(0), -gaps, np.zeros(len(gaps)), bounds=(-1, 1))
        data = Sample(np.arange(n), event, covariates={"a": x[:, 0], "b": x[:, 1]})
        if -best.fun > 1e-9:
            with pytest.raises(Undefined, match="infinite coefficient"):
                survival.fit_cox(data, ["a", "b"])
        else:
            assert np.isfinite(
                survival.fit_cox(data, ["a", "b"]).effect("a", interval="profile")
            ).all()


def test_all_times_tied():
    """3 of 4 treated and 1 of 4 controls fail at once."""
    data = Sample(np.ones(8), [1, 0, 0, 0, 1, 1, 1, 0], [0] * 4 + [1] * 4)
    close(survival.fit_cox(data, ties="breslow").coefficients, np.log(3))
    close(survival.fit_exponential(data).coefficients, np.log(3))
    conditional = scipy.stats.contingency.odds_ratio([[3, 1], [1, 3]]).statistic
    close(survival.fit_cox(data, ties="exact").coefficients, np.log(conditional))
    with pytest.raises(Undefined, match="infinite shape"):
        survival.fit_weibull(data)
    with pytest.raises(Undefined, match="all events share one time"):
        survival.schoenfeld_test(survival.fit_cox(data))


def test_time_zero():
    time, event, arm = np.array([0, 0, 1, 2, 3, 4.0]), [1, 0, 1, 1, 0, 1], [0, 1, 1, 0, 0, 1]
    data, later = Sample(time, event, arm), Sample(time + 1, event, arm)
    close(survival.fit_cox(data).coefficients, survival.fit_cox(later).coefficients)
    close(survival.fit_exponential(data).log_rate, np.log(2 / 5))
    for refused in (
        survival.fit_weibull,
        lambda d: survival.fit_cox(d, time_varying={"arm": "log"}),
    ):
        with pytest.raises(Undefined, match="event at time zero"):
            refused(data)
    censored, dropped = data.take(slice_ := np.arange(1, 6)), data.take(slice_[1:])
    close(survival.fit_weibull(censored).shape, survival.fit_weibull(dropped).shape)


def test_a_hazard_that_falls_too_fast_for_weibull():
    time = np.array([1.01, 1.02, 1.05, 1.1, 50, 80, 100])
    with pytest.raises(Undefined, match="falls faster"):
        survival.fit_weibull(Sample(time, time < 2, entry=np.ones(7)))


def test_work_past_the_limits_is_refused():
    data = trial(np.random.default_rng(6), 30_000)
    with pytest.raises(InputError, match="give cut points"):
        survival.fit_cox(data, time_varying={"arm": "log"})
    with pytest.raises(InputError, match="exact ties are limited"):
        survival.fit_cox(Sample(np.ceil(data.time), data.event, data.arm), ties="exact")


def test_a_category_with_one_level_is_named_and_not_dropped():
    data = Sample([1, 2, 3], [1, 1, 1], [0, 1, 0], covariates={"site": ["a", "a", "a"]})
    with pytest.raises(Undefined, match="site is constant"):
        survival.fit_cox(data, ["site"], time_varying={"site": "log"})

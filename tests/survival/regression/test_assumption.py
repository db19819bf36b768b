"""The supremum test against a naive one, and the size and power of tests that R lacks."""

import numpy as np
import pytest

from simstudy import Sample, survival
from tests.survival.regression.samples import close, naive_partial, r_sample, trial


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_supremum_test_equals_a_naive_one_on_the_same_multipliers(ties):
    data = r_sample(delayed=True)
    fit = survival.fit_cox(data, ["x"], strata=["site"], ties=ties)
    result = survival.supremum_test(fit, np.random.default_rng(1), 200)

    site, x = data.covariates["site"], data.design(["arm", "x"]).matrix
    times = np.unique(data.time[data.event])
    so_far = [
        naive_partial(
            fit.coefficients, x, data.time, data.event & (data.time <= t), data.entry, site, ties
        )
        for t in times
    ]
    observed = np.array([score for _, score, _ in so_far]) * fit.se
    order = np.lexsort((site[data.event], data.time[data.event]))
    residuals, when = fit.residuals("schoenfeld")[order], data.time[data.event][order]
    paths = []
    for g in np.random.default_rng(1).standard_normal((200, fit.events)):
        end = fit.covariance @ (g @ residuals)
        paths.append(
            [g * (when <= t) @ residuals - s[2] @ end for t, s in zip(times, so_far, strict=True)]
        )
    paths = np.array(paths) * fit.se

    close(result.observed, observed.T)
    close(result.simulated, paths[:20].transpose(2, 0, 1))
    for test, columns in zip(
        [*result.terms.values(), result.overall], [[0, 1], [2], [0, 1, 2]], strict=True
    ):
        statistic = abs(observed[:, columns]).sum(1).max()
        exceeded = (abs(paths[:, :, columns]).sum(2).max(1) >= statistic).sum()
        close(test, [statistic, len(columns), (1 + exceeded) / 201])


def assert_nominal(p_values):
    assert np.mean(np.less_equal(p_values, 0.05)) == pytest.approx(
        0.05, abs=3 * np.sqrt(0.05 * 0.95 / len(p_values))
    )


def test_supremum_test_has_its_size():
    rng = np.random.default_rng(2)
    fits = (survival.fit_cox(trial(rng, 300, -0.4), ["x"]) for _ in range(1000))
    assert_nominal([survival.supremum_test(fit, rng, 99).overall.p_value for fit in fits])


def test_both_tests_find_crossing_hazards():
    rng = np.random.default_rng(3)
    fit = survival.fit_cox(trial(rng, 600, x_effect=0, treated_shape=2), ["x"])
    assert survival.supremum_test(fit, rng, 999).terms["arm"].p_value == 0.001
    assert survival.schoenfeld_test(fit).terms["arm"].p_value < 0.001


def test_robust_score_test_of_a_term_keeps_its_size_when_every_row_is_doubled():
    rng, p_values = np.random.default_rng(4), []
    for _ in range(1000):
        d = trial(rng, 200).take(rows := np.arange(200).repeat(2))
        data = Sample(d.time, d.event, d.arm, covariates=d.covariates, subject=rows)
        p_values.append(survival.fit_cox(data, ["x"], robust=True).test("arm", "score").p_value)
    assert_nominal(p_values)

import numpy as np
import pytest
from scipy import stats

from simstudy.performance.paired import changes
from simstudy.performance.replicates import COMPARED, Target
from simstudy.performance.significance import Figure, Reference, assess
from simstudy.performance.summary import measure_target


def rate(count, n, reference, level=0.01):
    return assess("coverage", Figure(count / n, np.nan, n), reference, level)


def target(**given):
    n = len(given["estimate"])
    numbers = {name: np.broadcast_to(given.get(name, np.nan), n) for name in COMPARED}
    return Target("t", np.arange(1, n + 1), numbers)


@pytest.mark.parametrize("n", [5, 30, 300])
@pytest.mark.parametrize("p", [0, 0.001, 0.05, 0.5, 0.95, 1])
def test_false_alarms_of_an_exact_rate_by_enumeration(n, p):
    alarms = [rate(x, n, Reference(p, p)).differs for x in range(n + 1)]
    assert stats.binom.pmf(range(n + 1), n, p)[alarms].sum() <= 0.01


@pytest.mark.parametrize(("n", "m"), [(8, 30), (30, 15)])
def test_false_alarms_of_a_published_rate_by_enumeration(n, m):
    alarms = np.array(
        [
            [rate(x, n, Reference(y / m, y / m, n=m), 0.05).differs for y in range(m + 1)]
            for x in range(n + 1)
        ]
    )
    assert alarms.any()
    for p in (0.001, 0.02, 0.2, 0.5, 0.9, 0.999):
        chances = np.outer(stats.binom.pmf(range(n + 1), n, p), stats.binom.pmf(range(m + 1), m, p))
        assert chances[alarms].sum() <= 0.05


def test_rates_equal_the_exact_tests_of_scipy():
    fisher = stats.fisher_exact([[90, 910], [124, 1876]], alternative="greater").pvalue
    finding = rate(90, 1000, Reference(0.062, 0.062, n=2000))
    assert finding.p_value == pytest.approx(2 * fisher)
    assert finding.z == pytest.approx(stats.norm.isf(fisher))
    binomial = stats.binomtest(930, 1000, 0.95, alternative="less").pvalue
    assert rate(930, 1000, Reference(low=0.95)).p_value == pytest.approx(binomial)
    assert rate(1000, 1000, Reference(low=0.95)).z == 0


def test_a_rate_with_an_mcse_has_the_replicates_that_it_implies():
    assert rate(70, 100, Reference(0.5, 0.5, se=0.025)) == rate(70, 100, Reference(0.5, 0.5, n=400))


def test_the_detectable_rate_is_found_four_times_in_five():
    findings = [rate(x, 200, Reference(0.95, 0.95)) for x in range(201)]
    alarms = [finding.differs for finding in findings]
    chances = stats.binom.pmf(range(201), 200, 0.95 - findings[0].detectable)
    assert chances[alarms].sum() == pytest.approx(0.8)


def test_means_equal_welch_and_spreads_equal_the_f_test():
    welch = stats.ttest_ind_from_stats(0.9, 2, 16, 0.1, 1, 25, equal_var=False).pvalue
    found = assess("bias", Figure(0.9, 0.5, 16), Reference(0.1, 0.1, 0.2, 25), 0.01)
    assert found.p_value == pytest.approx(welch)
    found = assess(
        "empirical_se", Figure(2, 2 / 30**0.5, 16), Reference(1.2, 1.2, 1.2 / 48**0.5), 0.01
    )
    assert found.p_value == pytest.approx(2 * stats.f.sf((2 / 1.2) ** 2, 15, 24))


@pytest.mark.parametrize("n", [8, 100])
def test_false_alarms_of_continuous_measures(n):
    rng, trials, level = np.random.default_rng(n), 400, 0.05
    exact = {"bias": 0, "empirical_se": 1, "mse": 1, "relative_se_error": 0, "model_se": 1}
    exact |= {"rmse": 1, "median_bias": 0}
    alarms = []
    for _ in range(trials):
        se = np.sqrt(rng.chisquare(50, n) / 50)
        one = target(estimate=rng.normal(size=n), se=se, truth=0.0)
        two = target(estimate=0.9 * one["estimate"] + rng.normal(0, 0.19**0.5, n), se=se, truth=0.0)
        found = dict(measure_target(one, one.replicate))
        figures = {m: Figure(found[m].value, found[m].test_se, n) for m in exact}
        paired = changes(one, two, one.replicate)
        alarms.append(
            [assess(m, figures[m], Reference(x, x), level).differs for m, x in exact.items()]
            + [paired[m].assess(level).differs for m in exact if m in paired]
        )
    assert np.mean(alarms, axis=0).max() <= level + 3 * (level * (1 - level) / trials) ** 0.5


def test_heavy_tails_widen_the_test_but_not_the_reported_mcse():
    one = target(estimate=np.random.default_rng(3).laplace(size=100_000))
    found = dict(measure_target(one, one.replicate))["empirical_se"]
    # With kurtosis 6, the variance of a standard deviation is (6 - 1) / 2 times the normal one.
    assert found.test_se / found.mcse == pytest.approx(2.5**0.5, rel=0.05)


def test_false_alarms_of_skewed_estimates():
    rng, trials, level, alarms = np.random.default_rng(5), 600, 0.01, []
    for _ in range(trials):
        one = target(estimate=rng.exponential(size=200), truth=1.0)
        found = dict(measure_target(one, one.replicate))
        alarms.append(
            [
                assess(m, Figure(found[m].value, found[m].test_se, 200), Reference(x, x), level)[0]
                for m, x in {"bias": 0, "empirical_se": 1, "mse": 1}.items()
            ]
        )
    assert np.mean(alarms, axis=0).max() <= level + 3 * (level * (1 - level) / trials) ** 0.5

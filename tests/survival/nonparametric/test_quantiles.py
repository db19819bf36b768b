import subprocess
from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from simstudy import InputError, Sample, Undefined, survival
from simstudy.survival.nonparametric import resampling
from simstudy.survival.nonparametric.quantile_contrast import percentile_limits
from tests.survival.nonparametric.samples import (
    assert_close,
    assert_rate,
    exponential_trial,
    leukaemia,
    naive_quantile,
    r_sample,
)

FLATS = ["first", "midpoint"]


def counts_of_a_resample(n, rng):
    counts = np.empty((n, 1), np.uint8)
    resampling.count_resamples(counts, 1, rng, resampling.packing(n))
    return counts[:, 0].astype(int)


@given(
    st.lists(st.tuples(st.integers(0, 8), st.booleans()), min_size=1, max_size=12),
    st.sampled_from([0.8, 0.75, 0.5, 0.25]),
    st.sampled_from(FLATS),
)
def test_quantiles_equal_those_in_exact_fractions(rows, level, flat):
    data = Sample(*zip(*rows, strict=True))
    expected = naive_quantile(data.time, data.event, level, flat)
    if np.isnan(expected):
        with pytest.raises(Undefined, match="does not fall to"):
            survival.km_quantile(data, survival=level, flat=flat)
    else:
        found = survival.km_quantile(data, survival=level, flat=flat)
        assert found.lower <= found.estimate == expected <= found.upper


def test_rounding_in_the_product_does_not_move_a_median():
    for n in range(2, 200, 2):
        data = Sample(np.arange(1, n + 1), np.ones(n))
        assert survival.km_quantile(data, flat="first").estimate == n / 2
        assert survival.km_quantile(data).estimate == (n + 1) / 2


def test_the_two_ways_to_name_a_quantile():
    assert survival.survival_levels(None, [0.25, 0.9]) == [0.75, 0.1]
    with pytest.raises(InputError, match="not both"):
        survival.survival_levels([0.5], [0.5])


def test_gbsg2_differences_and_band_are_the_papers(needs_r):
    printing = "with(survival::gbsg, cat(rfstime, status, meno))"
    printed = subprocess.check_output(["Rscript", "-e", printing], text=True)
    data = Sample(*np.array(printed.split(), float).reshape(3, -1), arms=["Pre", "Post"])
    rng = np.random.default_rng(1)
    found = survival.quantile_difference(data, survival=[0.94, 0.75, 0.5], rng=rng)
    assert list(found.estimate) == [77, 97, -314]
    curve = survival.quantile_difference(data, rng=rng)
    assert (abs(curve.survival[(curve.lower > 0) | (curve.upper < 0)] - 0.94) < 0.02).all()


@pytest.mark.parametrize("flat", FLATS)
def test_each_resample_equals_a_naive_curve_of_the_same_rows(flat):
    data, levels = leukaemia(), [0.5, 0.75, 0.25]
    found = survival.quantile_difference(
        data, survival=levels, flat=flat, draws=150, rng=np.random.default_rng(1)
    )
    rng, quantiles = np.random.default_rng(1), np.empty((2, 3, 150))
    for arm, draw in product(range(2), range(150)):
        rows = np.flatnonzero(data.arm == arm)
        rows = rows[np.lexsort((~data.event[rows], data.time[rows]))]
        rows = rows.repeat(counts_of_a_resample(len(rows), rng))
        for i, level in enumerate(levels):
            quantiles[arm, i, draw] = naive_quantile(data.time[rows], data.event[rows], level, flat)
    assert_close(found.resamples, quantiles[1] - quantiles[0], 0)
    assert_close(found.undefined, np.isnan(quantiles).any(axis=0).mean(axis=1))
    assert found.undefined[2] > 0


def test_packed_indices_are_exactly_uniform():
    class EveryWord:
        """Each 6-bit value in turn. Of the 64, 54 give the 27 triples of indices twice each."""

        words = iter(range(64))

        def random(self):
            return next(self.words) / 64

    source, counts = EveryWord(), np.empty((3, 54), np.uint8)
    resampling.count_resamples.py_func(counts, 54, source, (6, 3, 27))
    seen = Counter(map(tuple, counts.T))
    triples = [tuple(np.bincount(rows, minlength=3)) for rows in product(range(3), repeat=3)]
    assert seen == Counter(2 * triples)
    assert not list(source.words)


@pytest.mark.parametrize("n", [1, 2, 50, 64, 2049, 300_000])
def test_resamples_have_n_rows_and_binomial_counts(n):
    rng = np.random.default_rng(n)
    counts = np.array([counts_of_a_resample(n, rng) for _ in range(min(2000, 600_000 // n))])
    assert (counts.sum(axis=1) == n).all()
    assert abs((counts == 0).mean() - (1 - 1 / n) ** n) < 3.3 * 0.5 / np.sqrt(counts.size)
    assert n == 1 or stats.chisquare(counts.sum(axis=0)).pvalue > 0.001


@pytest.mark.parametrize(("draws", "missing"), [(2000, 0), (2000, 37), (2000, 99), (1001, 10)])
def test_limits_equal_numpys_with_undefined_resamples_in_both_tails(draws, missing):
    values = np.random.default_rng(1).normal(size=draws - missing)
    doubled = np.r_[values, values, np.full(missing, -1e9), np.full(missing, 1e9)]
    expected = np.quantile(doubled, [0.025, 0.975], method="averaged_inverted_cdf")
    ours = percentile_limits(np.r_[np.full(missing, np.nan), values], 0.95)
    assert_close(ours, [*expected, missing / draws])


def test_limits_are_infinite_once_a_share_alpha_is_undefined():
    values = np.r_[np.arange(1900.0), np.full(100, np.nan)]
    assert percentile_limits(values, 0.95)[:2] == (-np.inf, np.inf)


def test_the_whole_curve_holds_every_step():
    data = leukaemia()
    curve = survival.quantile_difference(data, draws=100, rng=np.random.default_rng(1))
    assert_close(curve.survival[[0, -1]], [survival.kaplan_meier(data, 1).estimate[-1], 1])
    for level in np.random.default_rng(2).uniform(curve.survival[0], 1, 100):
        first, second = (
            naive_quantile(data.time[data.arm == k], data.event[data.arm == k], level, "first")
            for k in (0, 1)
        )
        assert curve.estimate[curve.survival.searchsorted(level) - 1] == second - first


def test_intervals_cover_at_large_n():
    rng, bootstrap, brookmeyer_crowley = np.random.default_rng(1), [], []
    for _ in range(600):
        data = exponential_trial(rng, 600)
        found = survival.quantile_difference(data, survival=0.5, draws=1000, rng=rng)
        bootstrap.append(found.lower[0] <= 0 <= found.upper[0])
        median = survival.km_quantile(data, 0)
        brookmeyer_crowley.append(median.lower <= np.log(2) <= median.upper)
    assert_rate(bootstrap, 0.95)
    assert_rate(brookmeyer_crowley, 0.95)


@pytest.mark.parametrize(
    ("delayed", "options", "message"),
    [
        (True, {}, "delayed entry"),
        (False, {"survival": 50}, "between 0 and 1"),
        (False, {"draws": 10**7}, "draws should be"),
        (False, {"arm": "A"}, "with itself"),
        (False, {"flat": "mid-point"}, "did you mean 'midpoint'"),
    ],
)
def test_bad_input_is_refused(delayed, options, message):
    with pytest.raises(InputError, match=message):
        survival.quantile_difference(r_sample(3, delayed), rng=np.random.default_rng(1), **options)

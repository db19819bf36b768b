"""A batch is its samples, end to end. The expected values are those of each sample alone."""

import numpy as np
import pytest

from simstudy import Batch, InputError, Sample, Undefined, survival


def samples(count=60):
    """Small, tied and skewed, so that some fits need a cut step, a halved one, or have no end."""
    rng = np.random.default_rng(8)
    for n in rng.integers(3, 25, count):
        x = rng.lognormal(0, 1.5, n)
        time = np.ceil(rng.exponential(np.exp(-np.minimum(x, 3))) * 20)
        arm, event = rng.integers(0, 2, n), rng.random(n) < 0.8
        yield Sample(time, event, arm, arms=[0, 1], covariates={"x": x})


def test_each_sample_keeps_its_own_order_and_its_own_transforms():
    batch = Batch(list(samples()))
    scaled = batch.design(["scale(x)"]).matrix
    for k, sample in enumerate(batch):
        own = slice(*batch.starts[k : k + 2])
        np.testing.assert_array_equal(batch.order[own] - own.start, sample.order)
        np.testing.assert_array_equal(scaled[own], sample.design(["scale(x)"]).matrix)


def test_a_cox_fit_in_a_batch_is_the_single_fit_or_is_left_out():
    batch = Batch(list(samples()))
    fits, left, failed = survival.fit_cox_each(batch, ["x"]), 0, 0
    for sample, coefficients, covariance in zip(
        batch, fits.coefficients, fits.covariance, strict=True
    ):
        if not np.isnan(coefficients).any():
            alone = survival.fit_cox(sample, ["x"])
            np.testing.assert_array_equal(coefficients, alone.coefficients)
            np.testing.assert_array_equal(covariance, alone.covariance)
            continue
        assert np.isnan(covariance).all()
        left += 1
        try:
            survival.fit_cox(sample, ["x"])
        except Undefined:
            failed += 1
    assert 0 < failed <= left < len(batch) / 2


@pytest.mark.parametrize(
    ("other", "part"),
    [
        ({"arm": ["a", "c"]}, "arms"),
        ({"entry": [0, 0]}, "entry"),
        ({"covariates": {"x": [1, 2]}}, "covariates"),
    ],
)
def test_samples_that_are_not_alike_have_no_common_rows(other, part):
    keys = {"time": [1, 2], "event": [1, 0], "arm": ["a", "b"]}
    with pytest.raises(InputError, match=f"differ in their {part}"):
        _ = Batch([Sample(**keys), Sample(**keys | other)]).rows


def test_some_samples_make_a_batch_of_their_own():
    every = list(samples(5))
    taken, expected = Batch(every).take(np.arange(5) % 3 == 0), Batch([every[0], every[3]])
    assert list(taken) == list(expected)
    np.testing.assert_array_equal(taken.starts, expected.starts)
    assert taken.rows.frame.equals(expected.rows.frame)


@pytest.mark.parametrize("strata", [[], ["arm"]])
def test_a_batch_of_resamples_is_as_many_single_draws(strata):
    data = max(samples(), key=len).take(np.arange(21))  # odd, since two draws share 64 bits
    resampler, rng = survival.Resampler(data, strata), np.random.default_rng(1)
    singles = [resampler.draw(rng) for _ in range(5)]
    batch = resampler.draw_batch(np.random.default_rng(1), 5)
    assert batch.rows.frame.equals(Batch(singles).rows.frame)
    assert batch[4].frame.equals(singles[4].frame)


def test_times_that_differ_in_their_last_bit_are_ordered_within_their_own_sample():
    near = [np.nextafter(1.0, 2), 1.0, 1.0]
    batch = Batch([Sample(near, [1, 1, 1])] * 2)
    assert batch.order.tolist() == [1, 2, 0, 4, 5, 3]

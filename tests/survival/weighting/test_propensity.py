"""Propensity weights, against algebra and against derivatives taken by refitting."""

import numpy as np
import pytest

from simstudy.survival import InputError, Sample, Undefined
from simstudy.survival.weighting.propensity import propensity_weights

ARM = np.array([0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1])
GROUP = list("aaaabbcccccccccc")  # one in 4, one in 2 and one in 10 is treated
CELLS = Sample(np.arange(1, 17), np.ones(16), ARM, covariates={"group": GROUP})
TREATED = np.repeat([0.25, 0.5, 0.1], [4, 2, 10])
OWN = np.where(ARM, TREATED, 1 - TREATED)


def cohort(arms, n=60):
    rng = np.random.default_rng(5)
    z = rng.normal(size=n)
    arm = (z[:, None] * np.arange(arms) * 0.6 + rng.gumbel(size=(n, arms))).argmax(axis=1)
    return Sample(rng.exponential(size=n), np.ones(n), arm, covariates={"z": z})


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 1 / OWN),
        ({"weighting": "overlap"}, 1 - OWN),
        ({"over": "1"}, TREATED / OWN),
        ({"trim": 0.2}, (TREATED > 0.2) / OWN),
    ],
)
def test_a_saturated_model_gives_the_shares_of_each_cell(options, expected):
    assert propensity_weights(CELLS, ["group"], **options).weight == pytest.approx(expected)


def test_overlap_weights_balance_two_arms_exactly():
    data = cohort(2)  # Li, Morgan and Zaslavsky (2018), theorem 3
    weight, z = propensity_weights(data, ["z"], weighting="overlap").weight, data.covariates["z"]
    means = [np.average(z, weights=weight * (data.arm == k)) for k in (0, 1)]
    assert means[0] == pytest.approx(means[1], abs=1e-10)


@pytest.mark.parametrize("arms", [2, 3])
@pytest.mark.parametrize("options", [{}, {"weighting": "overlap"}, {"over": "1"}])
def test_the_influence_is_the_change_from_one_more_or_less_of_a_row(arms, options):
    data, copies = cohort(arms), 200

    def mean_time(sample):
        weight = propensity_weights(sample, ["z"], **options).weight
        return np.average(sample.time, weights=weight * (sample.arm == 1))

    weights = propensity_weights(data, ["z"], **options)
    share = weights.weight * (data.arm == 1)
    influence = weights.influence(share / share.sum() * (data.time - mean_time(data)))
    rows = np.tile(np.arange(len(data)), copies)
    for i in range(4):
        more, less = data.take(np.append(rows, i)), data.take(np.delete(rows, i))
        change = (mean_time(more) - mean_time(less)) * copies / 2
        assert influence[i] == pytest.approx(change, rel=1e-4)


def test_a_subject_with_several_rows_counts_once():
    who = np.r_[np.arange(16), 3, 3]
    covariates = {"group": np.array(GROUP)[who]}
    split = Sample(np.arange(1, 19), np.ones(18), ARM[who], covariates=covariates, subject=who)
    weights = propensity_weights(split, ["group"])
    assert weights.weight == pytest.approx(1 / OWN[who])
    assert weights.shift[:16].any(axis=1).all()
    assert not weights.shift[16:].any()
    switching = Sample(split.time, split.event, np.r_[ARM, 0, 0], subject=who)
    with pytest.raises(InputError, match="the same in all of a subject's rows"):
        propensity_weights(switching)


def test_refusals():
    with pytest.raises(InputError, match="give one of them"):
        propensity_weights(CELLS, weighting="overlap", over="1")
    with pytest.raises(InputError, match=r"from 0 to under 0\.5"):
        propensity_weights(CELLS, trim=0.5)
    with pytest.raises(Undefined, match=r"trimming at 0\.3 leaves nobody"):
        propensity_weights(CELLS, trim=0.3)

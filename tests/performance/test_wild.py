"""A check that could not have failed is no pass."""

import numpy as np
import pytest

from tests.performance.folders import outcome, rows

N = 1000
NUMBER = np.arange(1, N + 1)
Z, NOISE = np.random.default_rng(8).normal(size=(2, N))
B, SE = 2 + 0.3 * Z, 0.3 + 0.01 * NOISE
PAPER = [
    {"measure": "bias", "value": 0.004, "mcse": 0.0095, "replicates": 1000},
    {"measure": "empirical_se", "value": 0.3, "replicates": 1000},
    {"measure": "model_se", "value": 0.3, "decimals": 2, "replicates": 1000},
    {"measure": "coverage", "value": 0.95, "replicates": 1000},
]


def judged(folder, entries=PAPER, estimate=B, se=SE, wild=()):
    is_wild = np.isin(np.arange(1, len(estimate) + 1), wild)
    method = rows(estimate=np.where(is_wild, 40, estimate), se=np.where(is_wild, 900, se), truth=2)
    return outcome(folder, {"m": method}, expect=[{"method": "m", **entry} for entry in entries])


def test_a_few_wild_replicates_make_the_cells_that_they_decide_inconclusive(tmp_path):
    assert set(judged(tmp_path / "a").verdicts.verdict) == {"pass"}
    result = judged(tmp_path / "b", wild=[17, 803])
    assert list(result.verdicts.verdict) == ["inconclusive"] * 3 + ["pass"]
    assert "2 wild replicates (17, 803)" in result.verdicts.note[2]
    assert result.wild[["replicate", "quantity", "value"]].values.tolist() == [
        [17, "se", 900],
        [803, "se", 900],
    ]
    assert result.wild.replay[0].endswith("--scenario 1 --replicate 17 --method m")
    # They stay in the figures.
    assert result.verdicts.value[2] == pytest.approx(900 * (2 / N) ** 0.5, rel=1e-3)


@pytest.mark.parametrize("wild", [[], [17], range(1, N, 25), range(1, N, 7)])
def test_wild_replicates_excuse_no_fault_in_the_others(tmp_path, wild):
    result = judged(tmp_path, estimate=2 + 0.9 * Z, se=3 * SE, wild=list(wild))
    assert list(result.verdicts.verdict[1:3]) == ["fail", "fail"]
    assert set(result.wild["count"]) == ({len(wild)} if wild else set())


def test_our_noise_does_not_widen_their_error(tmp_path):
    entries = [*PAPER[1:3], {"measure": "bias", "value": 0.004, "replicates": 1000}, PAPER[0]]
    noisy = judged(tmp_path, entries, estimate=2 + 0.9 * Z, se=3 * SE, wild=[17]).verdicts
    # Algebra: E / sqrt(2 (n - 1)), sd(s) / sqrt(n), E / sqrt(n), and as stated.
    theirs = [0.3 / 1998**0.5, 0.01 / N**0.5, 0.3 / N**0.5, 0.0095]
    assert list(noisy.expected_mcse) == pytest.approx(theirs, rel=0.05)


@pytest.mark.parametrize(
    ("entry", "verdict"),
    [
        ({"measure": "model_se", "max": 0.35}, "inconclusive"),
        ({"measure": "model_se", "min": 1}, "inconclusive"),  # met by the wild one alone
        ({"measure": "bias", "value": 0}, "inconclusive"),
        ({"measure": "bias", "value": 0, "detect": 0.5}, "pass"),
        ({"measure": "bias", "min": -5, "max": 5}, "pass"),
    ],
)
def test_exact_values_and_bounds_with_a_wild_replicate(tmp_path, entry, verdict):
    assert judged(tmp_path, [entry], wild=[17]).verdicts.verdict[0] == verdict


@pytest.mark.parametrize(
    ("entry", "n", "verdict"),
    [
        ({"measure": "bias", "value": 0}, 4, "inconclusive"),
        ({"measure": "bias", "value": 0}, 30, "pass"),
        ({"measure": "bias", "value": 0, "detect": 5}, 4, "pass"),
        ({"measure": "bias", "value": 0, "mcse": 5}, N, "inconclusive"),
        ({"measure": "empirical_se", "value": 0.3}, 4, "inconclusive"),
        ({"measure": "empirical_se", "max": 30}, 30, "pass"),
        ({"measure": "model_se", "value": 125, "mcse": 60, "replicates": N}, N, "inconclusive"),
        ({"measure": "coverage", "value": 0.95}, 4, "inconclusive"),
        ({"measure": "coverage", "value": 0.95}, 30, "pass"),
    ],
)
def test_an_absurd_detectable_difference_is_inconclusive(tmp_path, entry, n, verdict):
    found = judged(tmp_path, [entry], estimate=B[:n], se=SE[:n]).verdicts
    assert found.verdict[0] == verdict
    assert ("absurd" in found.note[0]) == (verdict == "inconclusive")


@pytest.mark.parametrize(
    "estimate",
    [
        np.random.default_rng(1).exponential(size=N),
        np.random.default_rng(2).standard_t(8, size=N),
        1.0 * (NUMBER % 200 == 0),
        0.1 + 1e-17 * (NUMBER % 2) + (NUMBER == 5),
    ],
    ids=["skewed", "heavy tails", "a rare indicator", "constant but for rounding"],
)
def test_ordinary_estimates_are_not_wild(tmp_path, estimate):
    assert judged(tmp_path, estimate=estimate).wild.empty


def test_an_estimate_is_wild_by_its_error_where_the_truth_varies(tmp_path):
    truth = np.where(NUMBER == 3, 1000, NOISE)
    method = rows(estimate=truth + Z + 80 * (NUMBER == 9), truth=truth)
    assert list(outcome(tmp_path, {"m": method}).wild.replicate) == [9]

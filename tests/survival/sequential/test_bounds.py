"""Efficacy bounds against rpact, SciPy's quadrature, algebra and Brownian paths."""

import json
from math import inf, sqrt
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import norm

from simstudy.survival import SequentialDesign

CASES = json.loads((Path(__file__).parent / "reference/bounds.json").read_text())["cases"]


def observed(design, events, information=None):
    """The efficacy bounds, as a trial meets them."""
    seen = list(enumerate(zip(events, information or events, strict=True)))
    return [design.bounds(dict(seen[: k + 1]))[1] for k in range(len(seen))]


def size_of_two(first, second, share):
    """By SciPy's adaptive quadrature over the first look's z."""

    def second_crosses(z):
        return norm.pdf(z) * norm.sf((second - sqrt(share) * z) / sqrt(1 - share))

    return norm.sf(first) + integrate.quad(second_crosses, -9, first, epsabs=1e-12, limit=200)[0]


def obrien_fleming(fraction):
    return 2 * norm.sf(norm.isf(0.0125) / sqrt(fraction))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["spending"])
def test_planned_and_observed_bounds_are_those_of_rpact(case):
    rules = {key: value for key, value in case.items() if key not in ("bounds", "fractions")}
    events = [round(200 * share) for share in case["fractions"]]
    planned = SequentialDesign(planned_events=events, **rules)
    assert planned.planned_bounds == pytest.approx(case["bounds"], abs=1e-6)
    by_time = SequentialDesign(
        planned_events=[None] * len(events), information="observed", max_events=200, **rules
    )
    assert observed(by_time, events) == pytest.approx(case["bounds"], abs=1e-6)


@pytest.mark.parametrize("last", [253, 280, 315, 400])
def test_the_last_look_spends_what_is_left_whatever_its_events(last):
    design = SequentialDesign(
        planned_events=(252, 315), spending="obrien_fleming", information="observed"
    )
    first, second = observed(design, [252, last])
    assert norm.sf(first) == pytest.approx(obrien_fleming(0.8), abs=1e-12)
    assert size_of_two(first, second, 252 / last) == pytest.approx(0.025, abs=1e-9)


def test_a_given_last_bound_is_solved_again_for_the_same_total():
    design = SequentialDesign(
        planned_events=(24, 32), efficacy=[2.34, 2.012], futility=[0, 2.012], information="observed"
    )
    assert observed(design, [24, 32]) == pytest.approx([2.34, 2.012], abs=1e-8)
    lower, upper = design.bounds({0: (24, 24), 1: (27, 27)})
    assert lower == upper
    assert size_of_two(2.34, upper, 24 / 27) == pytest.approx(size_of_two(2.34, 2.012, 0.75))


def test_alpha_is_spent_by_events_and_the_correlation_is_by_the_information():
    design = SequentialDesign(planned_events=(50, 100), spending="pocock", information="observed")
    first, second = observed(design, [50, 100], [1.0, 5.0])
    assert norm.sf(first) == pytest.approx(0.025 * np.log(1 + (np.e - 1) / 2))
    assert size_of_two(first, second, 0.2) == pytest.approx(0.025, abs=1e-9)


def test_looks_that_coincide_are_one_test_at_their_joint_alpha():
    design = SequentialDesign(
        planned_events=(50, 75, 100), spending="pocock", information="observed"
    )
    assert observed(design, [40, 40, 40])[-1] == pytest.approx(norm.isf(0.025))
    first, _, last = observed(design, [50, 60, 60])
    assert size_of_two(first, last, 50 / 60) == pytest.approx(0.025, abs=1e-9)


def test_information_that_falls_gets_the_bound_of_bonferroni():
    design = SequentialDesign(planned_events=(50, 100), spending="pocock", information="observed")
    assert norm.sf(observed(design, [50, 100], [2.0, 1.5])).sum() == pytest.approx(0.025)


def test_a_look_may_spend_nothing():
    design = SequentialDesign(
        planned_events=(100, 252, 315), spending="obrien_fleming", spend_at=[2, 3]
    )
    assert design.planned_bounds == pytest.approx((inf, *CASES[0]["bounds"]), abs=1e-6)


def test_two_sided_bounds_with_a_binding_wedge_have_size_alpha_on_brownian_paths():
    design = SequentialDesign(
        planned_events=(1, 2, 3),
        spending="pocock",
        sides=2,
        alpha=0.1,
        futility=[0.7, 1.2],
        binding=True,
    )
    n = 400_000
    z = np.abs(np.random.default_rng(1).normal(size=(3, n)).cumsum(axis=0).T / np.sqrt([1, 2, 3]))
    crosses = z >= design.planned_bounds
    stop = np.argmax(crosses | (z < [0.7, 1.2, inf]), axis=1)
    assert crosses[np.arange(n), stop].mean() == pytest.approx(0.1, abs=3 * sqrt(0.09 / n))

"""Alpha spending functions, and the bounds that spend a given alpha at each look."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from simstudy.survival.sequential.crossing import SAME, START, after, bound_for, chance, deviate

Spending = Literal["obrien_fleming", "pocock", "hwang_shih_decani", "power"]
Numbers = tuple[float, ...]


def spent(spending: Spending, parameter: float, alpha: float, fraction: float) -> float:
    """The part of a one-sided `alpha` that may be spent by this `fraction` of the trial.

    The first two are Lan and DeMets's. `parameter` is gamma of the third, and rho of the last.
    """
    if not 0 < fraction < 1:
        return 0.0 if fraction <= 0 else alpha
    if spending == "obrien_fleming":
        return math.erfc(deviate(alpha / 2) / math.sqrt(2 * fraction))
    if spending == "pocock":
        return alpha * math.log1p((math.e - 1) * fraction)
    if spending == "power":
        return alpha * float(fraction**parameter)
    if parameter == 0:
        return alpha * fraction
    return alpha * math.expm1(-parameter * fraction) / math.expm1(-parameter)


@lru_cache(maxsize=4096)
def integrate(
    information: Numbers, given: Numbers, alphas: Numbers, futility: Numbers, sides: int
) -> tuple[Numbers, float]:
    """Each look's efficacy bound, and the probability of crossing any.

    A look that adds no information is the last one over again, so its bound is that look's, lowered
    to spend the alpha of both. One that has lost information is held to Bonferroni's bound.

    Args:
        given: each look's bound, or NaN where it is to be found.
        alphas: where a bound is to be found, the probability of having crossed one by that look.
        futility: the bounds that bind, or minus infinity.
    """
    bounds: list[float] = []
    going, total = START, 0.0
    held, lower, upper = 0.0, -math.inf, math.inf  # the latest look, not yet carried into `going`
    for now, bound, alpha, futile in zip(information, given, alphas, futility, strict=True):
        if now < held * (1 - SAME) or now <= 0:
            bound = deviate((alpha - total) / sides) if math.isnan(bound) else bound
            total += chance(START, 1.0, bound, sides)
        else:
            if now > held * (1 + SAME):
                going = after(going, held, lower, upper, sides, now) if held else START
                held, lower, upper = now, -math.inf, math.inf
            earlier = total - chance(going, held, upper, sides)
            if math.isnan(bound):
                bound = bound_for(going, held, alpha - earlier, sides) if alpha else math.inf
            upper = min(upper, max(bound, lower))
            lower = max(lower, futile)
            total = earlier + chance(going, held, upper, sides)
        bounds.append(bound)
    return tuple(bounds), total


def size_of(
    information: Sequence[float], efficacy: Numbers, futility: Numbers, sides: int
) -> float:
    """The probability of crossing one of the `efficacy` bounds before a `futility` bound."""
    return integrate(tuple(information), efficacy, (0.0,) * len(efficacy), futility, sides)[1]

"""A group sequential design: its rules, checked, and its bounds at each look."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf, isnan, nan
from typing import Literal

from simstudy.base.errors import InputError, require_choice
from simstudy.survival.sequential.crossing import deviate
from simstudy.survival.sequential.spending import Numbers, Spending, integrate, size_of, spent

MOST_LOOKS = 50
_LEAST_EFFICACY = 0.5  # a lower bound is a p-value, or has the sign of a log hazard ratio
_PARAMETERS = {"gamma": "hwang_shih_decani", "rho": "power"}


@dataclass(frozen=True, kw_only=True)
class SequentialDesign:
    """When a trial stops. Bounds are on the scale of z, which is large under the alternative.

    The attributes are the options of the estimator `sequential`, and these two.

    Attributes:
        planned_events: for each look its number of events, or None if it is cut by another rule.
        sides: 2 if z is the size of a statistic that may have either sign.

    Examples:
        >>> design = SequentialDesign(planned_events=(252, 315), spending="obrien_fleming")
        >>> [round(bound, 3) for bound in design.planned_bounds]
        [2.25, 2.025]
    """

    planned_events: Sequence[int | None]
    alpha: float = 0.025
    sides: int = 1
    efficacy: Sequence[float | None] | None = None
    futility: Sequence[float | None] | None = None
    binding: bool = False
    spending: Spending | None = None
    gamma: float | None = None
    rho: float | None = None
    spend_at: Sequence[int] | None = None
    information: Literal["planned", "observed"] = "planned"
    fractions: Sequence[float] | None = None
    max_events: int | None = None

    def __post_init__(self) -> None:
        require_choice("information", self.information, ("planned", "observed"))
        self._check_keys()
        self._check_lengths()
        self._check_information()
        self._check_bounds()

    @property
    def looks(self) -> int:
        return len(self.planned_events)

    @property
    def computes_bounds(self) -> bool:
        """Whether a bound rests on the joint distribution of the looks' statistics."""
        return self.spending is not None or self.information == "observed"

    @cached_property
    def futility_bounds(self) -> Numbers:
        """For each look; minus infinity where there is none."""
        given = [-inf if bound is None else bound for bound in self.futility or ()]
        return (*given, *[-inf] * (self.looks - len(given)))

    @cached_property
    def planned_bounds(self) -> Numbers:
        """The efficacy bounds at the planned information; infinite where there is none."""
        if self.efficacy is not None:
            return tuple(inf if bound is None else bound for bound in self.efficacy)
        alphas = tuple(self._alpha_by(k, share) for k, share in enumerate(self._fractions))
        unknown = (nan,) * self.looks
        return integrate(self._fractions, unknown, alphas, self._binding, self.sides)[0]

    def tests_efficacy(self, look: int) -> bool:
        """Whether a look, counted from 0, has an efficacy bound."""
        if self.efficacy is not None:
            return self.efficacy[look] is not None
        return self.spend_at is None or look + 1 in self.spend_at

    def z(self, p_value: float) -> float:
        """A p-value on the scale of the bounds."""
        return deviate(p_value / self.sides)

    def bounds(self, seen: Mapping[int, tuple[int, float]]) -> tuple[float, float]:
        """The futility and efficacy bounds of the latest look.

        Args:
            seen: the events and the information at each look that was analysed, counted from 0.
        """
        look = max(seen)
        lower, is_last = self.futility_bounds[look], look == self.looks - 1
        if self.information == "planned" or not (self.spending or is_last):
            return lower, self.planned_bounds[look]
        if self.spending:
            given = (nan,) * len(seen)
            alphas = tuple(self._alpha_by(k, self._elapsed(k, seen[k][0])) for k in seen)
        else:
            given = tuple(nan if k == look else self.planned_bounds[k] for k in seen)
            alphas = (self._planned_size,) * len(seen)
        information = tuple(each for _, each in seen.values())
        binding = tuple(self._binding[k] for k in seen)
        upper = integrate(information, given, alphas, binding, self.sides)[0][-1]
        if is_last and self.efficacy is not None and lower == self.efficacy[look]:
            lower = upper
        return lower, upper

    @cached_property
    def _fractions(self) -> Numbers:
        """The planned shares of the information; none if they are not known."""
        amounts = self.fractions or self.planned_events
        known = [amount for amount in amounts if amount is not None]
        if len(known) < self.looks:
            return (1.0,) if self.looks == 1 else ()
        return tuple(amount / known[-1] for amount in known)

    @cached_property
    def _binding(self) -> Numbers:
        return self.futility_bounds if self.binding else (-inf,) * self.looks

    @cached_property
    def _planned_size(self) -> float:
        return size_of(self._fractions, self.planned_bounds, self._binding, self.sides)

    def _elapsed(self, look: int, events: int) -> float:
        """How much of the trial has passed, for the spending function."""
        if self.fractions:
            return self._fractions[look]
        return events / (self.max_events or self.planned_events[-1] or inf)

    def _alpha_by(self, look: int, fraction: float) -> float:
        if self.spending is None or not self.tests_efficacy(look):
            return 0.0
        if look == self.looks - 1:
            return self.alpha
        parameter = self.gamma or self.rho or 0.0
        return self.sides * spent(self.spending, parameter, self.alpha / self.sides, fraction)

    def _check_keys(self) -> None:
        if (self.efficacy is None) == (self.spending is None):
            raise InputError(
                "give either `efficacy`, a bound for each look, or `spending`, such as "
                "obrien_fleming" + (", and not both" if self.spending else "")
            )
        if self.spending is not None:
            choices = ("obrien_fleming", "pocock", *_PARAMETERS.values())
            require_choice("spending", self.spending, choices)
        for key, owner in _PARAMETERS.items():
            if getattr(self, key) is None and self.spending == owner:
                raise InputError(f"{owner} needs its parameter, `{key}`", ("spending",))
            if getattr(self, key) is not None and self.spending != owner:
                raise InputError(f"belongs to `spending: {owner}`; leave it out", (key,))
        if self.spend_at is not None and self.spending is None:
            raise InputError("belongs to `spending`; in `efficacy`, write null", ("spend_at",))
        if self.binding and not any(bound is not None for bound in self.futility or ()):
            raise InputError("needs `futility` bounds", ("binding",))
        for key in ("binding", "fractions"):
            if getattr(self, key) and not self.computes_bounds:
                raise InputError("changes no bound that is given; leave it out", (key,))

    def _check_lengths(self) -> None:
        looks = self.looks
        if looks > MOST_LOOKS:
            raise InputError(f"a design may have {MOST_LOOKS} looks, but this one has {looks}")
        for key in ("efficacy", "futility", "fractions"):
            values = getattr(self, key)
            if values is None or len(values) in (looks, looks - (key == "futility")):
                continue
            there = f"are {looks} looks" if looks > 1 else "is one look: give the scenario `looks`"
            raise InputError(f"should have a value for each look, but there {there}", (key,))
        at = self.spend_at
        if at is not None and (looks not in at or not set(at) <= set(range(1, looks + 1))):
            raise InputError(f"should list looks from 1 to {looks}, with the last", ("spend_at",))

    def _check_information(self) -> None:
        shares = self.fractions
        if shares and (shares[-1] != 1 or any(a >= b for a, b in pairwise([0, *shares]))):
            raise InputError("should rise to 1, as in [0.5, 0.75, 1]", ("fractions",))
        by_events = self.spending and self.information == "observed" and not shares
        if self.max_events is not None and not by_events:
            raise InputError(
                "needs `spending` and `information: observed`, with no `fractions`", ("max_events",)
            )
        if by_events and not (self.max_events or self.planned_events[-1] or self.looks == 1):
            raise InputError(
                "the last look is not at a number of events, so give `max_events`, by which all "
                "of alpha is spent, or the `fractions` by which to spend"
            )
        if self.computes_bounds and not by_events and not self._fractions:
            raise InputError(
                "the looks are not all at numbers of events, so their information is not known; "
                "give its `fractions`, as in [0.5, 0.75, 1]"
            )

    def _check_bounds(self) -> None:
        for key in ("efficacy", "futility"):
            for bound in getattr(self, key) or ():
                if bound is not None and (isnan(bound) or (self.sides == 2 and bound < 0)):
                    raise InputError(
                        f"cannot be {bound}: a two-sided test's z is never negative. For a bound "
                        "on one side, give the method `alternative: benefit`",
                        (key,),
                    )
        for bound in self.efficacy or ():
            if bound is not None and bound < _LEAST_EFFICACY:
                raise InputError(
                    f"should be {_LEAST_EFFICACY} or more, but is {bound:g}. A bound is not a "
                    "p-value but its normal deviate, which is positive under the alternative: "
                    "1.96 for a one-sided 0.025",
                    ("efficacy",),
                )
        if self.efficacy and self.information == "observed" and self.efficacy[-1] is None:
            raise InputError("has no last bound to solve again", ("efficacy",))
        if not self._fractions and self.spending:
            return
        pairs = zip(self.futility_bounds, self.planned_bounds, strict=True)
        for look, (lower, upper) in enumerate(pairs, 1):
            if lower > upper and (look < self.looks or not self.spending):
                raise InputError(
                    f"{lower:g} lies above the efficacy bound of look {look}, {upper:.4g}",
                    ("futility",),
                )
            if self.spending and upper < 1e-6:
                raise InputError(
                    f"stops so many trials that alpha cannot be spent at look {look}; lower it",
                    ("futility",),
                )

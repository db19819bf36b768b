"""The keys `n` and `allocation`, and the arms' shares."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simstudy.base.errors import InputError
from simstudy.base.spec import Count, Number, Spec
from simstudy.scenario.allocation.rules import (
    Allocation,
    Blocks,
    Exact,
    Propensity,
    Random,
    exact_counts,
)
from simstudy.scenario.covariates.coefficients import coefficients
from simstudy.scenario.covariates.distributions import Covariates
from simstudy.scenario.identity import canonical, drop_zeros
from simstudy.scenario.parameters import (
    ByArm,
    ByLevel,
    PerArm,
    either,
    in_arm,
    is_mapping,
    one_of,
    sums_to_one,
    under,
    walk,
)
from simstudy.survival.sample import Floats

if TYPE_CHECKING:
    from simstudy.scenario.topics import ScenarioSpec

MAX_SUBJECTS = 10_000_000


class AllocationSpec(Spec):
    """Allocation in permuted blocks, or by a logistic propensity."""

    blocks: Annotated[Count, Field(le=10_000)] | None = Field(
        None, description="The size of the permuted blocks."
    )
    propensity: dict[str, PerArm[ByLevel[Number]]] | None = Field(
        None, description="For each covariate, its log odds ratio for an arm against the reference."
    )
    intercept: PerArm[Number] | None = Field(
        None, description="The propensity's intercept; left out, it gives the arms their shares."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "blocks", "propensity")
        if self.propensity == {}:
            raise InputError("should name a covariate", ("propensity",))
        if self.blocks and self.intercept is not None:
            raise InputError("belongs with 'propensity', not with 'blocks'", ("intercept",))
        return self


if TYPE_CHECKING:
    _Allocation = Literal["exact", "random"] | AllocationSpec
else:
    _Allocation = either(is_mapping, AllocationSpec, Literal["exact", "random"])


class AllocationKeys(Spec):
    """This topic's keys under `scenario:`."""

    n: Annotated[Count, Field(le=MAX_SUBJECTS)] | None = Field(
        None, description="The number of subjects in all arms together."
    )
    allocation: _Allocation = Field(
        "exact", description="exact, random, {blocks: SIZE} or {propensity: {COVARIATE: LOG_OR}}."
    )


def arm_shares(spec: "ScenarioSpec") -> tuple[float, ...]:
    """Each arm's share, with those that are left out filled in."""
    given = [arm.share for arm in spec.arms.values()]
    rest = 1 - sum(share or 0 for share in given)
    if None in given and rest < 1e-9:
        raise InputError("the shares leave nothing for the arms without one", ("arms",))
    shares = tuple(rest / given.count(None) if share is None else share for share in given)
    sums_to_one(shares, "arms' shares", "arms")
    return tuple(round(share / sum(shares), 12) for share in shares)


def check(spec: "ScenarioSpec") -> None:
    """Refuse what does not fit the other keys."""
    keys, shares = spec.allocation, arm_shares(spec)
    by_propensity = isinstance(keys, AllocationSpec) and keys.propensity is not None
    all_may_wait = any(arm.start for arm in spec.arms.values()) and not by_propensity
    for position, label in enumerate(spec.arms):
        if shares[position] == 0 and not (position == 0 and all_may_wait):
            raise InputError("should be greater than 0", ("arms", label, "share"))
    if not isinstance(keys, AllocationSpec) or not by_propensity:
        return
    if len(spec.arms) == 1:
        raise InputError("a propensity needs two arms", ("allocation", "propensity"))
    for path, value in walk(spec.covariates, ("covariates",)):
        if isinstance(value, ByArm) and path[2] != "log_hr":
            raise InputError("cannot differ by arm when a propensity decides the arm", path)
    if keys.intercept is not None and len(set(shares)) > 1:
        path = "allocation", "intercept"
        raise InputError("decides the arms' shares, so give it or 'share', not both", path)


def build(spec: "ScenarioSpec", covariates: Covariates) -> Allocation:
    """The rule. A propensity's intercepts or shares are still to be calibrated."""
    keys, arms = spec.allocation, tuple(spec.arms)
    shares = np.array(arm_shares(spec)) / sum(arm_shares(spec))
    if not isinstance(keys, AllocationSpec):
        return _exact(shares, spec.n or 0, arms) if keys == "exact" else Random(shares=shares)
    if keys.blocks:
        return _blocks(shares, keys.blocks)
    with under("allocation", "propensity"):
        slopes = [coefficients(covariates, keys.propensity or {}, arm) for arm in arms[1:]]
    return Propensity(
        shares=shares,
        intercepts=np.array([0.0, *(in_arm(keys.intercept, arm) or 0.0 for arm in arms[1:])]),
        slopes=np.array([np.zeros(len(covariates.columns)), *slopes]),
    )


def _exact(shares: Floats, n: int, arms: tuple[str, ...]) -> Exact:
    counts = exact_counts(shares, n)
    if (empty := (counts == 0) & (shares > 0)).any():
        raise InputError(f"leaves the arm '{arms[empty.argmax()]}' empty", ("n",))
    return Exact(shares=counts / n, pattern=np.arange(len(counts)).repeat(counts))


def _blocks(shares: Floats, size: int) -> Blocks:
    counts = exact_counts(shares, size)
    if np.abs(counts / size - shares).max() > 0.001:
        message = f"a block of {size} cannot hold the arms in their shares"
        raise InputError(message, ("allocation", "blocks"))
    return Blocks(shares=counts / size, pattern=np.arange(len(counts)).repeat(counts))


def simplify(spec: "ScenarioSpec", content: dict[str, Any]) -> None:
    """For the identity: state every arm's share, or none if they are equal."""
    drop_zeros(content.get("allocation"), "propensity")
    shares = arm_shares(spec)
    for (_, arm), share in zip(content["arms"], shares, strict=True):
        arm["share"] = canonical(share)
        if len(set(shares)) == 1:
            del arm["share"]

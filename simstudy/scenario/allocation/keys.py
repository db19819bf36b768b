"""The keys `n` and `allocation`, and the arms' shares."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simstudy.base.errors import InputError
from simstudy.base.spec import Count, Number, Spec
from simstudy.scenario.allocation.balanced import Minimisation, StratifiedBlocks
from simstudy.scenario.allocation.factors import check_strata, coding, exact_members, level_counts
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
    Labels,
    PerArm,
    Share,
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
    """Allocation in permuted blocks, by minimisation, or by a logistic propensity."""

    blocks: Annotated[Count, Field(le=10_000)] | None = Field(
        None, description="The size of the permuted blocks."
    )
    strata: Labels = Field((), description="With blocks: each stratum of these has its own.")
    stratum_sizes: Literal["random", "exact"] = Field(
        "random", description="With strata: exact gives each its expected number of subjects."
    )
    minimise: Labels | None = Field(None, description="The covariates to balance by minimisation.")
    p: Share = Field(0.8, description="With minimise: the chance of the arm that balances best.")
    propensity: dict[str, PerArm[ByLevel[Number]]] | None = Field(
        None, description="For each covariate, its log odds ratio for an arm against the reference."
    )
    intercept: PerArm[Number] | None = Field(
        None, description="The propensity's intercept; left out, it gives the arms their shares."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "blocks", "propensity", "minimise")
        rule = "blocks" if self.blocks else "propensity" if self.minimise is None else "minimise"
        if not getattr(self, rule):
            raise InputError("should name a covariate", (rule,))
        for key, owner in (("intercept", "propensity"), ("strata", "blocks"), ("p", "minimise")):
            if key in self.model_fields_set and getattr(self, key) is not None and owner != rule:
                raise InputError(f"belongs with '{owner}', not with '{rule}'", (key,))
        if self.stratum_sizes == "exact" and not self.strata:
            raise InputError("belongs with 'strata'", ("stratum_sizes",))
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
        "exact",
        description="exact, random, {blocks: SIZE}, {minimise: [COVARIATE]} or "
        "{propensity: {COVARIATE: LOG_OR}}.",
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
    if isinstance(keys, AllocationSpec) and (keys.strata or keys.minimise):
        _check_balanced(spec, keys, shares)
    if not isinstance(keys, AllocationSpec) or not by_propensity:
        return
    if len(spec.arms) == 1:
        raise InputError("a propensity needs two arms", ("allocation", "propensity"))
    _refuse_covariates_by_arm(spec, "a propensity decides")
    if keys.intercept is not None and len(set(shares)) > 1:
        path = "allocation", "intercept"
        raise InputError("decides the arms' shares, so give it or 'share', not both", path)


def _check_balanced(spec: "ScenarioSpec", keys: AllocationSpec, shares: tuple[float, ...]) -> None:
    path = "allocation", "strata" if keys.strata else "minimise"
    if len(shares) == 1:
        raise InputError("needs two arms", path)
    if spec.entry:
        raise InputError("cannot keep its balance when 'entry' replaces subjects", path)
    _refuse_covariates_by_arm(spec, "covariates decide")
    if keys.minimise and np.ptp(shares) > 1e-9:
        raise InputError("needs arms of equal shares; use 'blocks' with 'strata'", path)
    if keys.minimise and keys.p < 1 / len(shares):
        raise InputError(f"should be at least 1/{len(shares)}, pure chance", ("allocation", "p"))


def _refuse_covariates_by_arm(spec: "ScenarioSpec", decides: str) -> None:
    for path, value in walk(spec.covariates, ("covariates",)):
        if isinstance(value, ByArm) and path[2] not in ("log_hr", "log_time_ratio"):
            raise InputError(f"cannot differ by arm when {decides} the arm", path)


def build(spec: "ScenarioSpec", covariates: Covariates) -> Allocation:
    """The rule. A propensity's intercepts or shares are still to be calibrated."""
    keys, arms = spec.allocation, tuple(spec.arms)
    shares = np.array(arm_shares(spec)) / sum(arm_shares(spec))
    if not isinstance(keys, AllocationSpec):
        if keys == "random":
            return Random(shares=shares)
        return _exact(shares, spec.n or 0, arms, shuffled=spec.cluster_size > 1)
    if keys.blocks:
        blocks = _blocks(shares, keys.blocks)
        return _stratified(blocks, keys, covariates, spec.n or 0) if keys.strata else blocks
    if keys.minimise:
        with under("allocation", "minimise"):
            factors = level_counts(keys.minimise, covariates)
        return Minimisation(
            shares=shares, factors=factors, coding=coding(factors, covariates), p=keys.p
        )
    with under("allocation", "propensity"):
        slopes = [coefficients(covariates, keys.propensity or {}, arm) for arm in arms[1:]]
    return Propensity(
        shares=shares,
        intercepts=np.array([0.0, *(in_arm(keys.intercept, arm) or 0.0 for arm in arms[1:])]),
        slopes=np.array([np.zeros(len(covariates.columns)), *slopes]),
    )


def _exact(shares: Floats, n: int, arms: tuple[str, ...], shuffled: bool) -> Exact:
    counts = exact_counts(shares, n)
    if (empty := (counts == 0) & (shares > 0)).any():
        raise InputError(f"leaves the arm '{arms[empty.argmax()]}' empty", ("n",))
    pattern = np.arange(len(counts)).repeat(counts)
    return Exact(shares=counts / n, pattern=pattern, shuffled=shuffled)


def _blocks(shares: Floats, size: int) -> Blocks:
    counts = exact_counts(shares, size)
    if np.abs(counts / size - shares).max() > 0.001:
        message = f"a block of {size} cannot hold the arms in their shares"
        raise InputError(message, ("allocation", "blocks"))
    return Blocks(shares=counts / size, pattern=np.arange(len(counts)).repeat(counts))


def _stratified(
    blocks: Blocks, keys: AllocationSpec, covariates: Covariates, n: int
) -> StratifiedBlocks:
    with under("allocation", "strata"):
        factors = level_counts(keys.strata, covariates)
        check_strata(factors)
    with under("allocation", "stratum_sizes"):
        members = exact_members(factors, covariates, n) if keys.stratum_sizes == "exact" else None
    return StratifiedBlocks(
        shares=blocks.shares,
        factors=factors,
        coding=coding(factors, covariates),
        block=np.bincount(blocks.pattern),
        members=members,
    )


def simplify(spec: "ScenarioSpec", content: dict[str, Any]) -> None:
    """For the identity: state every arm's share, or none if they are equal."""
    drop_zeros(content.get("allocation"), "propensity")
    for key in ("strata", "minimise"):
        if getattr(spec.allocation, key, None):
            content["allocation"][key].sort()
    shares = arm_shares(spec)
    for (_, arm), share in zip(content["arms"], shares, strict=True):
        arm["share"] = canonical(share)
        if len(set(shares)) == 1:
            del arm["share"]

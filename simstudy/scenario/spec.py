"""The mapping under `scenario:`."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import BeforeValidator, Field, model_validator

from simstudy.base.errors import InputError, unknown
from simstudy.base.spec import Count, Number, Positive, Spec
from simstudy.scenario.keys.covariates import CovariateSpec, Labels
from simstudy.scenario.keys.fields import (
    MAX_ARMS,
    MAX_COVARIATES,
    MAX_SUBJECTS,
    ByLevel,
    Effect,
    Function,
    PerArm,
    Share,
    either,
    one_of,
    pieces,
    sums_to_one,
)
from simstudy.scenario.keys.hazards import FrailtySpec, HazardSpec
from simstudy.scenario.keys.observation import AccrualSpec, CensoringSpec, CutoffSpec


class ArmSpec(Spec):
    """One arm. The first is the reference."""

    share: Share | None = Field(
        None, description="Its share of the subjects; arms without one split the rest equally."
    )
    hazard: HazardSpec | None = Field(
        None, description="Its hazard where all covariates are zero; left out, the reference's."
    )
    hazard_ratio: Effect | None = Field(
        None, description="Multiplies the reference's hazard: a number, or {breaks, values}."
    )
    log_hr: Effect | None = Field(None, description="In place of hazard_ratio: its logarithm.")
    start: HazardSpec | None = Field(
        None, description="The wait for this treatment, spent in the reference arm."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.hazard, self.hazard_ratio, self.log_hr) != (None, None, None):
            one_of(self, "hazard", "hazard_ratio", "log_hr")
        if self.log_hr is not None and max(map(abs, pieces(self.log_hr)[0])) > 50:
            raise InputError("should lie between -50 and 50", ("log_hr",))
        ratios = self.ratio()[0]
        if min(ratios) < 0 or max(ratios) == 0:
            raise InputError("should be greater than 0", ("hazard_ratio",))
        return self

    def ratio(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The hazard ratio's values and breaks."""
        if self.log_hr is None:
            return pieces(1.0 if self.hazard_ratio is None else self.hazard_ratio)
        values, breaks = pieces(self.log_hr)
        return tuple(map(math.exp, values)), breaks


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


def _is_mapping(value: Any) -> bool:
    return isinstance(value, Mapping | Spec)


def _empty_if_none(value: Any) -> Any:
    return {} if value is None else value


_Correlation = Annotated[Number, Field(gt=-1, lt=1)]
_Arm = Annotated[ArmSpec, BeforeValidator(_empty_if_none)]
_Constant = Literal["log_hazard_ratio", "hazard_ratio", "event_share", "censored_share"]
if TYPE_CHECKING:
    _Allocation = Literal["exact", "random"] | AllocationSpec
    _Correlations = float | dict[str, dict[str, float]]
    _Arms: TypeAlias = Any
    _Truth: TypeAlias = Any
else:
    _Allocation = either(_is_mapping, AllocationSpec, Literal["exact", "random"])
    _Correlations = either(_is_mapping, dict[str, dict[str, _Correlation]], _Correlation)
    _Arms = either(lambda value: isinstance(value, list | tuple), Labels, dict[str, _Arm])
    _Truth = either(_is_mapping, dict[_Constant, Number], Function)


class ScenarioSpec(Spec):
    """How the data of one replicate come about."""

    n: Annotated[Count, Field(le=MAX_SUBJECTS)] | None = Field(
        None, description="The number of subjects in all arms together."
    )
    arms: _Arms = Field(
        {}, description="Each arm by its label, the reference first. With a generator, a list."
    )
    allocation: _Allocation = Field(
        "exact", description="exact, random, {blocks: SIZE} or {propensity: {COVARIATE: LOG_OR}}."
    )
    covariates: Annotated[dict[str, CovariateSpec], BeforeValidator(_empty_if_none)] = Field(
        {}, description="Each covariate by its name."
    )
    correlation: _Correlations = Field(
        0.0, description="Of the covariates' Gaussian copula: one number, or {x: {z: 0.5}}."
    )
    frailty: FrailtySpec | None = Field(None, description="An unseen factor on each hazard.")
    censoring: CensoringSpec | None = Field(None, description="Dropout, timed from entry.")
    accrual: AccrualSpec | None = Field(None, description="When subjects join, in calendar time.")
    cutoff: CutoffSpec | None = Field(None, description="When the data are analysed.")
    follow_up: Positive | None = Field(None, description="The most for any one subject.")
    entry: HazardSpec | None = Field(
        None, description="Delayed entry: a subject whose event comes earlier is never seen."
    )
    rounding: Annotated[Number, Field(ge=0)] | None = Field(
        None, description="Times are rounded up to a multiple of this, which makes ties."
    )
    generator: Function | None = Field(
        None, description="file.py:function that returns the sample, in place of the keys above."
    )
    options: dict[str, Any] = Field({}, description="The generator's own arguments.")
    truth: _Truth | None = Field(
        None, description="A generator's true values: numbers by estimand, or file.py:function."
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_stray_options(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("generator") is not None:
            for key in data:
                if key not in cls.model_fields:
                    message = unknown("key", key, ("generator", "n", "arms", "options", "truth"))
                    raise InputError(f"{message}. The generator's own go under 'options'", (key,))
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, limit in (("arms", MAX_ARMS), ("covariates", MAX_COVARIATES)):
            if len(getattr(self, key)) > limit:
                raise InputError(f"has more than the limit of {limit} {key}", (key,))
        own = ("generator", "options", "truth")
        for key, field in type(self).model_fields.items():
            if getattr(self, key) == field.default or key in ("n", "arms"):
                continue
            if self.generator is None and key in own:
                raise InputError("belongs with a 'generator'", (key,))
            if self.generator is not None and key not in own:
                raise InputError("is not used with a generator; pass it under 'options'", (key,))
        if self.generator is not None:
            if self.arms and isinstance(self.arms, dict):
                raise InputError("with a generator, should be a list of labels", ("arms",))
        elif self.n is None or not self.arms:
            raise InputError(f"'{'arms' if self.n else 'n'}' is missing")
        elif not isinstance(self.arms, dict):
            raise InputError("should map each arm's label to its keys", ("arms",))
        return self

    def shares(self) -> tuple[float, ...]:
        """Each arm's share, with those that are left out filled in."""
        given = [arm.share for arm in self.arms.values()]
        rest = 1 - sum(share or 0 for share in given)
        if None in given and rest < 1e-9:
            raise InputError("the shares leave nothing for the arms without one", ("arms",))
        shares = tuple(rest / given.count(None) if share is None else share for share in given)
        sums_to_one(shares, "arms' shares", "arms")
        return tuple(round(share / sum(shares), 12) for share in shares)


def families() -> dict[str, dict[str, type[Spec]]]:
    """For each kind of mapping that has a `family`, the model of each family."""
    kinds = {
        "hazard": HazardSpec,
        "covariate": CovariateSpec,
        "censoring": CensoringSpec,
        "frailty": FrailtySpec,
    }
    return {
        kind: {
            get_args(model.model_fields["family"].annotation)[0]: model
            for model in get_args(get_args(union)[0])
        }
        for kind, union in kinds.items()
    }

"""The top-level keys of a study file."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from simstudy.base.errors import InputError
from simstudy.base.spec import Count, Number, Positive, Probability, Spec, Whole
from simstudy.study.along import Along
from simstudy.study.measures import MeasureName, summary_measures
from simstudy.study.table import TableSpec

MAX_REPLICATES = 100_000_000
Replicates = Annotated[Count, Field(le=MAX_REPLICATES)]


class EstimandSpec(Spec):
    """A quantity whose true value the scenario computes."""

    name: str = Field(description="A built-in estimand, or one that a generator's truth names.")
    arm: str | None = None
    reference: str | None = None
    time: Annotated[Number, Field(ge=0)] | None = None
    survival: Probability | None = None
    average: Literal["crude", "population", "sample", "pattern", "overlap"] = "crude"
    over: str | None = None
    at: dict[str, float | str] = {}
    covariate: str | None = None
    adjusted_for: tuple[str, ...] | None = None
    interval: tuple[float, float] | None = None
    strata: tuple[str, ...] = ()
    time_varying: dict[str, Literal["time", "log"] | tuple[Positive, ...]] | None = None
    cause: str | None = None
    trim: Annotated[Number, Field(ge=0, lt=0.5)] | None = None
    frailty: Literal["gamma", "lognormal"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data


class MethodSpec(Spec):
    """An estimator and its options."""

    model_config = ConfigDict(extra="allow")

    estimator: Any = Field(description="A built-in's name, file.py:function or file.R:function.")
    alpha: Probability | None = Field(None, description="In place of the study's.")
    truth: Number | dict[str, Number] | None = Field(
        None, description="The main target's true value, or a value for each target."
    )
    estimand: EstimandSpec | None = Field(None, description="What the main target estimates.")
    null_value: Number | dict[str, Number] | None = Field(
        None,
        description="The margin: the main target's value under the null, or one for each target.",
    )
    on_warning: Literal["fail", "keep"] = Field(
        "fail", description="Whether a result that came with a warning counts as a failure."
    )


class Precision(Spec):
    """Run each scenario until a measure's Monte Carlo standard error is small enough."""

    measure: MeasureName
    mcse: Positive
    method: str | None = Field(None, description="Left out, every method that has the measure.")
    target: str | None = Field(None, description="Left out, the method's main target.")
    min: Replicates = Field(200, description="The least number of replicates.")
    max: Replicates = Field(100_000, description="The greatest number of replicates.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise InputError(f"min ({self.min}) exceeds max ({self.max})", ("min",))
        return self


class StudySpec(Spec):
    """A simulation study: scenarios, methods, and what is expected of them."""

    name: str = Field("study", description="Names the results folder. Left out, the file's name.")
    title: str = Field("", description="The report's heading.")
    aims: str = Field("", description="What the study asks, for the report.")
    notes: str = Field("", description="Shown under every table.")
    source: str = Field("", description="Where the values under `expect` were published.")
    seed: Annotated[Whole, Field(ge=0)] = 1
    replicates: Replicates = 1000
    precision: Precision | None = None
    alpha: Probability = 0.05
    along: Along = Field(
        (), description="The times at which curves are judged: a list, or start, stop and points."
    )
    common_random_numbers: bool = Field(
        False, description="Whether all scenarios draw from the same random numbers."
    )
    time_limit: Positive | None = Field(None, description="Seconds for one method on one sample.")
    scenario: dict[str, Any] = Field({}, description="The base that cases and grid vary.")
    cases: dict[str, dict[str, Any] | None] = Field(
        {}, description="Name to dotted paths and their values; crossed with the grid."
    )
    grid: dict[str, Any] = Field({}, description="Dotted path to its list of values.")
    exclude: list[dict[str, Any]] = Field([], description="Combinations to leave out.")
    methods: dict[str, Any] = Field(description="Label to an estimator and its options.")
    measures: dict[str, Any] = Field(
        {}, description="Name to file.py:function, from a target's rows to a number."
    )
    reference_method: str | None = Field(None, description="What relative precision is against.")
    compare: list[tuple[str, str]] = Field([], description="Pairs of methods to set side by side.")
    expect: Any = Field(None, description="Published values and bounds, for `simstudy check`.")
    tables: list[TableSpec] = Field([], description="The tables' rows, columns and measures.")

    @property
    def summary_measures(self) -> list[str]:
        """The measures that this study's summary may hold."""
        return summary_measures(self.measures, has_along=bool(self.along))

    @model_validator(mode="before")
    @classmethod
    def _as_people_write(cls, data: Any) -> Any:
        """A key with nothing under it is left out; a lone table or exclusion is a list of one."""
        if not isinstance(data, dict):
            return data
        data = {k: v for k, v in data.items() if v is not None or k not in _MAY_BE_EMPTY}
        lone = {
            key: [data[key]] for key in ("tables", "exclude") if isinstance(data.get(key), dict)
        }
        return data | lone


_MAY_BE_EMPTY = (
    "along",
    "title",
    "aims",
    "notes",
    "source",
    "cases",
    "grid",
    "exclude",
    "compare",
    "tables",
    "measures",
)

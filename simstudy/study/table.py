"""A table's layout, as a study states it under `tables`."""

import re
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from simstudy.base.errors import InputError, unknown
from simstudy.base.spec import Spec, Whole
from simstudy.measures.builtin import SECONDS
from simstudy.study.measures import MeasureName, require_measure, summary_measures

DIMENSIONS = ("scenario", "method", "target", "measure")
"""What may run down or across a table, besides the varied paths."""
ErrorStyle = Literal["brackets", "footnote", "none"]


def _latex_label(label: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9:._-]*", label):
        raise ValueError("should hold only letters, digits and : . _ -, as in tab:power")
    return label


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Names = Annotated[list[str], BeforeValidator(_listed)]
SomeNames = Annotated[list[str], Field(min_length=1), BeforeValidator(_listed)]
SomeMeasures = Annotated[list[MeasureName], Field(min_length=1), BeforeValidator(_listed)]


class TableSpec(Spec):
    """One table. Nothing is averaged: what `rows` and `columns` leave out is added to them."""

    title: str = Field("", description="The caption. Left out, the names of the measures.")
    rows: Names | None = Field(
        None,
        description="What runs down the table, outermost first: varied paths, case, scenario, "
        "method, target or measure. Left out, the varied paths.",
    )
    columns: Names | None = Field(
        None,
        description="What runs across the table, from the same names as rows. Left out, measure "
        "and method.",
    )
    measures: SomeMeasures | None = Field(
        None, description="The measures to show, in order. Left out, rejection, coverage and bias."
    )
    methods: SomeNames | None = Field(
        None, description="The labels of the methods to show, in order. Left out, all."
    )
    targets: Literal["all"] | SomeNames | None = Field(
        None,
        description="The labels of the targets to show, or all. Left out, each method's main "
        "target and those with a published value.",
    )
    where: dict[str, Any] = Field(
        {}, description="Keep the scenarios with these varied values. A list offers alternatives."
    )
    digits: Annotated[Whole, Field(ge=0, le=10)] | None = Field(
        None, description="Decimal places. Left out, they follow the Monte Carlo standard error."
    )
    mcse: ErrorStyle | None = Field(
        None,
        description="Where the Monte Carlo standard errors go: in brackets, in a footnote that "
        "gives the largest, or none. Left out, in brackets.",
    )
    label: Annotated[str, AfterValidator(_latex_label)] = Field(
        "",
        description="LaTeX's label, such as tab:power, which also names the table's files. Left "
        "out, it is made from the study's name and the title.",
    )


def check_table(
    table: TableSpec,
    varied: Sequence[str],
    methods: Sequence[str],
    measures: Sequence[str] | None = None,
) -> None:
    """Refuse a layout that names what the study does not have, or names something twice."""
    placed: set[str] = set()
    _check_names("rows", table.rows, "dimension", (*varied, *DIMENSIONS), placed)
    _check_names("columns", table.columns, "dimension", (*varied, *DIMENSIONS), placed)
    _check_names("methods", table.methods, "method", methods, set())
    for position, name in enumerate(table.measures or ()):
        valid = [*(measures or summary_measures()), SECONDS.name]
        require_measure(name, valid, ("measures", position))
    _check_names("measures", table.measures, "measure", table.measures or (), set())
    for path in table.where:
        if path not in varied:
            raise InputError(unknown("varied path", path, varied), ("where", path))


def _check_names(
    key: str, names: Iterable[str] | None, kind: str, valid: Sequence[str], seen: set[str]
) -> None:
    for position, name in enumerate(names or ()):
        if name not in valid:
            raise InputError(unknown(kind, name, valid), (key, position))
        if name in seen:
            raise InputError(f"the table names the {kind} '{name}' twice", (key, position))
        seen.add(name)

"""From a sample and the names of terms to the arrays that a regression fits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.regression.episodes import check_cuts, period_labels, split_episodes
from simstudy.survival.regression.risk_sets import START, RiskSets
from simstudy.survival.sample import Booleans, Floats, Integers, Sample
from simstudy.survival.terms.design import (
    as_names,
    design_of,
    find_term,
    parse_strata,
    read_terms,
    stratum_codes,
)
from simstudy.survival.terms.parse import ARM, Aliases, Factor, Term, distinct, parse_model, term_of

TimeVarying = Mapping[str, Literal["time", "log"] | float | Sequence[float]]
"""Term to the form of its effect: b + c t (`time`), b + c log t (`log`), or steps at cut points."""
Forms = tuple[tuple[str, str | tuple[float, ...]], ...]

MOST_CELLS = 50_000_000
"""The limit on (rows at risk, summed over event times) x columns, for `time` and `log` effects."""


class Column(NamedTuple):
    """What one coefficient multiplies: the design's column `base`, times a function of time.

    Attributes:
        arm: the arm that the coefficient compares with the reference, if it does.
        period: the times (start, stop] outside which the column is zero.
        trend: `time` or `log`, where the column is multiplied by t or by log t.
    """

    name: str
    term: str
    base: str
    position: int
    arm: int | None
    period: tuple[float, float] | None = None
    trend: str | None = None


@dataclass(frozen=True)
class Formula:
    """A model's terms, the arm first, and the factors that make its strata."""

    terms: tuple[Term, ...]
    strata: tuple[Factor, ...] = ()

    @cached_property
    def names(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Those of the terms, and those of the strata."""
        return tuple(term.name for term in self.terms), tuple(by.name for by in self.strata)


class Model(NamedTuple):
    """The rows to fit. With time-varying effects, `rows` gives each one's row in the sample."""

    formula: Formula
    terms: tuple[str, ...]
    stratified_by: tuple[str, ...]
    time_varying: Forms
    columns: tuple[Column, ...]
    names: tuple[str, ...]
    x: Floats
    time: Floats
    event: Booleans
    entry: Floats | None
    strata: Integers | None
    rows: Integers | None = None

    @property
    def adjusted_for(self) -> tuple[str, ...]:
        """The terms and strata other than the arm."""
        return tuple(term for term in self.terms + self.stratified_by if term != "arm")


def cox_formula(data: Sample, covariates: Sequence[str], strata: Sequence[str]) -> Formula:
    """The arm and then the covariates, less the main effects of those that make the strata."""
    values, _, aliases = data._variables
    compared = len(data.arms) > 1
    return _cox_formula(as_names(covariates), as_names(strata), tuple(values), aliases, compared)


def unstratified_formula(data: Sample, covariates: Sequence[str]) -> Formula:
    """The arm and then the covariates."""
    read_terms(data, covariates)  # refuses strata
    return cox_formula(data, covariates, ())


def build_model(data: Sample, formula: Formula, time_varying: TimeVarying | None = None) -> Model:
    """The arrays of a formula, with follow-up split where an effect changes with time."""
    design = design_of(data, formula.terms)
    terms, stratified_by = formula.names
    for term in terms:
        if term not in design.terms:
            raise Undefined(f"{term} is constant: it has a category with only one level")
    forms = _forms(data, time_varying, formula.terms) if time_varying else ()
    columns, names = _columns(design.names, design.terms, forms, len(data.arms) > 1)
    codes = stratum_codes(data, formula.strata) if formula.strata else None
    model = Model(
        formula=formula,
        terms=terms,
        stratified_by=stratified_by,
        time_varying=forms,
        columns=columns,
        names=names,
        x=design.matrix,
        time=data.time,
        event=data.event,
        entry=data.entry,
        strata=codes,
    )
    if not forms:
        return model
    if any(column.trend for column in columns):
        model = _split_at_events(model)
    else:
        cuts = sorted({float(cut) for _, form in forms for cut in form})
        split = split_episodes(data.time, data.event, cuts, data.entry, codes)
        model = model._replace(
            time=split.time,
            event=split.event,
            entry=split.entry,
            strata=split.strata,
            rows=split.rows,
        )
    return model._replace(x=values_at(columns, design.matrix[model.rows], model.time))


def values_at(columns: Sequence[Column], design: Floats, time: Floats) -> Floats:
    """The model's columns at `time`, from as many rows of the design, or from one."""
    x = np.empty((len(time), len(columns)))
    for j, column in enumerate(columns):
        x[:, j] = design[:, column.position]
        if column.trend:
            x[:, j] *= log_times(time) if column.trend == "log" else time
        elif column.period:
            start, stop = column.period
            x[:, j] *= (time <= stop) & ((time > start) | (start == 0))
    return x


def log_times(time: Floats) -> Floats:
    """The logarithms of event times."""
    if not time.all():
        raise Undefined("an event at time zero has no log time")
    return np.log(time)


@lru_cache(maxsize=256)
def _cox_formula(
    covariates: tuple[str, ...],
    strata: tuple[str, ...],
    known: tuple[str, ...],
    aliases: Aliases,
    compared: bool,
) -> Formula:
    terms, inside = parse_model(covariates, known, aliases)
    by = tuple(dict.fromkeys(parse_strata(strata, known, aliases) + inside))
    absorbed = [term_of(factor).identity for factor in by]
    terms = distinct((ARM,) * compared + terms)
    return Formula(tuple(term for term in terms if term.identity not in absorbed), by)


def _forms(data: Sample, time_varying: TimeVarying, terms: tuple[Term, ...]) -> Forms:
    forms: dict[str, str | tuple[float, ...]] = {}
    for text, form in time_varying.items():
        term = find_term(data, text, terms).name
        if isinstance(form, str):
            require_choice("function of time", form, ("time", "log"))
            forms[term] = form
            continue
        cuts = forms[term] = tuple(np.array(form, float, ndmin=1).tolist())
        check_cuts(cuts)
        if not cuts or cuts[0] == 0:
            raise InputError(f"the effect of {term} needs cut points after time 0")
    return tuple(forms.items())


@lru_cache(maxsize=256)
def _columns(
    names: tuple[str, ...], terms: tuple[str, ...], forms: Forms, compared: bool
) -> tuple[tuple[Column, ...], tuple[str, ...]]:
    columns: list[Column] = []
    for j, (name, term) in enumerate(zip(names, terms, strict=True)):
        column = Column(
            name=name,
            term=term,
            base=name,
            position=j,
            arm=j + 1 if compared and term == "arm" else None,
        )
        form = dict(forms).get(term)
        if isinstance(form, tuple):
            periods = zip(period_labels(form), pairwise((0.0, *form, math.inf)), strict=True)
            columns += [column._replace(name=name + label, period=span) for label, span in periods]
            continue
        columns.append(column)
        if form:
            suffix = ":log(time)" if form == "log" else ":time"
            columns.append(
                Column(
                    name=name + suffix,
                    term=term + suffix,
                    base=name,
                    position=j,
                    arm=None,
                    trend=form,
                )
            )
    return tuple(columns), tuple(column.name for column in columns)


def _split_at_events(model: Model) -> Model:
    """One row for each event time at which a row is at risk, and each risk set a stratum."""
    sets = RiskSets(model.x[:, :0], model.time, model.event, model.entry, model.strata, None)
    if not len(sets.groups):
        raise Undefined("there are no events")
    first, last = sets.spans()
    counts = last - first
    if counts.sum() * len(model.columns) > MOST_CELLS:
        raise InputError(
            f"an effect that changes with time or log time is limited to {MOST_CELLS:,} rows at "
            "risk x event times x columns; give cut points instead, or round the times"
        )
    rows = sets.rows.repeat(counts)
    group = np.arange(len(rows)) + (last - counts.cumsum()).repeat(counts)
    time = sets.time[sets.groups[:, START]][group]
    event = model.event[rows] & (model.time[rows] == time)
    return model._replace(time=time, event=event, entry=None, strata=group, rows=rows)

"""Laying figures out in rows and columns, with what must stand beside them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, get_args
from weakref import WeakKeyDictionary

from simstudy.base.errors import require_choice
from simstudy.measures.builtin import OF_SAMPLES, RATES, SECONDS, measure_named
from simstudy.report.labels import file_names, method_labels, one_line, short_names
from simstudy.report.tables.comparisons import comparison_tables
from simstudy.report.tables.digits import rounded, shared_places
from simstudy.report.tables.errors import with_errors
from simstudy.report.tables.legend import legend_of
from simstudy.report.tables.model import (
    DISAGREES,
    IN_BRACKETS,
    OFF_NOMINAL,
    USED,
    WINDOW,
    Cell,
    Column,
    Table,
)
from simstudy.report.tables.plan import USUAL, plan_tables, title_of, unmet
from simstudy.report.tables.stopping import stopping_tables
from simstudy.runner.manifest import Manifest
from simstudy.study.table import ErrorStyle, TableSpec
from simstudy.study.values import show

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.performance.outcome import Outcome

Key = tuple[str, ...]
_Made = list[tuple[Table, str | None]]
_made: "WeakKeyDictionary[Outcome, _Made]" = WeakKeyDictionary()
_usual_errors: "WeakKeyDictionary[Outcome, str]" = WeakKeyDictionary()


def lay_out(outcome: "Outcome") -> list[Table]:
    """The tables of results, of stopping, of paired differences, and of the realised samples."""
    usual = _usual_errors.get(outcome, "brackets")
    return [with_errors(table, style or usual) for table, style in _laid_out(outcome)]


def with_every_error(outcome: "Outcome") -> list[Table]:
    """The same tables with each figure's MCSE, whatever `mcse` says."""
    return [table for table, _ in _laid_out(outcome)]


def show_errors(outcome: "Outcome", style: str) -> None:
    """Choose `mcse` for those of the outcome's tables that state none."""
    require_choice("mcse", style, get_args(ErrorStyle))
    _usual_errors[outcome] = style


def _laid_out(outcome: "Outcome") -> _Made:
    """Each table with its name and label, and the `mcse` that it states."""
    if outcome not in _made:
        stated = [(_table(outcome, spec, frame), spec) for spec, frame in plan_tables(outcome)]
        others = [*stopping_tables(outcome), *comparison_tables(outcome), *_samples(outcome)]
        every = [*stated, *((table, TableSpec.model_validate({})) for table in others)]
        titles = [spec.label.removeprefix("tab:") or table.title for table, spec in every]
        (study,) = file_names([outcome.manifest.name], "study")
        _made[outcome] = [
            (replace(table, name=name, label=spec.label or f"tab:{study}:{name}"), spec.mcse)
            for (table, spec), name in zip(every, file_names(titles, "table"), strict=True)
        ]
    return _made[outcome]


def _table(outcome: "Outcome", spec: TableSpec, frame: "pd.DataFrame") -> Table:
    manifest = outcome.manifest
    asked = list(spec.measures or USUAL)
    measures = [m for m in asked if m in set(frame["measure"])]
    title, problems = title_of(spec, measures or asked), unmet(outcome, spec, frame)
    if frame.empty:
        return Table(title=title, stubs=[], rows=[], columns=[], legend=problems)
    figures = list(frame.itertuples())
    places = _Places(manifest, spec, figures)
    down, across = places.sides()
    row_keys, column_keys = places.keys(down), places.keys(across)
    stored = dict(zip(outcome.scenarios["scenario"], outcome.scenarios["replicates"], strict=True))
    cell_of = _rounder(figures, spec.digits)
    by_column: dict[Key, dict[Key, Any]] = defaultdict(dict)
    for figure, row, column in zip(figures, row_keys, column_keys, strict=True):
        by_column[column][row] = figure
    rows = places.ordered(down, row_keys)
    columns = []
    for key in places.ordered(across, column_keys):
        members = [by_column[key].get(row) for row in rows]
        columns += _columns(places.headings(across, key), members, cell_of, stored)
    columns = _with_shared_counts(columns)
    legend = legend_of(outcome, frame, columns, {*down, *across}, spec)
    stubs = [places.names.get(name, name) for name in down]
    labels = [tuple(map(one_line, row)) for row in rows]
    return Table(
        title=title,
        stubs=stubs,
        rows=labels,
        columns=columns,
        legend=[*legend, *problems],
        notes=manifest.notes,
    )


class _Places:
    """Each figure's label along every dimension, and the labels' order."""

    def __init__(self, manifest: Manifest, spec: TableSpec, figures: Sequence[Any]) -> None:
        self.spec, self.varied = spec, manifest.varied
        self.names = short_names(manifest.varied)
        shown = {
            s.number: {"scenario": str(s.number)} | {p: show(s.values[p]) for p in self.varied}
            for s in manifest.scenarios
        }
        self.labels = {
            name: [shown[figure.scenario][name] for figure in figures] for name in shown[1]
        }
        self.labels["method"] = [figure.method for figure in figures]
        self.labels["measure"] = [measure_named(figure.measure).label for figure in figures]
        self.labels["target"] = _target_labels(figures, "target" in self._stated())
        orders = {name: [values[name] for values in shown.values()] for name in shown[1]}
        orders["method"] = spec.methods or method_labels(manifest)
        orders["measure"] = [measure_named(measure).label for measure in spec.measures or USUAL]
        stated = spec.targets if isinstance(spec.targets, list) else []
        orders["target"] = [*stated, *self.labels["target"]]
        self.ranks = {
            name: {label: rank for rank, label in enumerate(dict.fromkeys(order))}
            for name, order in orders.items()
        }

    def _stated(self) -> list[str]:
        return [*(self.spec.rows or ()), *(self.spec.columns or ())]

    def sides(self) -> tuple[list[str], list[str]]:
        """The dimensions down and across. Any that tells two figures apart finds a place."""
        down, across = list(self.spec.rows or ()), list(self.spec.columns or ())
        free = [name for name in self.labels if name not in self._stated()]
        if "scenario" in free:
            paths = [path for path in self.varied if path in free]
            if self.spec.where or self.spec.rows is not None:
                paths = [path for path in paths if len(set(self.labels[path])) > 1]
            # Stated rows are kept as they are if the columns were left open.
            is_open = self.spec.rows is not None and self.spec.columns is None
            (across if is_open and not set(down) & set(self.varied) else down).extend(paths)
            told = [name for name in (*down, *across) if name in self.varied]
            if len(set(self.keys(told))) < len(set(self.labels["scenario"])):
                down.insert(0, "scenario")
        rest = across if self.spec.columns is None else down
        if "measure" in free and len(set(self.labels["measure"])) > 1:
            rest.append("measure")
        several = len(set(self.labels["method"])) > 1 or any(self.labels["target"])
        if "method" in free and (several or not across or not down):
            rest.append("method")
        if "target" in free and any(self.labels["target"]):
            side = down if "method" in down else across
            side.insert(side.index("method") + 1, "target")
        if not across and "measure" not in down:
            across.append("measure")
        return down, across

    def keys(self, names: Sequence[str]) -> list[Key]:
        columns = [self.labels[name] for name in names]
        return list(zip(*columns, strict=True)) if names else [()] * len(self.labels["method"])

    def ordered(self, names: Sequence[str], keys: Iterable[Key]) -> list[Key]:
        return sorted(
            set(keys), key=lambda key: [self.ranks[n][k] for n, k in zip(names, key, strict=True)]
        )

    def headings(self, names: Sequence[str], key: Key) -> Key:
        """A column's headings. A bare value would not say what it is the value of."""
        named = {"scenario": "scenario "} | {p: f"{n} = " for p, n in self.names.items()}
        named["case"] = ""
        heads = tuple(one_line(named.get(n, "") + k) for n, k in zip(names, key, strict=True))
        return heads or ("value",)


def _target_labels(figures: Sequence[Any], always: bool) -> list[str]:
    """A target is named only where its method shows more than one in a scenario."""
    targets = defaultdict(set)
    for figure in figures:
        targets[figure.scenario, figure.method].add(figure.target)
    several = {method for (_, method), own in targets.items() if len(own) > 1}
    return [figure.target * (always or figure.method in several) for figure in figures]


def _rounder(figures: Sequence[Any], digits: int | None) -> Callable[[Any], Cell]:
    """Rates share their decimal places across a table, and other measures within an estimand."""

    def kin(figure: Any) -> Key:
        return (
            ("rate",)
            if figure.measure in RATES
            else (figure.measure, figure.estimand.partition(" ")[0] or figure.method)
        )

    errors = defaultdict(list)
    for figure in figures:
        errors[kin(figure)].append(0 if figure.absent else figure.mcse)
    places = {key: shared_places(own) if digits is None else digits for key, own in errors.items()}

    def cell_of(figure: Any) -> Cell:
        if figure.absent:
            return Cell(figure.absent)
        texts = rounded(figure.value, figure.mcse, places[kin(figure)], digits is not None)
        return Cell(*texts, OFF_NOMINAL * figure.off)

    return cell_of


def _columns(
    heads: Key, members: Sequence[Any], cell_of: Callable[[Any], Cell], stored: dict[int, int]
) -> list[Column]:
    """Our figures; beside them denominators if any is short, published values, and windows."""

    def column(part: str, make: Callable[[Any], Cell]) -> Column:
        return Column(heads, [Cell() if one is None else make(one) for one in members], part)

    def denominator(one: Any) -> Cell:
        if one.measure in ("failure", SECONDS.name) or one.absent:
            return Cell()
        return Cell(f"{one.n_used:,}", short=one.n_used < stored[one.scenario])

    def published(one: Any) -> Cell:
        theirs = getattr(one, "theirs", None)
        if not isinstance(theirs, str):
            return Cell()
        return Cell(theirs, mark=DISAGREES * (one.verdict in ("fail", "explained")))

    counts, theirs = column(USED, denominator), column("published", published)
    has_counts = any(cell.short for cell in counts.cells)
    has_theirs = any(cell.value for cell in theirs.cells)
    windows = column(WINDOW, lambda one: Cell(one.window))
    has_windows = any(cell.value for cell in windows.cells)
    beside = [counts] * has_counts + [theirs] * has_theirs + [windows] * has_windows
    measures = [measure_named(one.measure).label if one else "" for one in members]
    return [column("ours" * has_theirs, cell_of)._replace(measures=measures), *beside]


def _with_shared_counts(columns: list[Column]) -> list[Column]:
    """One column of denominators at the end, if it holds for all the figures of each row."""
    counts = [column for column in columns if column.part == USED]
    figures = [column for column in columns if column.part in ("", "ours")]
    rows = [
        {cell for cell in row if cell.value} for row in zip(*(c.cells for c in counts), strict=True)
    ]
    if len(counts) < max(len(figures), 2) or any(len(row) > 1 for row in rows):
        return columns
    shared = Column(("",) * len(counts[0].heads), [max(row, default=Cell()) for row in rows], USED)
    return [*(column for column in columns if column.part != USED), shared]


def _samples(outcome: "Outcome") -> list[Table]:
    """The scenarios' numbers, with the censoring and events that their samples had."""
    manifest, frame = outcome.manifest, outcome.scenarios
    columns = [Column(("Replicates",), [Cell(f"{n:,}") for n in frame["replicates"]])]
    for name, measure in OF_SAMPLES.items():
        values, errors = frame[name], frame[f"{name}_mcse"]
        if (errors > 0).any() if name == "subjects" else values.notna().any():  # n is mostly fixed
            columns.append(Column((measure.label,), _figure_cells(values, errors)))
    if len(columns) == 1 and len(frame) == 1:
        return []
    names = short_names(manifest.varied)
    rows = [
        (str(s.number), *(one_line(show(s.values[p])) for p in names)) for s in manifest.scenarios
    ]
    legend = [f"Means over the replicates; {IN_BRACKETS}."] * (len(columns) > 1)
    stubs = ["scenario", *names.values()]
    return [Table(title="Realised samples", stubs=stubs, rows=rows, columns=columns, legend=legend)]


def _figure_cells(values: "pd.Series", errors: "pd.Series") -> list[Cell]:
    places = shared_places(errors)
    return [
        Cell(*rounded(value, mcse, places)) if value == value else Cell()
        for value, mcse in zip(values, errors, strict=True)
    ]

"""The tables of sequential methods."""

from typing import TYPE_CHECKING, Any

from simstudy.report.labels import one_line, short_names
from simstudy.report.stopping import AMOUNTS, REASONS, stopping_of
from simstudy.report.tables.digits import rounded, shared_places
from simstudy.report.tables.model import IN_BRACKETS, USED, Cell, Column, Table
from simstudy.study.values import show

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.performance.outcome import Outcome

_ERRORS = f" {IN_BRACKETS}."


def stopping_tables(outcome: "Outcome") -> list[Table]:
    """Stopping by look, and the size of the trial at stopping; none with no sequential method."""
    if not any(str(target).startswith(REASONS) for target in outcome.targets["target"].unique()):
        return []
    cells = stopping_of(outcome)
    stops, amounts = cells[cells["look"].notna()], cells[cells["look"].isna()]
    tables = [
        _table(
            outcome,
            stops.assign(head=stops["reason"]),
            REASONS,
            "Stopping by look",
            "The share of trials that stopped for each reason at or before a look. The rest go on "
            "or, at the last look, end with no bound crossed.",
        ),
        _table(
            outcome,
            amounts.assign(head=amounts["target"], look=0),
            AMOUNTS,
            "The trial at stopping",
            "Means over the trials, each at the look where it stopped or ended.",
        ),
    ]
    return [table for table in tables if table.rows]


def _table(
    outcome: "Outcome", cells: "pd.DataFrame", heads: tuple[str, ...], title: str, legend: str
) -> Table:
    rows: dict[tuple[int, str, int], dict[str, Any]] = {}
    for cell in cells.itertuples():
        rows.setdefault((cell.scenario, cell.method, int(cell.look)), {})[cell.head] = cell
    columns = []
    for head in heads:
        own = cells[cells["head"] == head]
        if own.empty or (head == "futility" and not own["value"].any()):
            continue
        places = shared_places(cells["mcse"] if head in REASONS else own["mcse"])
        figures = [
            Cell(*rounded(row[head].value, row[head].mcse, places)) if head in row else Cell()
            for row in rows.values()
        ]
        columns.append(Column((head.capitalize(),), figures))
    firsts = [next(iter(row.values())) for row in rows.values()]
    if any(cell.n_failed for cell in firsts):
        counts = [Cell(f"{cell.n_used:,}", short=cell.n_failed > 0) for cell in firsts]
        columns.append(Column((USED,), counts))
        legend += f" {USED}: the replicates in which the method did not fail."
    names, by_look = short_names(outcome.manifest.varied), heads == REASONS
    labels = [
        (
            *(one_line(show(outcome.store.scenario(number).values[path])) for path in names),
            one_line(method),
            *[str(look)] * by_look,
        )
        for number, method, look in rows
    ]
    stubs = [*names.values(), "method", *["look"] * by_look]
    return Table(title=title, stubs=stubs, rows=labels, columns=columns, legend=[legend + _ERRORS])

"""Moving a table's Monte Carlo standard errors from brackets to a footnote, or leaving them out."""

from dataclasses import replace

from simstudy.report.labels import in_sentence, listing
from simstudy.report.tables.model import IN_BRACKETS, Table

_NAME = "Monte Carlo standard errors"


def with_errors(table: Table, style: str) -> Table:
    """`style` is `brackets`, `footnote` or `none`."""
    if style == "brackets":
        return table
    words = _footnote(table) if style == "footnote" else f"{_NAME} are not shown"
    columns = [
        column._replace(cells=[cell._replace(mcse="") for cell in column.cells])
        for column in table.columns
    ]
    legend = [sentence.replace(IN_BRACKETS, words) for sentence in table.legend]
    return replace(table, columns=columns, legend=legend)


def _footnote(table: Table) -> str:
    """The largest error of each measure, since measures have different units."""
    errors: dict[str, list[str]] = {}
    for column in table.columns:
        measures = column.measures or [column.heads[-1]] * len(column.cells)
        for cell, measure in zip(column.cells, measures, strict=True):
            if cell.mcse not in ("", "n/a"):
                errors.setdefault(measure, []).append(cell.mcse)
    if not errors:
        return f"{_NAME} are not known"
    bounds = [
        max(own, key=float) + f" for {in_sentence(measure)}" * (len(errors) > 1)
        for measure, own in errors.items()
    ]
    return f"{_NAME} are at most {listing(bounds, len(bounds))}"

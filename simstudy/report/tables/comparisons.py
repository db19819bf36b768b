"""The tables of paired differences between two implementations."""

from typing import TYPE_CHECKING

from simstudy.report.labels import one_line
from simstudy.report.tables.digits import rounded, shared_places
from simstudy.report.tables.model import IN_BRACKETS, USED, Cell, Column, Table

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.performance.outcome import Outcome


def comparison_tables(outcome: "Outcome") -> list[Table]:
    """A table for each pair under `compare`."""
    pairs = outcome.comparisons.groupby(["reference", "method"], sort=False)
    return [_table(reference, method, frame) for (reference, method), frame in pairs]


def _table(reference: str, method: str, frame: "pd.DataFrame") -> Table:
    stubs = [name for name in ("scenario", "target") if frame[name].nunique() > 1] + ["quantity"]
    rows = [tuple(map(one_line, row)) for row in frame[stubs].itertuples(index=False)]
    records = list(frame.itertuples())
    columns = [
        Column(("Mean difference",), [_difference(r.difference, r.mcse) for r in records]),
        Column((USED,), [Cell(f"{r.n_used:,}") for r in records]),
        Column(("Largest",), [Cell(f"{r.largest:.3g}") for r in records]),
        Column(("Replicate",), [Cell(str(r.replicate) * bool(r.largest)) for r in records]),
    ]
    legend = (
        f"Differences on the same samples; {IN_BRACKETS}. "
        "comparisons.csv has the command that replays each largest one."
    )
    return Table(
        title=f"{method} minus {reference}",
        stubs=stubs,
        rows=rows,
        columns=columns,
        legend=[legend],
    )


def _difference(value: float, mcse: float) -> Cell:
    if value == 0 and not mcse > 0:
        return Cell("0")
    if abs(value) < 1e-4 and not mcse > 1e-5:
        return Cell(f"{value:.1e}", f"{mcse:.1e}")
    return Cell(*rounded(value, mcse, shared_places([mcse])))

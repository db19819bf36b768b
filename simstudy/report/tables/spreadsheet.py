"""Tables as one rectangular CSV file, with a number alone in each field."""

from collections.abc import Sequence

import pandas as pd

from simstudy.base.csvfile import csv_text
from simstudy.report.tables.model import WINDOW, WINDOW_JOINT, Table

_MARKS = {"published": "disagrees"}


def as_csv(tables: Sequence[Table]) -> str:
    """The tables one under another, told apart by `table`; columns of one name are shared."""
    frames = [_frame(table) for table in tables if table.columns]
    if not frames:
        return "table\n"
    joined = pd.concat(frames)
    order = ["table", *(stub for table in tables for stub in table.stubs), *joined, "note"]
    first = [name for name in dict.fromkeys(order) if name in joined and name != "note"]
    return csv_text(joined[first + ["note"] * ("note" in joined)])


def _frame(table: Table) -> pd.DataFrame:
    fields = {"table": [table.title] * len(table.rows), "note": [table.notes] * len(table.rows)}

    def add(name: str, texts: list[str]) -> None:
        while name in fields:
            name += "_"
        if any(texts):
            fields[name] = texts

    for position, stub in enumerate(table.stubs):
        add(stub, [row[position] for row in table.rows])
    for heads, cells, part, _ in table.columns:
        name = " ".join(filter(None, heads))
        if part == WINDOW:
            ends = [cell.value.partition(WINDOW_JOINT) for cell in cells]
            add(f"{name} window_start", [start for start, _, _ in ends])
            add(f"{name} window_stop", [stop for _, _, stop in ends])
            continue
        add(
            name if part in ("", "ours") else f"{name} {part}".strip(),
            [c.value.replace(",", "") for c in cells],
        )
        add(f"{name} mcse", [cell.mcse for cell in cells])
        add(f"{name} {_MARKS.get(part, 'off_nominal')}", ["yes" * bool(c.mark) for c in cells])
    if not table.notes:
        del fields["note"]
    return pd.DataFrame(fields)

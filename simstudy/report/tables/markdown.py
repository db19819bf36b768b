"""Tables as Markdown."""

import html
import re
from collections.abc import Sequence

from simstudy.report.labels import one_line
from simstudy.report.tables.model import Table, notes_once

# An underscore inside a word is no markup, and stays as it is for those who read the source.
_MARKUP = re.compile(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])|^[-+](?=\s)|(?<=^\d)[.)](?=\s)")


def escape(text: str) -> str:
    return html.escape(_MARKUP.sub(r"\\\g<0>", one_line(text)), quote=False)


def as_markdown(tables: Sequence[Table]) -> str:
    return "\n\n".join(part for table in notes_once(tables) for part in _parts(table)) + "\n"


def _parts(table: Table) -> list[str]:
    notes = [f"Note: {table.notes}"] if table.notes else []
    grid = [_grid(table)] if table.columns else []
    return [f"## {escape(table.title)}", *grid, *map(escape, [*table.legend, *notes])]


def _grid(table: Table) -> str:
    heads = [", ".join(filter(None, (*column.heads, column.part))) for column in table.columns]
    rows = [[*table.stubs, *heads]]
    rows += [
        [*labels, *(cell.text + cell.mark for cell in cells)]
        for labels, cells, _ in table.body(repeats=True)
    ]
    rows = [[escape(text) for text in row] for row in rows]
    sizes = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    left = len(table.stubs)
    rule = ["-" * size if i < left else "-" * (size - 1) + ":" for i, size in enumerate(sizes)]
    lines = [
        " | ".join(
            text.ljust(sizes[i]) if i < left else text.rjust(sizes[i]) for i, text in enumerate(row)
        )
        for row in (rows[0], rule, *rows[1:])
    ]
    return "\n".join(f"| {line} |" for line in lines)

"""Tables as plain text. A table that is too wide goes on in further blocks; no number is cut."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, zip_longest

from rich.cells import cell_len
from rich.text import Text

from simstudy.report.labels import one_line, wrapped
from simstudy.report.tables.model import USED, Cell, Column, Table

_MOST_BLOCKS = 8
_LONGEST_HEADING = 16


def paragraph(text: str, width: int, indent: str = "", style: str = "") -> list[Text]:
    return [Text(line, style) for line in wrapped(one_line(text), width, indent, indent + "  ")]


def as_text(table: Table, width: int, most_rows: int, rule: str = "-") -> list[Text]:
    """The lines of a table of at most `most_rows` rows, with its title and legend."""
    shown = table.head(most_rows)

    def fits(block: Table) -> bool:
        return Grid(block, width).width <= width

    if not fits(shown) and fits(narrower := _counts_beneath(shown)):
        shown = narrower
    lines = paragraph(table.title, width, style="bold")
    printed, whole = 0, len(shown.columns)
    for block in islice(shown.blocks(fits), _MOST_BLOCKS if table.columns else 0):
        lines += [Text()] * (printed > 0) + list(Grid(block, width).lines(rule))
        printed += len(block.columns)
    for noun, seen, total in (
        ("rows", min(most_rows, len(table.rows)), len(table.rows)),
        ("columns", printed, whole),
    ):
        if seen < total:
            cut = f"The first {seen:,} of {total:,} {noun}; table.md and table.csv have them all."
            lines += paragraph(cut, width, style="bold")
    for text in table.legend:
        lines += paragraph(text, width, style="dim")
    return lines + paragraph(table.notes and f"Note: {table.notes}", width)


def _counts_beneath(table: Table) -> Table:
    """A narrower table, with each denominator that is short on a line under its figure."""
    counts = {c.heads: c.cells for c in table.columns if c.part == USED and any(c.heads)}
    kept = [c for c in table.columns if c.part != USED or c.heads not in counts]
    rows: list[tuple[str, ...]] = []
    columns = [column._replace(cells=[]) for column in kept]
    for i, labels in enumerate(table.rows):
        short = {heads: cells[i].value for heads, cells in counts.items() if cells[i].short}
        rows += [labels, (*labels[:-1], "")[: len(labels)]][: 1 + bool(short)]
        for old, new in zip(kept, columns, strict=True):
            count = short.get(old.heads) if old.part in ("", "ours") else None
            new.cells.extend(
                [old.cells[i], Cell(f"{count} {USED}" if count else "")][: 1 + bool(short)]
            )
    return replace(table, rows=rows, columns=columns)


class Grid:
    """A table's text in columns of fixed width. Marks hang in the gaps between the columns."""

    def __init__(self, table: Table, page: int) -> None:
        self.table = table
        self.header = table.header()
        self.longest_label = max(page // (1 + len(table.stubs)), 20)
        self.stubs = [
            max(
                *(cell_len(word) for word in [*stub.split(), ""]),
                min(max((cell_len(row[i]) for row in table.rows), default=0), self.longest_label),
                *(cell_len(word) for row in table.rows for word in row[i].split()),
            )
            for i, stub in enumerate(table.stubs)
        ]
        self.figures = [_aligned(column) for column in table.columns]
        self.sizes = [max(map(len, figures), default=0) for figures in self.figures]
        for spans in reversed(self.header):
            for text, start, size in spans:
                words = (cell_len(word) for word in text.split())
                wanted = max([min(cell_len(text), _LONGEST_HEADING), *words])
                self.sizes[start] += max(wanted - self._room(start, size), 0)
        self.width = sum(size + 2 for size in (*self.stubs, *self.sizes)) - 1

    def _room(self, start: int, size: int) -> int:
        return sum(self.sizes[start : start + size]) + 2 * (size - 1)

    def lines(self, rule: str) -> Iterator[Text]:
        across = Text(rule * self.width, "dim")
        yield across
        stubs = _stack(self.table.stubs, self.stubs, bottom=True)
        heads = [
            line
            for spans in self.header
            for line in _stack(
                [span.text for span in spans],
                [self._room(span.start, span.size) for span in spans],
                bottom=True,
                centred=True,
            )
        ]
        blank = " " * sum(size + 2 for size in self.stubs)
        for stub, head in reversed(list(zip_longest(stubs[::-1], heads[::-1]))):
            yield Text(((stub or blank) + (head or "")).rstrip(), "bold")
        yield across
        for position, (labels, cells, _) in enumerate(self.table.body()):
            first, *more = _stack(labels, self.stubs)
            line = Text(first)
            for cell, figures, size in zip(cells, self.figures, self.sizes, strict=True):
                figure = figures[position].rjust(size)
                marked = (figure.rstrip() + cell.mark).ljust(size + 2)
                line.append(marked, "bold yellow" if cell.mark else None)
            line.rstrip()
            yield line
            yield from (Text(text.rstrip()) for text in more)
        yield across


def _aligned(column: Column) -> list[str]:
    """A column's cells, with their brackets in line."""
    error = max((len(cell.mcse) for cell in column.cells), default=0)
    return [cell.text + " " * (error - len(cell.mcse) if cell.mcse else 0) for cell in column.cells]


def _stack(
    texts: Sequence[str], sizes: Sequence[int], bottom: bool = False, centred: bool = False
) -> list[str]:
    """Texts side by side, each wrapped to its size."""
    rest = "" if bottom else " "
    stacks = [wrapped(text, size, "", rest) for text, size in zip(texts, sizes, strict=True)]
    height = max([1, *map(len, stacks)])
    lines = [""] * height
    for parts, size in zip(stacks, sizes, strict=True):
        filler = [""] * (height - len(parts))
        for i, part in enumerate(filler + parts if bottom else parts + filler):
            spare = max(size - cell_len(part), 0)
            left = (spare + 1) // 2 if centred else 0
            lines[i] += " " * left + part + " " * (spare - left + 2)
    return lines

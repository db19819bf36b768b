"""A table that is laid out and rounded, and waits only for a format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import ceil
from typing import NamedTuple

OFF_NOMINAL = "*"
DISAGREES = "!"
IN_BRACKETS = "Monte Carlo standard errors in brackets"
USED = "used"
"""The heading of denominators; `n` is taken by the sample size."""
WINDOW, WINDOW_JOINT = "window", " to "
"""The heading of a curve's mean start and stop, and what stands between the two."""


class Cell(NamedTuple):
    """A figure with its MCSE, or a word in its place. `mark` points to the legend.

    A denominator is `short` if it is less than the replicates that were run.
    """

    value: str = ""
    mcse: str = ""
    mark: str = ""
    short: bool = False

    @property
    def text(self) -> str:
        return f"{self.value} ({self.mcse})" if self.mcse else self.value


class Column(NamedTuple):
    """`heads` run from the outermost. `part` tells our figure from what stands beside it.

    `measures` names each cell's measure, where the last of the `heads` may not.
    """

    heads: tuple[str, ...]
    cells: list[Cell]
    part: str = ""
    measures: Sequence[str] = ()


class Span(NamedTuple):
    text: str
    start: int
    size: int


@dataclass(frozen=True)
class Table:
    """`stubs` head the labels in `rows`. `legend` explains the table; `notes` are the study's.

    `name` is that of its files, and `label` is LaTeX's.
    """

    title: str
    stubs: list[str]
    rows: list[tuple[str, ...]]
    columns: list[Column]
    legend: list[str]
    notes: str = ""
    name: str = ""
    label: str = ""

    def header(self) -> list[list[Span]]:
        """The rows of headings, each with equal neighbours joined."""
        keys = [(*column.heads, column.part) for column in self.columns]
        if not any(key[-1] and any(key[:-1]) for key in keys):  # no row of parts is needed
            keys = [(*key[:-2], key[-2] or key[-1]) for key in keys]
        header = []
        for level in range(len(keys[0]) if keys else 1):
            spans, start = [], 0
            for key, members in groupby(key[: level + 1] for key in keys):
                spans.append(Span(key[-1], start, len(list(members))))
                start += spans[-1].size
            header.append(spans)
        return header

    def body(self, repeats: bool = False) -> Iterator[tuple[list[str], list[Cell], bool]]:
        """Each row's labels, its cells, and whether it starts a group.

        Labels that the row above has too are blank, unless `repeats` are wanted.
        """
        before: tuple[str, ...] = ()
        grouped = len(self.rows) > len({labels[:-1] for labels in self.rows})
        for position, labels in enumerate(self.rows):
            same = 0
            while not repeats and same < len(before) - 1 and labels[same] == before[same]:
                same += 1
            starts = grouped and position > 0 and labels[:-1] != before[:-1]
            cells = [column.cells[position] for column in self.columns]
            yield [""] * same + list(labels[same:]), cells, starts
            before = labels

    def head(self, most: int) -> "Table":
        """The first rows."""
        columns = [
            c._replace(cells=c.cells[:most], measures=c.measures[:most]) for c in self.columns
        ]
        return replace(self, rows=self.rows[:most], columns=columns)

    def blocks(self, fits: Callable[["Table"], bool]) -> Iterator["Table"]:
        """The table in pieces that fit a page's width, each with the labels of the rows.

        It is split between whole groups: the columns under one outer heading. A group that is
        itself too wide is split likewise, into pieces that it shares with no other. A figure always
        stays with its published value and its denominator.
        """
        for columns in self._pieces(self.columns, 1, fits) or [[]]:
            yield replace(self, columns=columns)

    def _pieces(
        self, columns: Sequence[Column], depth: int, fits: Callable[["Table"], bool]
    ) -> list[list[Column]]:
        """The fewest pieces; of one size, if that takes no more."""
        groups = [list(own) for _, own in groupby(columns, key=lambda c: c.heads[:depth])]

        def packed(most: int) -> list[list[Column]]:
            pieces: list[list[Column]] = []
            room = 0
            for group in groups:
                if room and fits(replace(self, columns=pieces[-1] + group)):
                    pieces[-1], room = pieces[-1] + group, room - 1
                elif depth >= len(group[0].heads) or fits(replace(self, columns=group)):
                    pieces, room = [*pieces, group], most - 1
                else:
                    pieces, room = pieces + self._pieces(group, depth + 1, fits), 0
            return pieces

        fewest = packed(len(groups))
        if len(fewest) < 2:
            return fewest
        even = packed(ceil(len(groups) / len(fewest)))
        return even if len(even) == len(fewest) else fewest


def notes_once(tables: Sequence[Table]) -> list[Table]:
    """For tables that are read on one page: the study's notes stand under the first alone."""
    return [replace(table, notes="") if i else table for i, table in enumerate(tables)]

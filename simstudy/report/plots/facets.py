"""Arranging panels by the design's factors in rows and columns, and the rows on pages."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations, groupby
from math import ceil
from typing import NamedTuple, TypeVar

T = TypeVar("T")

_MOST_ACROSS = 4
_MOST_OF_ONE_FACTOR = 5
_FULL = 0.7  # the share of a grid that must have panels, for it to be drawn as a grid
_LONG_TITLE = 60


class Panel(NamedTuple):
    """One panel of a figure.

    Attributes:
        place: its words for each factor, such as `n = 100`.
        rows: the positions of its cells.
        concern: the higher, the worse a case it is.
        x_scale, y_scale: panels that have the same one share that axis.
    """

    place: Mapping[str, str]
    rows: list[int]
    concern: float = 0.0
    x_scale: Hashable = None
    y_scale: Hashable = None


class Row(NamedTuple):
    """Panels side by side. `titles` stand above them, and `label` beside them."""

    panels: list[Panel | None]
    titles: list[str]
    label: str = ""
    is_of_grid: bool = False


def words(panel: Panel, factors: Sequence[str]) -> str:
    return ", ".join(filter(None, (panel.place[factor] for factor in factors)))


def varying(panels: Sequence[Panel]) -> list[str]:
    """The factors that tell these panels apart."""
    return [name for name in panels[0].place if len({p.place[name] for p in panels}) > 1]


def evenly(items: Sequence[T], most: int) -> list[list[T]]:
    """The fewest runs of at most `most` items, of about one length."""
    size = ceil(len(items) / ceil(len(items) / most))
    return [list(items[start : start + size]) for start in range(0, len(items), size)]


def arrange(panels: Sequence[Panel], across: str = "", down: str = "") -> list[Row]:
    """A grid with some factors across and the rest down; failing that, rows like lines of text.

    Args:
        across: a factor to put across, with the others down. By default, what best fills the width.
        down: a factor to put down, with the others across.
    """
    factors = varying(panels)
    if down in factors:
        return _grid(panels, [name for name in factors if name != down], [down], _MOST_ACROSS)
    if across in factors:
        return _grid(panels, [across], [name for name in factors if name != across])
    if columns := _best_columns(panels, factors):
        return _grid(panels, columns, [name for name in factors if name not in columns])
    return _lines(panels, factors or list(panels[0].place))


def _best_columns(panels: Sequence[Panel], factors: Sequence[str]) -> list[str]:
    """The one or two factors with most levels that fit across, or else the one with fewest."""
    choices = []
    for size in (1, 2)[: max(len(factors) - 1, 0)]:
        for columns in combinations(factors, size):
            rest = [name for name in factors if name not in columns]
            wide, high = (len({words(p, side) for p in panels}) for side in (columns, rest))
            if len(panels) >= _FULL * wide * high and (wide <= _MOST_ACROSS or size == 1):
                choices.append((wide if wide <= _MOST_ACROSS else -wide, -size, list(columns)))
    return max(reversed(choices), key=lambda choice: choice[:2])[2] if choices else []


def _grid(
    panels: Sequence[Panel], across: list[str], down: list[str], most: int = _MOST_OF_ONE_FACTOR
) -> list[Row]:
    """Columns that do not fit go on in a further block of rows."""
    at = {(words(panel, down), words(panel, across)): panel for panel in panels}
    rows = [
        Row([at.get((label, title)) for title in titles], titles, label, is_of_grid=True)
        for titles in evenly(list(dict.fromkeys(title for _, title in at)), most)
        for label in dict.fromkeys(label for label, _ in at)
    ]
    return [row for row in rows if any(row.panels)]


def _lines(panels: Sequence[Panel], factors: Sequence[str]) -> list[Row]:
    is_roomy = len(panels) <= 9 or max(len(words(p, factors)) for p in panels) > _LONG_TITLE
    return [
        Row(list(line), [words(panel, factors) for panel in line])
        for line in evenly(panels, 3 if is_roomy else _MOST_ACROSS)
    ]


def paged(rows: Sequence[Row], most: int) -> list[list[Row]]:
    """Pages of at most `most` rows. A block of columns starts a page, unless it fits on one."""
    pages: list[list[Row]] = []
    for _, block in groupby(rows, key=lambda row: row.is_of_grid and row.titles):
        for part in evenly(list(block), most):
            if pages and len(pages[-1]) + len(part) <= most:
                pages[-1] += part
            else:
                pages.append(part)
    return pages


def worst(panels: Sequence[Panel], most: int, along: str = "") -> list[Panel]:
    """At most `most` panels of the highest concern, in their own order.

    Panels that differ only in the factor `along` are kept or left together.
    """
    others = [name for name in panels[0].place if name != along]
    groups: dict[str, list[Panel]] = {}
    for panel in panels:
        groups.setdefault(words(panel, others), []).append(panel)
    ranked = sorted(groups, key=lambda key: -max(panel.concern for panel in groups[key]))
    kept = set(ranked[: max(most // max(map(len, groups.values())), 1)])
    return [panel for panel in panels if words(panel, others) in kept]

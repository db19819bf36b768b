"""The look that all figures share: colour-blind safe, and sized for a journal's page."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#7F7F7F")
"""Okabe and Ito's palette, with grey in place of its yellow."""
LINES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.5, 4.0), **grid: Any
) -> tuple["Figure", Any]:
    """A figure that pyplot does not track, and its rows x columns array of axes."""
    from simstudy.survival.plots.shown import ShownFigure

    figure = ShownFigure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **grid)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
    return figure, axes


def one_panel(ax: "Axes | None", size: tuple[float, float] = (6.5, 4.0)) -> tuple["Figure", Any]:
    """The caller's axes and their whole figure, or else a new figure of one panel."""
    if ax is None:
        figure, axes = new_figure(size=size)
        return figure, axes[0, 0]
    owner: Any = ax.figure
    return owner.figure, ax


def add_legend(panel: Any, *, inside: bool, title: str | None = None) -> None:
    """A legend above the figure, or inside a panel that shares its figure with others."""
    words = panel.get_legend_handles_labels()[1]
    style = {"frameon": False, "fontsize": 8, "title_fontsize": 9, "title": title and plain(title)}
    if inside:
        panel.legend(**style)
        return
    columns = min(len(words), 4)
    while columns > 1 and _width(words, columns) > 98:
        columns -= 1
    panel.figure.legend(loc="outside upper center", ncols=max(columns, 1), **style)


def _width(words: list[str], columns: int) -> int:
    """About how many letters wide a legend is, with its keys."""
    return sum(8 + max(map(len, column)) for column in np.array_split(np.array(words), columns))


def series_style(position: int) -> dict[str, Any]:
    """Colour and dashes of the series at `position`, so that it is also told apart in grey."""
    return {"color": COLOURS[position % len(COLOURS)], "linestyle": LINES[position % len(LINES)]}


def plain(text: object) -> str:
    """A user's label as matplotlib must be given it: not mathematics, and not hidden in legends."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label

"""Panels, titles and legends, alike in all the figures of a study."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from simstudy.report.labels import method_labels, one_line, wrapped
from simstudy.runner.manifest import Manifest
from simstudy.survival.plots.style import COLOURS, LINES, MARKERS, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PAGE = 6.5
"""A journal's text width, in inches."""
GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 0.8, "linestyle": (0, (4, 3)), "zorder": 1}
"""The look of a nominal level, or any line to compare with."""
_CHARACTERS_AN_INCH = 14


def panels(count: int, most_across: int = 3, **grid: Any) -> tuple["Figure", list["Axes"]]:
    """A figure of `count` panels, in full rows where that is possible."""
    from matplotlib.ticker import MaxNLocator

    columns = 2 if count == 4 and most_across == 3 else min(count, most_across)
    rows = math.ceil(count / columns)
    size = (5.0, 3.5) if count == 1 else (PAGE, 0.9 + rows * (2.2 if columns == 2 else 1.75))
    figure, axes = new_figure(rows, columns, size, **grid)
    flat = list(axes.flat)
    for position, spare in enumerate(flat[count:], count):
        spare.remove()
        flat[position - columns].tick_params(labelbottom=True)
    for panel in flat[:count]:
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(7 if count == 1 else 4, steps=[1, 2, 2.5, 5, 10]))
    return figure, flat[:count]


def folded(text: object, width: int, most_lines: int = 3) -> str:
    """A user's label on a few lines, ready for matplotlib. Lines break at commas if they can."""
    lines: list[str] = []
    for part in one_line(text).replace(", ", ",\n").split("\n"):
        if lines and len(lines[-1]) + len(part) < width:
            lines[-1] += f" {part}"
        else:
            lines += wrapped(part, width) if len(part) > width + 4 else [part]
    if len(lines) > most_lines:
        lines[most_lines - 1 :] = [lines[most_lines - 1] + "…"]
    longest = width + 6
    return plain("\n".join(s if len(s) <= longest else s[: longest - 1] + "…" for s in lines))


def set_title(panel: "Axes", text: str) -> None:
    columns = panel.get_gridspec().ncols  # type: ignore[union-attr]
    width = int((PAGE - 0.8) / columns * _CHARACTERS_AN_INCH)
    panel.set_title(folded(text, width, 4), fontsize=9, y=1.0)  # a given y saves a search for it


def finish(
    figure: "Figure", caption: str, x: str, y: str, legend: Mapping[str, Any] | None = None
) -> "Figure":
    """Label the axes, put the legend on top, and keep the caption as the figure's label."""
    x, y = folded(x, 70), folded(y, int(figure.get_figheight() * (_CHARACTERS_AN_INCH - 2)))
    if len(figure.axes) == 1:
        figure.axes[0].set_xlabel(x, fontsize=10)
        figure.axes[0].set_ylabel(y, fontsize=10)
    else:
        figure.supxlabel(x, fontsize=10)
        if y:
            figure.supylabel(y, fontsize=10, multialignment="center")
    if legend:
        add_legend(figure, legend)
    figure.set_label(caption)
    return figure


def add_legend(figure: "Figure", legend: Mapping[str, Any]) -> None:
    room = int(figure.get_figwidth() * _CHARACTERS_AN_INCH)
    labels = [folded(label, room - 12, 2) for label in legend]
    sizes = [max(map(len, label.split("\n"))) + 6 for label in labels]
    columns = len(labels) if sum(sizes) <= room else max(room // max(sizes), 1)
    rows = math.ceil(len(labels) / columns)
    lines = rows * (1 + any("\n" in label for label in labels))
    figure.set_figheight(figure.get_figheight() + 0.18 * (lines - 1))
    figure.legend(
        list(legend.values()),
        labels,
        loc="outside upper center",
        ncols=math.ceil(len(labels) / rows),
        frameon=False,
        fontsize=9,
        columnspacing=1.2,
        handletextpad=0.5,
    )


def method_styles(manifest: Manifest, shown: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Colour, dashes and marker of the methods shown; a method keeps them in every figure."""
    wanted = set(shown)
    return {
        label: {
            "color": COLOURS[i % len(COLOURS)],
            "linestyle": LINES[(i + i // len(COLOURS)) % len(LINES)],  # new dashes as colours recur
            "marker": MARKERS[i % len(MARKERS)],
            "markersize": 4,
        }
        for i, label in enumerate(method_labels(manifest))
        if label in wanted
    }


def restyled(style: Mapping[str, Any], **changes: Any) -> dict[str, Any]:
    return {**style, **changes}


def keys(styles: Mapping[str, Mapping[str, Any]], **changes: Any) -> dict[str, Any]:
    """The legend's entries for some styles."""
    from matplotlib.lines import Line2D

    return {label: Line2D([], [], **restyled(style, **changes)) for label, style in styles.items()}

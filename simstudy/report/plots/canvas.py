"""Panels, titles and legends, alike in all the figures of a study."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from simstudy.report.labels import method_labels, one_line, wrapped
from simstudy.report.plots.facets import Panel, Row
from simstudy.runner.manifest import Manifest
from simstudy.survival.plots.style import COLOURS, LINES, MARKERS, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Styles = Mapping[str, Mapping[str, Any]]
"""The look of each series, by its label."""

PAGE = 6.5
"""A journal's text width, in inches."""
GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 0.8, "linestyle": (0, (4, 3)), "zorder": 1}
"""The look of a nominal level, or any line to compare with."""
_CHARACTERS_AN_INCH = 14
_LINE_INCHES = 0.15
_EQUALS = "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"


def panel_height(rows: Sequence[Row]) -> float:
    columns = max(len(row.panels) for row in rows)
    if len(rows) == 1:
        return 2.6 if columns == 1 else 2.0
    return 1.6 if columns <= 3 else 1.35


def grid(
    rows: Sequence[Row], inches: float, labels_left: bool
) -> tuple["Figure", list[tuple["Axes", Panel]]]:
    """A figure with these rows, each `inches` high, and each panel with its axes."""
    from matplotlib.ticker import MaxNLocator

    from simstudy.survival.plots.shown import ShownFigure

    columns = max(len(row.panels) for row in rows)
    titles = _titles(rows, int((PAGE - 1.2) / columns * (_CHARACTERS_AN_INCH + 1)))
    lines = sum(max(t.count("\n") + 1 for t in row) for row in titles if any(row))
    height = 0.8 + len(rows) * inches + lines * _LINE_INCHES
    is_lone = columns == len(rows) == 1
    figure = ShownFigure(figsize=(5.2 if is_lone else PAGE, height), layout="constrained")
    places, placed = figure.add_gridspec(len(rows), columns), []
    for i, row in enumerate(rows):
        line = []
        for j, panel in enumerate(row.panels):
            if panel is None:
                continue
            axes = figure.add_subplot(places[i, j])
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=9 if columns < 4 else 8)
            for axis, most in ((axes.xaxis, 4 if columns < 4 else 3), (axes.yaxis, 4)):
                axis.set_major_locator(
                    MaxNLocator(7 if is_lone else most, steps=[1, 2, 2.5, 5, 10])
                )
            axes.set_title(titles[i][j], fontsize=9 if columns < 3 else 8, y=1.0)  # y: no search
            line.append(axes)
            placed.append((axes, panel))
        _label_row(line, folded(row.label, int(min(inches, 2.5) * 12), 8), labels_left)
    return figure, placed


def _titles(rows: Sequence[Row], width: int) -> list[list[str]]:
    """A column of a grid has its title once, above its first panel."""
    titles, told = [], set()
    for row in rows:
        new = [
            title if panel and not (row.is_of_grid and title in told) else ""
            for panel, title in zip(row.panels, row.titles, strict=True)
        ]
        told |= set(new)
        titles.append([folded(title, width, 6) for title in new])
    return titles


def _label_row(line: list["Axes"], label: str, on_left: bool) -> None:
    if label and on_left:
        line[0].set_ylabel(label, fontsize=8)
    elif label:
        line[-1].annotate(
            label,
            (1, 0.5),
            (5, 0),
            xycoords="axes fraction",
            textcoords="offset points",
            rotation=-90,
            va="center",
            multialignment="center",
            fontsize=8,
        )


def share_scales(placed: Sequence[tuple["Axes", Panel]], rows: Sequence[Row]) -> None:
    """Join the axes that have one scale, and number a scale once for neighbours."""
    for name in "xy":
        leaders: dict[object, Axes] = {}
        for axes, panel in placed:
            leader = leaders.setdefault(getattr(panel, f"{name}_scale"), axes)
            if leader is not axes:
                getattr(axes, f"share{name}")(leader)
        for leader in leaders.values():
            leader.autoscale_view()
    at = {}
    for axes, panel in placed:
        place: Any = axes.get_subplotspec()
        at[place.rowspan.start, place.colspan.start] = axes, panel
    for (i, j), (axes, panel) in at.items():
        if (i, j - 1) in at and at[i, j - 1][1].y_scale == panel.y_scale:
            axes.tick_params(labelleft=False)
        if (i + 1, j) in at and at[i + 1, j][1].x_scale == panel.x_scale:
            axes.tick_params(labelbottom=rows[i].titles != rows[i + 1].titles)


def columns_beside(axes: "Axes") -> int:
    """How many panels share the figure's width."""
    places = axes.get_gridspec()
    return places.ncols if places else 1


def folded(text: object, width: int, most_lines: int = 3) -> str:
    """A user's label on a few lines, ready for matplotlib.

    Lines break at commas if they can, and a short value stays with the end of its name.
    """
    lines: list[str] = []
    for part in one_line(text).replace(", ", ",\n").split("\n"):
        if lines and len(lines[-1]) + len(part) < width:
            lines[-1] += f" {part}"
        else:
            whole = part.replace(" = ", _EQUALS) if len(part.rpartition(" = ")[2]) <= 6 else part
            own = wrapped(whole, width) if len(part) > width + 4 else [whole]
            lines += [line.replace(_EQUALS, " = ") for line in own]
    if len(lines) > most_lines:
        lines[most_lines - 1 :] = [lines[most_lines - 1] + "…"]
    longest = width + 6
    return plain("\n".join(s if len(s) <= longest else s[: longest - 1] + "…" for s in lines))


def finish(figure: "Figure", caption: str, x: str, y: str, legend: Styles) -> "Figure":
    """Label the axes, put the legend on top, and keep the caption as the figure's label."""
    x, y = folded(x, 70), folded(y, int(figure.get_figheight() * (_CHARACTERS_AN_INCH - 2)))
    if len(figure.axes) == 1:
        _label_axes(figure.axes[0], x, y)
    else:
        figure.supxlabel(x, fontsize=10)
        if y:
            figure.supylabel(y, fontsize=10, multialignment="center")
    if legend:
        add_legend(figure, legend)
    figure.set_label(caption)
    return figure


def finish_panel(axes: "Axes", title: str, x: str, y: str, legend: Styles) -> "Figure":
    """Label a panel of the user's own figure, and leave the rest of that figure alone."""
    _label_axes(axes, folded(x, 50), folded(y, 40))
    if title:
        axes.set_title(folded(title, 50))
    if legend:
        axes.legend(_keys(legend), [folded(label, 40, 2) for label in legend], frameon=False)
    figure: Any = axes.figure
    return figure.figure  # the whole of which a subfigure is a part


def _label_axes(axes: "Axes", x: str, y: str) -> None:
    axes.set_xlabel("\n".join(filter(None, [x, axes.get_xlabel()])), fontsize=10)
    axes.set_ylabel("\n".join(filter(None, [y, axes.get_ylabel()])), fontsize=10)


def add_legend(figure: "Figure", legend: Styles) -> None:
    room = int(figure.get_figwidth() * _CHARACTERS_AN_INCH)
    labels = [folded(label, room - 12, 2) for label in legend]
    sizes = [max(map(len, label.split("\n"))) + 6 for label in labels]
    columns = len(labels) if sum(sizes) <= room else max(room // max(sizes), 1)
    rows = math.ceil(len(labels) / columns)
    lines = rows * (1 + any("\n" in label for label in labels))
    figure.set_figheight(figure.get_figheight() + 0.18 * (lines - 1))
    figure.legend(
        _keys(legend),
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


def all_restyled(styles: Styles, **changes: Any) -> dict[str, dict[str, Any]]:
    return {label: restyled(style, **changes) for label, style in styles.items()}


def _keys(legend: Styles) -> list[Any]:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    return [Patch(**s) if "facecolor" in s else Line2D([], [], **s) for s in legend.values()]

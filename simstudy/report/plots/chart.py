"""A figure that is planned but not drawn: it knows its panels, its pages and their captions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from operator import getitem
from typing import TYPE_CHECKING, Any, NamedTuple

from simstudy.base.errors import InputError
from simstudy.report.plots import canvas, facets
from simstudy.report.plots.facets import Panel, Row

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 36
"""Of a figure that is not asked for by the page."""
_PAGE_INCHES = 8.2  # of panels, which leaves room on a page for the legend and the caption
_TALLEST_INCHES = 40


class NoSuchPage(InputError):
    """The figure has fewer pages."""


class Page(NamedTuple):
    rows: list[Row]
    caption: str


@dataclass(frozen=True, kw_only=True)
class Chart:
    """All that is needed to draw a figure, or any page of it.

    Attributes:
        cells: what is drawn. Where there are such columns, `concern` ranks the panels, and those
            with one `x_scale` or `y_scale` share that axis.
        by: the columns whose words tell the panels apart, outermost first.
        draw: draws some cells on a panel, and may return more entries for the legend.
        worst: what `concern` means, as in "the 12 with the largest width".
        across, down: a factor that keeps that direction.
        labels_left: whether the rows' labels head the y axes, and do not stand on the right.
        together: a factor whose panels are chosen together, in choosing the worst.
        inches: a panel's height, where it does not follow from its width. The figure is then
            as wide as the page.
        finish: a last step, when all the panels of a page are drawn.
    """

    cells: "pd.DataFrame"
    by: Sequence[str]
    draw: Callable[["Axes", "pd.DataFrame"], canvas.Styles | None]
    caption: str
    x: str
    y: str = ""
    legend: canvas.Styles = field(default_factory=dict)
    worst: str
    most_worst: int = 12
    across: str = ""
    down: str = ""
    together: str = ""
    labels_left: bool = False
    inches: float | None = None
    finish: Callable[[list["Axes"]], None] | None = None

    @cached_property
    def panels(self) -> list[Panel]:
        """In the order of the factors, and of each factor's levels as the cells have them."""
        columns = [list(self.cells[name]) for name in self.by]
        places: dict[tuple[str, ...], list[int]] = {}
        for position in range(len(self.cells)):
            places.setdefault(tuple(column[position] for column in columns), []).append(position)
        ranks = [{word: i for i, word in enumerate(dict.fromkeys(own))} for own in columns]
        none = [0] * len(self.cells)
        concern, x, y = (list(self.cells.get(n, none)) for n in ("concern", "x_scale", "y_scale"))
        return [
            Panel(
                place=dict(zip(self.by, key, strict=True)),
                rows=places[key],
                concern=max(concern[row] for row in places[key]),
                x_scale=x[places[key][0]],
                y_scale=y[places[key][0]],
            )
            for key in sorted(places, key=lambda key: list(map(getitem, ranks, key)))
        ]

    @cached_property
    def pages(self) -> list[Page]:
        """Every panel, on pages that fit a journal's."""
        rows = self._arranged(self.panels)
        pages = facets.paged(rows, max(int(_PAGE_INCHES / self._height(rows)), 1))
        caption = self._caption(self.panels)
        return [
            Page(page, caption + f" Page {number} of {len(pages)}." * (len(pages) > 1))
            for number, page in enumerate(pages, 1)
        ]

    def worst_page(self) -> Page:
        most = self.most_worst
        if self.inches and not self.together:
            most = min(most, 2 * max(int(_PAGE_INCHES / self.inches), 1))
        shown = facets.worst(self.panels, most, self.together)
        caption = self._caption(shown) + (
            f" Of {len(self.panels):,} panels, these are the {len(shown)} {self.worst}; page=1 to "
            f"page={len(self.pages)} draw them all."
        ) * (len(shown) < len(self.panels))
        return Page(self._arranged(shown), caption)

    def figure(self, page: int | None = None, ax: "Axes | None" = None) -> "Figure":
        """A page; or all the panels, unless they are too many, and then the worst."""
        if ax is not None:
            return self._on(ax, page)
        return self.drawn(self._whole() if page is None else self._page(page))

    def drawn(self, page: Page) -> "Figure":
        figure, placed = canvas.grid(page.rows, self._height(page.rows), self.labels_left)
        if self.inches:
            figure.set_figwidth(canvas.PAGE)
        legend = self._fill(placed)
        canvas.share_scales(placed, page.rows)
        self._finish([axes for axes, _ in placed])
        return canvas.finish(figure, page.caption, self.x, self.y, legend)

    def _whole(self) -> Page:
        rows = self._arranged(self.panels)
        is_large = (
            len(self.panels) > MOST_PANELS or len(rows) * self._height(rows) > _TALLEST_INCHES
        )
        return self.worst_page() if is_large else Page(rows, self._caption(self.panels))

    def _page(self, number: int) -> Page:
        if isinstance(number, bool) or not isinstance(number, Integral):
            raise InputError(f"page should be a whole number from 1, but is {number!r}")
        if not 1 <= number <= len(self.pages):
            raise NoSuchPage(f"there is no page {number}; the last is {len(self.pages)}")
        return self.pages[number - 1]

    def _on(self, ax: "Axes", page: int | None) -> "Figure":
        if page is not None:
            self._page(page)
        if len(self.panels) > 1:
            raise InputError(
                f"ax holds one panel, and this figure has {len(self.panels):,}; choose fewer with "
                "scenario= or methods=, or leave out ax"
            )
        (panel,) = self.panels
        legend = self._fill([(ax, panel)])
        self._finish([ax])
        return canvas.finish_panel(ax, facets.words(panel, self.by), self.x, self.y, legend)

    def _fill(self, placed: Sequence[tuple["Axes", Panel]]) -> Mapping[str, Any]:
        legend = dict(self.legend)
        for axes, panel in placed:
            legend |= self.draw(axes, self.cells.iloc[panel.rows]) or {}
        return legend

    def _finish(self, axes: list["Axes"]) -> None:
        if self.finish:
            self.finish(axes)

    def _arranged(self, panels: Sequence[Panel]) -> list[Row]:
        return facets.arrange(panels, self.across, self.down)

    def _height(self, rows: Sequence[Row]) -> float:
        return self.inches or canvas.panel_height(rows)

    def _caption(self, panels: Sequence[Panel]) -> str:
        """Adds what all the panels share, and so no title says."""
        varying = facets.varying(panels)
        fixed = facets.words(panels[0], [n for n in self.by if n not in varying])
        return self.caption + f" For {fixed}." * bool(fixed and varying)


def pages(plot: Callable[..., "Figure"], *arguments: Any, **options: Any) -> list["Figure"]:
    """Every page of a figure, so that no panel is left out.

    `pages(plot_zip, results, methods="cox")` calls `plot_zip` with those arguments, and with
    `page=1`, `page=2` and so on to the last.

    Examples:
        >>> arms = {"all": {"hazard": {"family": "exponential", "rate": 1}}}
        >>> study = {"seed": 1, "replicates": 1, "scenario": {"n": 20, "arms": arms}}
        >>> study["methods"] = {"km": {"estimator": "kaplan_meier", "times": [1]}}
        >>> results = simstudy.run(study, out="one_arm", jobs=1, report=False, progress=False)
        >>> len(pages(plot_truth, results))
        1
    """
    figures: list[Figure] = []
    while True:
        try:
            figures.append(plot(*arguments, page=len(figures) + 1, **options))
        except NoSuchPage:
            return figures

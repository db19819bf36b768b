"""The figures that a report has, page by page."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from simstudy.measures.builtin import MEASURES, RATES
from simstudy.performance.outcome import own_meanings
from simstudy.report.labels import file_names
from simstudy.report.tables.plan import USUAL
from simstudy.runner.report_files import Picture

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome
    from simstudy.report.plots.chart import Chart, Page

_FEW_SCENARIOS = 12
_PAGES_OF_A_MEASURE, _PAGES_OF_REPLICATES = 8, 4


class Planned(NamedTuple):
    picture: Picture
    chart: "Chart"
    page: "Page"


class _Kind(NamedTuple):
    """A figure with more than `most_pages` gives way to one page of its worst cases."""

    name: str
    plot: str
    chart: Callable[..., "Chart"]
    arguments: tuple[str, ...] = ()
    most_pages: int = _PAGES_OF_A_MEASURE


def measures_drawn(outcome: "Outcome") -> list[str]:
    """The usual measures, the study's own, and those that its tables name."""
    named = [name for table in outcome.manifest.tables for name in table.get("measures", ())]
    over_time = [name for name, measure in MEASURES.items() if measure.usual == "curves"]
    over_time = [name for name in over_time if name not in RATES]  # the reach is in `along`
    wanted = [*USUAL, *named, *over_time * bool(outcome.manifest.along), *own_meanings(outcome)]
    return list(dict.fromkeys(wanted))


def plan_figures(outcome: "Outcome") -> list[Planned]:
    """The pages of each figure that applies. Nothing is drawn yet."""
    from simstudy.report.plots.choose import NothingToDraw

    planned: list[Planned] = []
    kinds = list(_kinds(outcome))
    for name, kind in zip(file_names([kind.name for kind in kinds], "figure"), kinds, strict=True):
        with suppress(NothingToDraw):
            planned += _pages(name, kind, kind.chart(outcome, *kind.arguments))
    return planned


def _pages(name: str, kind: _Kind, chart: "Chart") -> Iterator[Planned]:
    is_whole = len(chart.pages) <= kind.most_pages
    pages = chart.pages if is_whole else [chart.worst_page()]
    for number, page in enumerate(pages, 1):
        words = ["results", *map(repr, kind.arguments), *[f"page={number}"] * (len(pages) > 1)]
        picture = Picture(
            name=name if number == 1 else f"{name}-{number}",
            caption=page.caption,
            call=f"{kind.plot}({', '.join(words)})",
        )
        yield Planned(picture, chart, page)


def _kinds(outcome: "Outcome") -> Iterator[_Kind]:
    from simstudy.report.plots import along, curves, drawn, published, replicates, stopping

    yield _Kind("true_curves", "plot_truth", curves.truth_chart)
    for measure in measures_drawn(outcome):
        yield from _of_measure(outcome, measure)
    few = _PAGES_OF_REPLICATES
    yield _Kind("stopping", "plot_stopping", stopping.stopping_chart)
    yield _Kind("published", "plot_published", published.published_chart)
    yield _Kind("zip", "plot_zip", replicates.zip_chart, (), few)
    yield _Kind("p_values", "plot_p_values", replicates.p_values_chart, (), few)
    yield _Kind("along", "plot_along", along.along_chart, (), 2)
    if len(outcome.manifest.scenarios) > 8:  # too many for the figure of all measures
        for measure in ("coverage", "bias"):
            yield _Kind(f"along_{measure}", "plot_along", along.along_chart, (measure,), few)
    yield _Kind("curves", "plot_curves", drawn.curves_chart, (), 1)
    yield _Kind("band_misses", "plot_band_misses", replicates.band_misses_chart, (), few)


def _of_measure(outcome: "Outcome", measure: str) -> Iterator[_Kind]:
    from simstudy.report.cells import cells_of
    from simstudy.report.plots import choose, heat, lollipop, measures, nested_loop

    cells = cells_of(outcome)
    numbers = list(cells.loc[cells["measure"] == measure, "scenario"].unique())
    paths, is_many = choose.levels_of(outcome.manifest, numbers), len(numbers) > _FEW_SCENARIOS
    if not numbers:
        return
    if paths and (measure != "bias" or is_many):
        yield _Kind(measure, "plot_measure", measures.measure_chart, (measure,))
    else:
        yield _Kind(measure, "plot_lollipop", lollipop.lollipop_chart, (measure,))
    if len(paths) > 1 and is_many and measure in USUAL and measure in RATES:
        loop = nested_loop.nested_loop_chart
        yield _Kind(f"{measure}_nested_loop", "plot_nested_loop", loop, (measure,))
        yield _Kind(f"{measure}_heat", "plot_heat", heat.heat_chart, (measure,))

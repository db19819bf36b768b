"""The figures that a report has, and their files."""

import gc
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from simstudy.measures.builtin import RATES
from simstudy.report.files import save_all
from simstudy.report.plots.along import plot_along
from simstudy.report.plots.choose import NothingToDraw, levels_of
from simstudy.report.plots.curves import plot_truth
from simstudy.report.plots.drawn import plot_curves
from simstudy.report.plots.measures import plot_lollipop, plot_measure
from simstudy.report.plots.overview import plot_heat, plot_nested_loop
from simstudy.report.plots.published import plot_published
from simstudy.report.plots.replicates import plot_band_misses, plot_p_values, plot_zip
from simstudy.report.plots.stopping import plot_stopping
from simstudy.report.tables.plan import USUAL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome

FOLDER = "figures"
TRUE_CURVES = "true_curves"
_RATES = [name for name in USUAL if name in RATES]
_OWN_NAMES = (
    *(f"{rate}{kind}" for rate in _RATES for kind in ("", "_nested_loop", "_heat")),
    *(TRUE_CURVES, "bias", "published", "zip", "p_values", "band_misses", "along", "curves"),
    "stopping",
)
_FEW_SCENARIOS = 12

Plan = tuple[str, Callable[..., "Figure"], tuple[str, ...]]


class Picture(NamedTuple):
    """A figure as the page shows it. `call` draws it again, and `inches` is its size."""

    name: str
    caption: str
    call: str
    png: bytes
    inches: tuple[float, float]


def write_figures(outcome: "Outcome") -> list[Picture]:
    """Write each figure that applies as PNG and PDF. Users' own files in the folder stay."""
    remove_figures(outcome.store.folder)
    folder, figures, calls = outcome.store.folder / FOLDER, {}, {}
    with _drawing():
        for name, plot, arguments in _plans(outcome):
            with suppress(NothingToDraw):
                figures[name] = plot(outcome, *arguments)
                calls[name] = f"{plot.__name__}({', '.join(['results', *map(repr, arguments)])})"
        save_all(figures, folder)
    return [
        Picture(
            name=name,
            caption=str(figure.get_label()),
            call=calls[name],
            png=(folder / f"{name}.png").read_bytes(),
            inches=(figure.get_figwidth(), figure.get_figheight()),
        )
        for name, figure in figures.items()
    ]


@contextmanager
def _drawing() -> Iterator[None]:
    """Matplotlib's own settings, so that a report looks the same whatever the user's style."""
    collecting = gc.isenabled()
    gc.disable()  # a dozen figures leave little garbage, but searching for it takes a sixth longer
    try:
        import matplotlib as mpl

        with mpl.rc_context(), warnings.catch_warnings():
            mpl.rcdefaults()
            mpl.rcParams["pdf.fonttype"] = 42  # journals refuse Type 3 fonts
            for message in ("Glyph .* missing", "Matplotlib currently", "constrained_layout not"):
                warnings.filterwarnings("ignore", message)
            yield
    finally:
        if collecting:
            gc.enable()


def remove_figures(results_folder: Path) -> None:
    """Remove the figures of an earlier report."""
    for name in _OWN_NAMES:
        for suffix in ("png", "pdf"):
            (results_folder / FOLDER / f"{name}.{suffix}").unlink(missing_ok=True)


def _plans(outcome: "Outcome") -> Iterator[Plan]:
    numbers = [scenario.number for scenario in outcome.manifest.scenarios]
    levels = levels_of(outcome.manifest, numbers)
    yield TRUE_CURVES, plot_truth, ()
    for rate in _RATES:
        has_it = outcome.summary.loc[outcome.summary["measure"] == rate, "scenario"].unique()
        varies = levels_of(outcome.manifest, list(has_it))
        yield rate, plot_measure if varies else plot_lollipop, (rate,)
        if len(levels) > 1 and len(numbers) > _FEW_SCENARIOS:
            yield f"{rate}_nested_loop", plot_nested_loop, (rate,)
            yield f"{rate}_heat", plot_heat, (rate,)
    yield "stopping", plot_stopping, ()
    yield "published", plot_published, ()
    yield "bias", plot_lollipop, ("bias",)
    yield "zip", plot_zip, ()
    yield "p_values", plot_p_values, ()
    yield "along", plot_along, ()
    yield "curves", plot_curves, ()
    yield "band_misses", plot_band_misses, ()

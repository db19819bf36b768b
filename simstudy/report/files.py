"""Drawing figures and saving them as PNG and PDF, which takes most of a report's time."""

import gc
import multiprocessing
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from simstudy.base import waiting
from simstudy.base.text import write_whole
from simstudy.report.gallery import Planned
from simstudy.report.plots.fonts import slim_font
from simstudy.report.plots.margins import fit
from simstudy.report.plots.saving import png_and_pdf
from simstudy.runner.report_files import remove_named

_MOST_OBJECTS = 1_000_000


def save_all(planned: Sequence[Planned], folder: Path) -> None:
    """Write NAME.png and NAME.pdf for each page; none of them may exist yet.

    Where it can, a fork works back from the last page, until the two meet. A new process would
    spend the gain on loading matplotlib. Nothing waits for the fork, or depends on it.
    """
    if not planned:
        return
    folder.mkdir(exist_ok=True)

    def is_saved(one: Planned) -> bool:
        return (folder / f"{one.picture.name}.pdf").exists()

    def save_backwards() -> None:
        with suppress(BaseException):  # this process meets the same error, and reports it
            for one in reversed(planned[1:]):
                if not is_saved(one):
                    _save(one, folder, slim)

    with _without_collecting(), _drawing(), slim_font() as slim:
        twin = None
        if len(planned) > 1 and _can_fork():
            twin = multiprocessing.get_context("fork").Process(target=save_backwards)
            with warnings.catch_warnings(action="ignore"):  # of threads, which it never touches
                twin.start()
        try:
            for one in waiting.counted(planned, "Drawing the figures"):
                if not is_saved(one):
                    _save(one, folder, slim)
        finally:
            if twin:
                twin.kill()
                twin.join()
            remove_named(folder, ())


@contextmanager
def _drawing() -> Iterator[None]:
    """Matplotlib's own settings, so that a report looks the same whatever the user's style."""
    import matplotlib as mpl
    import matplotlib.backends.backend_pdf  # loaded once, for both processes

    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        for message in ("Glyph .* missing", "Matplotlib currently", "constrained_layout not"):
            warnings.filterwarnings("ignore", message)
        yield


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Searching for garbage takes a sixth longer, so only a long report does it.

    The first figures of a process are usually its last work. What they leave is counted as old,
    which spares the search that would follow at once. That happens once, so nothing piles up.
    """
    collecting, is_first = gc.isenabled(), "matplotlib.figure" not in sys.modules
    gc.disable()
    try:
        yield
    finally:
        if is_first:
            gc.freeze()
            gc.unfreeze()  # into the oldest generation
        if collecting:
            gc.enable()


def _can_fork() -> bool:
    if sys.platform != "linux":
        return False
    return len(os.sched_getaffinity(0)) > 1 and not multiprocessing.current_process().daemon


def _save(one: Planned, folder: Path, slim: Path) -> None:
    """The PDF comes last, and marks the page as saved."""
    png, pdf = png_and_pdf(one.chart.drawn(one.page), slim, fit)
    write_whole(folder / f"{one.picture.name}.png", png)
    write_whole(folder / f"{one.picture.name}.pdf", pdf)
    if gc.get_count()[0] > _MOST_OBJECTS:
        gc.collect(0)

"""Saving figures as PNG and PDF, which takes most of a report's time."""

import io
import multiprocessing
import os
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.base.text import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_AN_INCH = 200
_PATIENCE_SECONDS = 20


def save_all(figures: Mapping[str, "Figure"], folder: Path) -> None:
    """Write NAME.png and NAME.pdf for each figure; none of them may exist yet.

    Where it can, a fork saves every other figure. A new process would spend the gain on loading
    matplotlib. Whatever the fork leaves undone is done here.
    """
    names = list(figures)
    if names:
        folder.mkdir(exist_ok=True)

    def save(some: list[str]) -> None:
        for name in some:
            if not (folder / f"{name}.pdf").exists():
                _save(figures[name], folder, name)

    def save_quietly() -> None:
        with suppress(BaseException):  # this process meets the same error, and reports it
            save(names[1::2])

    if len(names) > 1 and _can_fork():
        import fontTools.subset  # noqa: F401 (loaded once, for both processes)
        import matplotlib.backends.backend_pdf  # noqa: F401

        twin = multiprocessing.get_context("fork").Process(target=save_quietly)
        with warnings.catch_warnings(action="ignore"):  # of threads, whose work it never touches
            twin.start()
        try:
            save(names[::2])
            twin.join(_PATIENCE_SECONDS)
        finally:
            twin.kill()
            twin.join()
    save(names)


def _can_fork() -> bool:
    if sys.platform != "linux":
        return False
    return len(os.sched_getaffinity(0)) > 1 and not multiprocessing.current_process().daemon


def _save(figure: "Figure", folder: Path, name: str) -> None:
    """Write both files from one layout, which costs as much as a drawing."""
    figure.set_dpi(_DOTS_AN_INCH)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=_DOTS_AN_INCH, pil_kwargs={"compress_level": 4})
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    write_whole(folder / f"{name}.png", png.getvalue())
    write_whole(folder / f"{name}.pdf", pdf.getvalue())

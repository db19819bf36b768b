"""The results of a run, and the files that are derived from its store."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from simstudy.base import waiting
from simstudy.performance.outcome import Outcome
from simstudy.runner.lock import locked
from simstudy.runner.store import Store
from simstudy.runner.writing import writing

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.study.load import Study

Folder = str | os.PathLike[str]

STUDIES: "WeakKeyDictionary[Results, Study]" = WeakKeyDictionary()
"""The study of a run, for as long as its results are kept, since a folder stores no function."""


class Results(Outcome):
    """A results folder. `summary` is the long table of measures; it displays as the paper's."""

    @property
    def folder(self) -> Path:
        return self.store.folder

    @cached_property
    def replicates(self) -> "pd.DataFrame":
        """One row for each scenario, method, replicate and target."""
        import pandas as pd

        cells = [(s.number, label) for s in self.manifest.scenarios for label in s.methods]
        frames = [self.store.rows(*cell) for cell in cells]
        texts = dict.fromkeys(frames[0].select_dtypes("category"), object)
        return pd.concat([frame.astype(texts) for frame in frames], ignore_index=True)

    def write_all(self, report: bool = True) -> None:
        """Write the summaries and tables; with `report`, also the figures and report.html."""
        from simstudy.report.write import write_report, write_tables

        with waiting.step("Writing the results"):
            self.write()
            (write_report if report else write_tables)(self)

    def __repr__(self) -> str:
        from simstudy.report.write import tables_text

        return tables_text(self)

    def _repr_html_(self) -> str:
        from simstudy.report.write import tables_html

        return tables_html(self)


def load(folder: Folder) -> Results:
    """Open a results folder. Nothing is run or written.

    Examples:
        >>> ran = simstudy.run(study, out="trial", **quietly)
        >>> simstudy.load("trial").summary.equals(ran.summary)
        True
    """
    return Results(Store(Path(folder)))


def rebuild_report(folder: Folder, *, mcse: str = "brackets") -> Results:
    """Write a folder's summaries, tables, figures and report.html again, from its store.

    Args:
        folder: the results folder.
        mcse: for the tables that state none, where the Monte Carlo standard errors go:
            `brackets`, `footnote` or `none`.

    Examples:
        >>> _ = simstudy.run(study, out="trial", **quietly)
        >>> results = simstudy.rebuild_report("trial", mcse="footnote")
        >>> (results.folder / "report.html").exists()
        True
    """
    from simstudy.report.tables.layout import show_errors

    results = load(folder)
    show_errors(results, mcse)
    with writing(results.folder), locked(results.folder):
        results.write_all()
    return results

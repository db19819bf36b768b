"""The result of a check: its verdicts, as text and as files."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

import pandas as pd

from simstudy.base.text import write_whole
from simstudy.performance.criteria import FAILING
from simstudy.performance.frames import write_frame
from simstudy.performance.junit import junit_xml
from simstudy.performance.outcome import Outcome
from simstudy.report import verdicts_terminal as terminal

ResultsT = TypeVar("ResultsT", bound=Outcome)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Check(Generic[ResultsT]):
    """Verdicts on a run. It is true if it `passed`, and it prints as the command does.

    Attributes:
        verdicts: a row for each cell that was judged.
        moved: against a baseline, the replicates that moved most; otherwise None.
        failing: the verdicts that fail the check.
        update: what became of the baseline file, if the check was to update it.
    """

    results: ResultsT
    verdicts: pd.DataFrame
    false_alarm: float
    moved: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    failing: tuple[str, ...] = FAILING
    update: str = ""

    @property
    def passed(self) -> bool:
        return not self.verdicts["verdict"].isin(self.failing).any()

    def __bool__(self) -> bool:
        return self.passed

    def write_junit(self, path: str | os.PathLike[str]) -> None:
        """Write the verdicts as JUnit XML."""
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_whole(Path(path), junit_xml(self.verdicts, self.results.manifest, self.failing))

    @property
    def conclusion(self) -> str:
        tally = terminal.tally_text(self.verdicts)
        if self.update:
            return f"{self.update}: {tally}."
        return (
            f"{'PASSED' if self.passed else 'FAILED'}: {tally}, "
            f"at a false-alarm rate of {100 * self.false_alarm:g}% for the whole check."
        )

    def __repr__(self) -> str:
        manifest = self.results.manifest
        parts = [
            terminal.verdicts_text(self.verdicts, manifest)
            if self.moved is None
            else terminal.baseline_text(self.verdicts, self.moved, manifest),
            terminal.asides_text(self.results, self.verdicts),
            "\n".join(self.notes),
            self.conclusion,
        ]
        return "\n\n".join(filter(None, parts))


def names_replicates(checked: Check[ResultsT]) -> bool:
    """Whether the check prints a `replay` command, which needs its results folder."""
    results = checked.results
    has_moved = checked.moved is not None and len(checked.moved) > 0
    has_problems = len(results.failures) > 0 or len(results.wild) > 0
    return bool(has_moved or has_problems or (results.comparisons["replay"] != "").any())


def write_check(checked: Check[ResultsT], report: bool) -> None:
    """Make the folder's files agree with the check."""
    from simstudy.report.write import write_report, write_tables

    results, folder = checked.results, checked.results.store.folder
    is_stale = checked.moved is None and not checked.verdicts.equals(results.verdicts)
    if checked.moved is not None:
        write_frame(folder / "baseline.csv", checked.verdicts, results.manifest)
        write_frame(folder / "moved.csv", checked.moved, results.manifest)
    elif is_stale:
        results.verdicts = checked.verdicts
    if report or is_stale:
        results.write()
        (write_report if report else write_tables)(results)

"""The result of a check."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from simstudy.api.results import Results
from simstudy.base.text import write_whole
from simstudy.performance.junit import junit_xml
from simstudy.report import verdicts_terminal as terminal
from simstudy.report.labels import counted

FAILING = ("fail", "inconclusive", "unmatched", "changed")


@dataclass(frozen=True, repr=False, eq=False)
class Check:
    """Verdicts on a run. It is true if it `passed`, and it prints as the command does.

    Attributes:
        verdicts: a row for each cell that was judged.
        moved: against a baseline, the replicates that moved most; otherwise None.
        failing: the verdicts that fail the check.
    """

    results: Results
    verdicts: pd.DataFrame
    false_alarm: float
    moved: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    failing: tuple[str, ...] = FAILING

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
        counts = self.verdicts["verdict"].value_counts(sort=False)
        tally = ", ".join(f"{count:,} {verdict}" for verdict, count in counts.items())
        return (
            f"{'PASSED' if self.passed else 'FAILED'}: {counted(len(self.verdicts), 'cell')} "
            f"({tally}), at a false-alarm rate of {100 * self.false_alarm:g}% for the whole check."
        )

    def __repr__(self) -> str:
        manifest = self.results.manifest
        parts = [
            terminal.verdicts_text(self.verdicts, manifest)
            if self.moved is None
            else terminal.baseline_text(self.verdicts, self.moved, manifest),
            terminal.asides_text(self.results),
            "\n".join(self.notes),
            self.conclusion,
        ]
        return "\n\n".join(filter(None, parts))

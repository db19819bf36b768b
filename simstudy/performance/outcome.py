"""All that is derived from a results folder, as DataFrames."""

from collections.abc import Iterator
from functools import cached_property
from math import nan
from typing import TYPE_CHECKING

from simstudy.base import waiting
from simstudy.measures.builtin import OF_SAMPLES
from simstudy.performance.along import along_summary
from simstudy.performance.comparisons import compare_methods
from simstudy.performance.digest import Digest
from simstudy.performance.frames import replay_command, scenario_frame, write_frame
from simstudy.performance.own_measures import stored_own_measures
from simstudy.performance.summary import Row
from simstudy.performance.timing import timing_rows
from simstudy.performance.verdicts import FALSE_ALARM, Figures, judge_expectations
from simstudy.performance.wild import Wild, WildReplicate
from simstudy.runner.store import Store

if TYPE_CHECKING:
    import pandas as pd

_SAMPLE = [f"{name}{part}" for name in OF_SAMPLES for part in ("", "_mcse")]
_TRUTH = ("truth", "truth_min", "truth_max")
_FAILURES = (
    "method",
    "target",
    "kind",
    "reason",
    "count",
    "replicates",
    "first_replicate",
    "replay",
)


class Outcome:
    """The tables of a results folder. Each begins with `scenario` and the varied values."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.manifest = store.manifest
        self._own = stored_own_measures(store)  # now, since a later run may write others

    @cached_property
    def rows(self) -> dict[int, list[Row]]:
        """The summary's rows by scenario."""
        return {number: digest.with_own() for number, digest in self._digests.items()}

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """Every measure that applies, with its MCSE. A method's main target comes first."""
        return self._summary_frame(self.rows)

    @cached_property
    def complete_summary(self) -> "pd.DataFrame":
        """The summary on the replicates where every method's main target has an answer.

        It leaves out the study's own measures.
        """
        rows = {number: digest.complete_rows() for number, digest in self._digests.items()}
        return self._summary_frame(rows)

    @cached_property
    def along(self) -> "pd.DataFrame":
        """Every curve's measures at each time of the study's `along`."""
        return along_summary(self.store)

    @cached_property
    def timing(self) -> "pd.DataFrame":
        """Each method's mean `seconds` on one sample, in the summary's columns."""
        records = ((number, *row[:-1]) for number, row in timing_rows(self.store))
        return scenario_frame(self.manifest, records, Row._fields[:-1])

    @cached_property
    def scenarios(self) -> "pd.DataFrame":
        """The replicates stored, the realised censoring and events, and the computed facts."""
        facts = list(dict.fromkeys(name for s in self.manifest.scenarios for name in s.facts))
        taken = {"scenario", "replicates", *_SAMPLE, *self.manifest.varied}
        names = [f"expected_{name}" if name in taken else name for name in facts]
        rows = (
            (
                n,
                digest.replicates,
                *_sample_figures(digest),
                *map(self.store.scenario(n).facts.get, facts),
            )
            for n, digest in self._digests.items()
        )
        return scenario_frame(self.manifest, rows, ["replicates", *_SAMPLE, *names])

    @cached_property
    def failures(self) -> "pd.DataFrame":
        """Failures and warnings (`kind`) counted by reason, each with a command to see it again."""
        rows = ((n, *row) for n, digest in self._digests.items() for row in digest.failures)
        return scenario_frame(self.manifest, rows, _FAILURES)

    @cached_property
    def wild(self) -> "pd.DataFrame":
        """Replicates so far from the others that they sway a measure; up to 30 of each target."""
        place = self.store.folder, self.manifest
        rows = (
            (n, method, target, wild.count, *one, replay_command(*place, n, one.replicate, method))
            for (n, method, target), wild in wild_of(self).items()
            for one in wild.worst
        )
        columns = ["method", "target", "count", *WildReplicate._fields, "replay"]
        return scenario_frame(self.manifest, rows, columns)

    @cached_property
    def no_truth(self) -> "pd.DataFrame":
        """The targets whose estimand has no true value, and why."""
        rows = self.targets[self.targets["reason"] != ""]
        return rows.drop(columns=["estimand", *_TRUTH]).reset_index(drop=True)

    @cached_property
    def targets(self) -> "pd.DataFrame":
        """Each target's estimand and its truth over the replicates, or the reason it has none."""
        rows = ((n, *row) for n, digest in self._digests.items() for row in digest.targets)
        return scenario_frame(
            self.manifest, rows, ["method", "target", "estimand", *_TRUTH, "reason"]
        )

    @cached_property
    def verdicts(self) -> "pd.DataFrame":
        """A verdict for each cell that an entry under `expect` selects."""
        return judged(self)

    @cached_property
    def comparisons(self) -> "pd.DataFrame":
        """Paired differences between the methods that `compare` pairs."""
        return compare_methods(self.store)

    def write(self) -> None:
        """Write the tables into the folder, leaving out those that have nothing to say."""
        folder = self.store.folder
        write_frame(folder / "summary.csv", self.summary, self.manifest)
        write_frame(folder / "scenarios.csv", self.scenarios, self.manifest)
        differs = any(digest.complete is not None for digest in self._digests.values())
        for name, frame in {
            "failures.csv": self.failures,
            "along.csv": self.along,
            "timing.csv": self.timing,
            "wild.csv": self.wild,
            "summary_complete.csv": self.complete_summary if differs else None,
            "verdicts.csv": self.verdicts,
            "comparisons.csv": self.comparisons,
        }.items():
            if frame is None or frame.empty:
                (folder / name).unlink(missing_ok=True)
            else:
                write_frame(folder / name, frame, self.manifest)

    @cached_property
    def _digests(self) -> dict[int, Digest]:
        scenarios = waiting.counted(self.manifest.scenarios, "Summarising the scenarios")
        return {s.number: Digest(self.store, s, self._own) for s in scenarios}

    def _summary_frame(self, rows: dict[int, list[Row]]) -> "pd.DataFrame":
        records = ((number, *row[:-1]) for number, found in rows.items() for row in found)
        return scenario_frame(self.manifest, records, Row._fields[:-1])


def judged(
    outcome: Outcome, false_alarm: float = FALSE_ALARM, detect: float | None = None
) -> "pd.DataFrame":
    """The verdicts on what the study expects."""
    samples = {number: digest.samples for number, digest in outcome._digests.items()}
    figures = Figures(rows=outcome.rows, wild=wild_of(outcome), samples=samples)
    return judge_expectations(outcome.manifest, figures, false_alarm, detect)


def own_meanings(outcome: Outcome) -> dict[str, str]:
    """What each of the study's own measures is."""
    return outcome._own.meanings


def _sample_figures(digest: Digest) -> Iterator[float]:
    for name in OF_SAMPLES:
        row = digest.samples.get(name)
        yield from (row.value, row.mcse) if row else (nan, nan)


def wild_of(outcome: Outcome) -> dict[tuple[int, str, str], Wild]:
    """The wild replicates by scenario, method and target."""
    digests = outcome._digests.items()
    return {(n, *key): wild for n, digest in digests for key, wild in digest.wild.items()}

"""Checking a study against what it expects, or against an earlier run."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.api.run import run, writing
from simstudy.base import waiting
from simstudy.base.errors import InputError
from simstudy.performance.criteria import Criteria
from simstudy.study.load import Study, StudySource, load_study

if TYPE_CHECKING:
    from simstudy.api.results import Results
    from simstudy.performance.earlier import Baseline
    from simstudy.report.check import Check


def check(
    study: StudySource | Study,
    *,
    baseline: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    estimator: str | Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    time_limit: float | None = None,
    false_alarm: float = 0.01,
    detect: float | None = None,
    tolerance: float | None = None,
    strict: bool = False,
    update: bool = False,
    report: bool = True,
    progress: bool = True,
) -> "Check[Results]":
    """Run a study afresh, and judge its `expect` entries or compare it with a baseline.

    The arguments that are not described here are those of `run`.

    Args:
        baseline: a baseline file, an earlier results folder or a summary.csv. Its seed and number
            of replicates are used unless others are given.
        out: where the results go. Left out, a temporary folder, which is kept only if the check
            names a replicate to replay.
        false_alarm: the most that the probability of failing a correct study may be.
        detect: a difference that the check must be able to detect in every rate.
        tolerance: the difference from a baseline, absolute plus relative, that is still identical;
            by default 1e-8.
        strict: whether anything that moved from the baseline, or is missing, fails the check.
        update: write this run to the file `baseline`, with the study's own seed and number of
            replicates. The verdicts show what that changes, and none of them fails.
        report: whether `out` gets the figures and report.html.

    Returns:
        The `verdicts`, with a row for each cell that was judged, and whether the check `passed`.

    Examples:
        Twenty trials are enough to refute a power of 1%:

        >>> claim = {"method": "cox", "measure": "rejection", "max": 0.01}
        >>> simstudy.check({**study, "expect": [claim]}, **quietly).passed
        False
    """
    criteria = Criteria(
        false_alarm=false_alarm,
        has_baseline=baseline is not None,
        detect=detect,
        tolerance=tolerance,
        strict=strict,
        update=update,
    )
    loaded = load_study(study, replicates, seed, estimator, options)
    if baseline is None and not loaded.expect:
        raise InputError(
            f"{loaded.source or 'the study'} has no `expect` entries, so there is nothing to "
            "check; add some, or give --baseline"
        )

    # A mistake in the study has been reported by now, without waiting for these.
    from simstudy.performance.earlier import baseline_for
    from simstudy.report.check import names_replicates, write_check

    earlier, kept = None, None if out is None else Path(out).expanduser()
    if baseline is not None:
        earlier = baseline_for(loaded, Path(baseline).expanduser(), criteria, kept)
        loaded = loaded if update else earlier.rerun_of(loaded, replicates, seed)
    folder = kept or Path(tempfile.mkdtemp(prefix="simstudy-check-"))
    try:
        results = run(
            loaded,
            out=folder,
            jobs=jobs,
            fresh=True,
            cluster=cluster,
            time_limit=time_limit,
            report=False,
            progress=progress,
        )
        if earlier is None:
            checked = judge(results, false_alarm, detect)
        else:
            checked = _against(earlier, results, criteria)
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    if loaded.spec.source and earlier is None:
        checked.notes.append(f"Published values: {loaded.spec.source}")
    with writing(folder):
        write_check(checked, report and out is not None)
    if out is None and not names_replicates(checked):
        weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    else:
        checked.notes.append(f"Results: {folder}")
    return checked


def judge(results: "Results", false_alarm: float, detect: float | None = None) -> "Check[Results]":
    """The check of finished results against their `expect` entries."""
    from simstudy.performance.outcome import judged
    from simstudy.performance.verdicts import refuse_unmatched
    from simstudy.report.check import Check
    from simstudy.report.problems import reading_notes

    verdicts = judged(results, false_alarm, detect)
    refuse_unmatched(verdicts)
    if verdicts.empty:
        raise InputError("none of the `expect` entries applies, so nothing was checked")
    return Check(
        results=results, verdicts=verdicts, false_alarm=false_alarm, notes=reading_notes(results)
    )


def _against(baseline: "Baseline", results: "Results", criteria: Criteria) -> "Check[Results]":
    from simstudy.performance.baseline import compare_with_baseline
    from simstudy.report.check import Check

    with waiting.step("Comparing with the baseline"):
        found = compare_with_baseline(results, baseline, criteria)
    with writing(baseline.path):
        update = baseline.update(results) if criteria.update else ""
    return Check(
        results=results,
        update=update,
        verdicts=found.verdicts,
        false_alarm=criteria.false_alarm,
        moved=found.moved,
        notes=found.notes,
        failing=criteria.failing,
    )

"""Checking a study against what it expects, or against an earlier run."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.api.run import run, writing
from simstudy.base.errors import InputError
from simstudy.study.load import Study, StudySource, load_study

if TYPE_CHECKING:
    from simstudy.api.checked import Check
    from simstudy.api.results import Results
    from simstudy.performance.earlier import Baseline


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
    report: bool = True,
    progress: bool = True,
) -> "Check":
    """Run a study afresh, and judge its `expect` entries or compare it with a baseline.

    The arguments that are not described here are those of `run`.

    Args:
        baseline: an earlier results folder or summary.csv. Its seed and number of replicates are
            used unless others are given.
        out: where the results go. Left out, a temporary folder, which is kept only if the check
            names a replicate to replay.
        false_alarm: the most that the probability of failing a correct study may be.
        detect: a difference that the check must be able to detect in every rate.
        tolerance: the difference from a baseline, absolute plus relative, that is still identical;
            by default 1e-8.
        strict: whether anything that moved from the baseline fails the check.
        report: whether `out` gets the figures and report.html.
    """
    _check_options(baseline is not None, false_alarm, detect, tolerance, strict)
    loaded = load_study(study, replicates, seed, estimator, options)
    if baseline is None and not loaded.expect:
        raise InputError(
            f"{loaded.source or 'the study'} has no `expect` entries, so there is nothing to "
            "check; add some, or give --baseline"
        )
    earlier = None
    if baseline is not None:
        earlier = _open(Path(baseline).expanduser(), loaded, out)
        is_uneven = loaded.spec.precision and len(set(earlier.replicates)) > 1
        count = replicates or (None if is_uneven else max(earlier.replicates))
        loaded = load_study(loaded, count, earlier.seed if seed is None else seed)
    folder = Path(tempfile.mkdtemp(prefix="simstudy-check-") if out is None else out).expanduser()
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
            checked = _against(earlier, results, false_alarm, tolerance, strict)
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    with writing(folder):
        _write(checked, report and out is not None)
    if out is None and not _names_replicates(checked):
        weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    else:
        checked.notes.append(f"Results: {folder}")
    return checked


def judge(results: "Results", false_alarm: float, detect: float | None = None) -> "Check":
    """The check of finished results against their `expect` entries."""
    from simstudy.api.checked import Check
    from simstudy.performance.verdicts import judge_expectations, refuse_unmatched

    verdicts = judge_expectations(results.manifest, results.rows, false_alarm, detect)
    refuse_unmatched(verdicts)
    if verdicts.empty:
        raise InputError("none of the `expect` entries applies, so nothing was checked")
    return Check(results, verdicts, false_alarm)


def _check_options(
    has_baseline: bool,
    false_alarm: float,
    detect: float | None,
    tolerance: float | None,
    strict: bool,
) -> None:
    if not 1e-9 <= false_alarm <= 0.5:
        raise InputError(f"--false-alarm should lie between 1e-9 and 0.5, but is {false_alarm:g}")
    if detect is not None and not 0 < detect < 1:
        raise InputError(f"--detect should lie between 0 and 1, but is {detect:g}")
    if tolerance is not None and not 0 <= tolerance < 1:
        raise InputError(f"--tolerance should be at least 0 and below 1, but is {tolerance:g}")
    if has_baseline and detect is not None:
        raise InputError("--detect applies to `expect` entries, and not to a baseline")
    if not has_baseline and (strict or tolerance is not None):
        raise InputError(f"--{'strict' if strict else 'tolerance'} needs --baseline")


def _open(path: Path, study: Study, out: str | os.PathLike[str] | None) -> "Baseline":
    """The baseline, refused before any work if it is another study's or would be overwritten."""
    from simstudy.performance.baseline import match_scenarios
    from simstudy.performance.earlier import open_baseline
    from simstudy.runner.resolve import manifest_of

    baseline = open_baseline(path)
    if out is not None and Path(out).expanduser().resolve() == baseline.folder.resolve():
        raise InputError(f"--out would overwrite the baseline {path}; choose another folder")
    match_scenarios(manifest_of(study, path), baseline)
    return baseline


def _against(
    baseline: "Baseline",
    results: "Results",
    false_alarm: float,
    tolerance: float | None,
    strict: bool,
) -> "Check":
    from simstudy.api.checked import FAILING, Check
    from simstudy.performance.baseline import compare_with_baseline

    found = compare_with_baseline(
        results, baseline, false_alarm, 1e-8 if tolerance is None else tolerance
    )
    failing = (*FAILING, "moved") if strict else FAILING
    return Check(results, found.verdicts, false_alarm, found.moved, found.notes, failing)


def _write(checked: "Check", report: bool) -> None:
    """Make the folder's files agree with the check."""
    from simstudy.performance.frames import write_frame

    results = checked.results
    is_stale = checked.moved is None and not checked.verdicts.equals(results.verdicts)
    if checked.moved is not None:
        write_frame(results.folder / "baseline.csv", checked.verdicts, results.manifest)
        write_frame(results.folder / "moved.csv", checked.moved, results.manifest)
    elif is_stale:
        results.verdicts = checked.verdicts
    if report or is_stale:
        results.write_all(report)


def _names_replicates(checked: "Check") -> bool:
    results = checked.results
    has_moved = checked.moved is not None and len(checked.moved) > 0
    return bool(has_moved or len(results.failures) or (results.comparisons["replay"] != "").any())

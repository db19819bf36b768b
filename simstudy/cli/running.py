"""The commands that fill a results folder or read one: run, merge, report and replay."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from simstudy.cli import shared

if TYPE_CHECKING:
    from simstudy.api.results import Results
    from simstudy.survival.sample import Sample


def run(
    study: shared.StudyArgument,
    out: shared.Out = None,
    replicates: shared.Replicates = None,
    seed: shared.Seed = None,
    jobs: shared.Jobs = None,
    estimator: shared.Estimator = None,
    settings: shared.Settings = None,
    fresh: Annotated[
        bool, Option("--fresh", help="Recompute everything; earlier results are kept aside.")
    ] = False,
    time_limit: shared.TimeLimit = None,
    cluster: shared.Cluster = None,
    shard: Annotated[
        str | None, Option(metavar="I/K", help="Compute the Ith of K parts, for merge.")
    ] = None,
    report: shared.Report = True,
) -> None:
    """Run what is missing of a study, print its table, and write its folder."""
    from simstudy.api.run import run as run_study

    results = run_study(
        study,
        out=out,
        replicates=replicates,
        seed=seed,
        estimator=estimator,
        options=shared.options_of(settings),
        jobs=jobs,
        fresh=fresh,
        cluster=cluster,
        shard=shard,
        time_limit=time_limit,
        report=report,
    )
    if shard is None:
        _show(results)
    else:
        print(f"Shard {shard} is in {results.folder}. `simstudy merge` joins the shards.")
        _tell_of_total_failures(results)


def merge(
    shards: Annotated[list[Path], Argument(metavar="DIR...", help="The shards' folders.")],
    out: shared.Out = None,
    report: shared.Report = True,
) -> None:
    """Join the shards of a run, and name any that are missing."""
    from simstudy.api.merge import merge as merge_shards

    _show(merge_shards(shards, out=out, report=report))


def report(folder: shared.FolderArgument) -> None:
    """Write the tables, figures and report.html again, from the store."""
    from simstudy.api.results import rebuild_report

    _show(rebuild_report(folder))


def _show(results: "Results") -> None:
    from simstudy.report.terminal import print_outcome
    from simstudy.runner.shards import what_is_missing

    print_outcome(results)
    if missing := what_is_missing(results.store):
        print(f"\nThe run is unfinished. Missing: {missing}.")
    page = results.folder / "report.html"
    print(f"\nResults: {results.folder}" + (f"\nReport: {page}" if page.is_file() else ""))
    _tell_of_total_failures(results)


def _tell_of_total_failures(results: "Results") -> None:
    from simstudy.report.remarks import total_failures

    if remark := total_failures(results):
        print(remark)


def replay(
    folder: shared.FolderArgument,
    scenario: Annotated[int, Option(metavar="S", help="Its number in summary.csv.")],
    replicate: Annotated[int, Option(metavar="R", help="From 1.")],
    method: Annotated[str | None, Option(metavar="LABEL", help="Run this one alone.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Where the sample goes; by default into DIR/samples/."),
    ] = None,
) -> None:
    """Write one replicate's sample as CSV, and run its methods in this process."""
    from simstudy.api.replay import replay as replay_one
    from simstudy.base.csvfile import write_csv
    from simstudy.scenario.generator.table import AnyTable, labelled_frame

    path = out or folder / "samples" / f"scenario-{scenario}-replicate-{replicate}.csv"

    def save(sample: "Sample") -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_csv(path, labelled_frame(sample))
        if isinstance(sample, AnyTable):
            print(f"Sample: {path} ({len(sample)} rows)", flush=True)
            return
        print(f"Sample: {path} ({len(sample)} rows, {sample.event.sum()} events)")
        print(f"To analyse it: {_analyze_command(path, sample)}", flush=True)

    again = replay_one(folder, scenario, replicate, method=method, on_sample=save)
    shown = ["method", "target", "estimate", "se", "lower", "upper", "statistic", "p_value"]
    shown += ["truth", "rejected", "covered", "failure"]
    if len(again.estimates):
        shared.print_frame(again.estimates[shown].dropna(axis=1, how="all"), digits=6)
    for label, text in again.tracebacks.items():
        print(f"\nMethod '{label}' fails:\n{text}")
    for note in again.notes:
        print(note, file=sys.stderr)


def _analyze_command(path: Path, sample: "Sample") -> str:
    """How `analyze` reads the file as the study did; left alone, it would sort the arms."""
    words = ["simstudy", "analyze", path.as_posix(), "--arm", "arm", "--reference", sample.arms[0]]
    if sample.entry is not None:
        words += ["--entry", "entry"]
    if sample.subject is not None:
        words += ["--subject", "subject"]
    if sample.levels:
        references = (f"{name}={levels[0]}" for name, levels in sample.levels.items())
        words += ["--categorical", ",".join(references)]
    return f"{shlex.join(words)} --estimator NAME"

"""The commands that fill a results folder or read one: run, merge and report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from simstudy.cli import shared

if TYPE_CHECKING:
    from simstudy.api.results import Results
    from simstudy.report.printout import Printout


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
        from simstudy.report.printout import kept_printout

        _show(results, kept_printout(results.store, report))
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


def report(
    folder: shared.FolderArgument,
    mcse: Annotated[
        str,
        Option(metavar="brackets|footnote|none", help="Where tables put their Monte Carlo errors."),
    ] = "brackets",
) -> None:
    """Write the tables, figures and report.html again, from the store."""
    from simstudy.api.results import rebuild_report

    _show(rebuild_report(folder, mcse=mcse))


def _show(results: "Results", printout: "Printout | None" = None) -> None:
    from simstudy.report.printout import printout_of
    from simstudy.report.terminal import print_tables
    from simstudy.runner.shards import what_is_missing

    print_tables(printout or printout_of(results))
    if missing := what_is_missing(results.store):
        print(f"\nThe run is unfinished. Missing: {missing}.")
    page = results.folder / "report.html"
    print(f"\nResults: {results.folder}" + (f"\nReport: {page}" if page.is_file() else ""))
    _tell_of_total_failures(results)


def _tell_of_total_failures(results: "Results") -> None:
    from simstudy.report.remarks import total_failures

    if remark := total_failures(results):
        print(remark)

"""simstudy check."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from simstudy.base.errors import InputError
from simstudy.cli import shared


def _not_a_folder(path: Path | None) -> Path | None:
    if path is not None and path.is_dir():
        raise InputError(f"--junit names a file, but {path} is a folder")
    return path


Junit = Annotated[
    Path | None,
    Option(metavar="FILE", callback=_not_a_folder, help="Write the verdicts as JUnit XML."),
]


def check(
    study: shared.StudyArgument,
    baseline: Annotated[
        Path | None,
        Option(metavar="PATH", help="Compare with this baseline file, folder or summary.csv."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the results here, not in a temporary folder.")
    ] = None,
    replicates: shared.Replicates = None,
    seed: shared.Seed = None,
    estimator: shared.Estimator = None,
    settings: shared.Settings = None,
    jobs: shared.Jobs = None,
    false_alarm: Annotated[
        float, Option(metavar="P", help="The chance that a correct study fails the whole check.")
    ] = 0.01,
    detect: Annotated[
        float | None, Option(metavar="D", help="Fail if a rate could be off by D unnoticed.")
    ] = None,
    tolerance: Annotated[
        float | None,
        Option(metavar="T", help="What is still identical to the baseline; by default 1e-8."),
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="Fail if anything moved from the baseline, or is missing.")
    ] = False,
    update: Annotated[
        bool,
        Option("--update", help="Write this run to the --baseline file, and show what changes."),
    ] = False,
    junit: Junit = None,
    time_limit: shared.TimeLimit = None,
    cluster: shared.Cluster = None,
    report: shared.Report = True,
) -> None:
    """Run a study afresh, and judge it against `expect` or an earlier run."""
    from simstudy.api.check import check as check_study

    checked = check_study(
        study,
        baseline=baseline,
        out=out,
        replicates=replicates,
        seed=seed,
        estimator=estimator,
        options=shared.options_of(settings),
        jobs=jobs,
        cluster=cluster,
        time_limit=time_limit,
        false_alarm=false_alarm,
        detect=detect,
        tolerance=tolerance,
        strict=strict,
        update=update,
        report=report,
    )
    print(checked)
    if junit is not None:
        checked.write_junit(junit)
    if not checked.passed:
        raise Exit(1)

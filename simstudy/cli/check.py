"""simstudy check."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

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
    study: Annotated[
        str | None, Argument(metavar="STUDY", help="A YAML file, or a shipped study's name.")
    ] = None,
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
    published: Annotated[
        bool,
        Option("--published", help="In place of STUDY: every published study that ships."),
    ] = False,
) -> None:
    """Run a study afresh, and judge it against `expect` or an earlier run."""
    common: dict[str, Any] = {
        "replicates": replicates,
        "seed": seed,
        "jobs": jobs,
        "cluster": cluster,
        "time_limit": time_limit,
        "false_alarm": false_alarm,
        "detect": detect,
    }
    if published:
        for_one_study = {
            "STUDY": study,
            "--baseline": baseline,
            "--out": out,
            "--estimator": estimator,
            "--set": settings or None,
            "--tolerance": tolerance,
            "--strict": strict or None,
            "--update": update or None,
            "--junit": junit,
        }
        for flag, value in for_one_study.items():
            if value is not None:
                raise InputError(f"--published checks many studies; leave out it or {flag}")
        raise Exit(_check_published(common))
    if study is None:
        raise InputError("name a STUDY to check, or give --published for all published ones")
    from simstudy.api.check import check as check_study

    checked = check_study(
        study,
        baseline=baseline,
        out=out,
        estimator=estimator,
        options=shared.options_of(settings),
        tolerance=tolerance,
        strict=strict,
        update=update,
        report=report,
        **common,
    )
    print(checked)
    if junit is not None:
        checked.write_junit(junit)
    if not checked.passed:
        raise Exit(1)


def _check_published(arguments: dict[str, Any]) -> int:
    """Print a line for each study as it ends, and return the exit status."""
    from simstudy.api.published import check_published

    passes = []
    for passed, line in check_published(**arguments):
        print(line, flush=True)
        passes.append(passed)
    print(
        f"\n{sum(passes)} of {len(passes)} studies passed. `simstudy check NAME` shows each cell."
    )
    return int(not all(passes))

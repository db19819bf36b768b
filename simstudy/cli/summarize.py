"""simstudy summarize."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from simstudy.base.errors import InputError
from simstudy.cli import shared
from simstudy.cli.check import Junit


def _column(holds: str) -> Any:
    return Option(metavar="COL", help=f"The column of {holds}.")


def summarize(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A table with a row for each replicate and method.")
    ],
    estimate: Annotated[str | None, _column("estimates")] = None,
    se: Annotated[str | None, _column("standard errors")] = None,
    truth: Annotated[
        str | None, Option(metavar="X", help="The true value, or the column that holds it.")
    ] = None,
    method: Annotated[str | None, _column("methods")] = None,
    by: Annotated[
        list[str] | None, Option(metavar="A,B", help="The columns that tell scenarios apart.")
    ] = None,
    replicate: Annotated[str | None, _column("replicates, which pairs the methods")] = None,
    target: Annotated[str | None, _column("targets, where a method has several")] = None,
    lower: Annotated[str | None, _column("the methods' own lower limits")] = None,
    upper: Annotated[str | None, _column("the methods' own upper limits")] = None,
    open_limits: Annotated[
        bool, Option("--open-limits", help="Read a limit that alone is missing as infinite.")
    ] = False,
    p_value: Annotated[str | None, _column("the methods' own p-values")] = None,
    alpha: Annotated[float, Option(metavar="A", help="For tests and intervals.")] = 0.05,
    null_value: Annotated[float, Option(metavar="X", help="The value that tests reject.")] = 0.0,
    reference: Annotated[
        str | None, Option(metavar="METHOD", help="What relative precision compares with.")
    ] = None,
    expect: Annotated[
        Path | None, Option(metavar="FILE", help="Check the entries in this table or YAML file.")
    ] = None,
    junit: Junit = None,
    out: shared.Out = None,
    report: shared.Report = True,
    categorical: Annotated[
        list[str] | None, Option(metavar="A,B", help="Columns whose near-twin labels are meant.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="A sheet or R object.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The file's code page.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="A point or a comma.")] = None,
    missing: Annotated[
        list[str] | None, Option(metavar="A,B", help="Further codes for a missing value.")
    ] = None,
) -> None:
    """Measures, checks and plots for estimates that were made elsewhere."""
    if junit is not None and expect is None:
        raise InputError("--junit needs --expect")

    from simstudy.api.check import judge
    from simstudy.api.summarize import summarize as summarize_table
    from simstudy.performance.verdicts import FALSE_ALARM
    from simstudy.realdata.arguments import split_lists
    from simstudy.report.printout import printout_of
    from simstudy.report.terminal import print_tables
    from simstudy.report.verdicts_terminal import verdicts_text

    results = summarize_table(
        file,
        estimate=estimate,
        se=se,
        lower=lower,
        upper=upper,
        p_value=p_value,
        truth=truth,
        method=method,
        by=split_lists(by or ()),
        target=target,
        replicate=replicate,
        reference=reference,
        alpha=alpha,
        null_value=null_value,
        expect=expect,
        out=out,
        report=report,
        open_limits=open_limits,
        categorical=split_lists(categorical or ()),
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        missing=_codes(missing or []),
    )
    print_tables(printout_of(results))
    print(f"\nResults: {results.folder}")
    if expect is not None:
        checked = judge(results, FALSE_ALARM)
        print(f"\n{verdicts_text(checked.verdicts, results.manifest)}\n\n{checked.conclusion}")
        if junit is not None:
            checked.write_junit(junit)
        if not checked.passed:
            raise Exit(1)


def _codes(given: list[str]) -> list[str]:
    """An empty code stays: it says that NA among words is a word."""
    return [
        code.strip() for codes in given for code in codes.split(",") if code.strip() or not codes
    ]

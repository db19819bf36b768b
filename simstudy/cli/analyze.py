"""The command that runs an estimator on a real file."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from simstudy.base.errors import InputError
from simstudy.cli import columns
from simstudy.cli.columns import flag


def analyze(
    context: Context,
    data: Annotated[
        str, Argument(metavar="DATA", help="A table (CSV, xlsx, rds, Stata...), or: leukaemia.")
    ],
    estimator: Annotated[str, flag("NAME", "A built-in, file.py:function or file.R:function.")],
    time: columns.Time = "time",
    event: columns.Event = "event",
    arm: columns.Arm = None,
    reference: columns.Reference = None,
    covariates: columns.Covariates = None,
    categorical: columns.Categorical = None,
    settings: Annotated[
        list[str] | None, flag("KEY=VALUE", "An option of the estimator; repeat for more.", "--set")
    ] = None,
    entry: columns.Entry = None,
    origin: columns.Origin = None,
    unit: columns.Unit = None,
    date_order: columns.DateOrder = None,
    subject: columns.Subject = None,
    cluster: columns.Cluster = None,
    event_value: columns.EventValue = None,
    censored_value: columns.CensoredValue = None,
    competing_value: columns.CompetingValue = None,
    missing: columns.Missing = None,
    alpha: Annotated[float, Option(metavar="A", help="Limits have level 1 - A.")] = 0.05,
    seed: Annotated[int, Option(metavar="S", help="For an estimator that resamples.")] = 1,
    out: Annotated[Path | None, flag("DIR", "The folder for tables and figures.")] = None,
    sheet: columns.Sheet = None,
    encoding: columns.Encoding = None,
    decimal: columns.Decimal = None,
    label: columns.Label = None,
    time_unit: columns.TimeUnit = None,
    time_range: Annotated[str | None, flag("A,B", "The times that figures show.")] = None,
    y_range: Annotated[
        list[str] | None, flag("FIGURE=A,B", "A figure's vertical axis; repeatable.")
    ] = None,
) -> None:
    """Run an estimator on a real data file.

    Try: simstudy analyze leukaemia --arm arm --estimator cox --out leukaemia_cox
    """
    from simstudy.api.analyze import analyze as analyze_data
    from simstudy.realdata.arguments import parse_settings
    from simstudy.realdata.labelling import parse_pairs
    from simstudy.realdata.output import RECORD

    try:
        analysis = columns.call_with_flags(
            analyze_data,
            context.params | {"settings": None},
            options=parse_settings(settings or ()),
            y_range=parse_pairs("--y-range", "FIGURE=LOW,HIGH", y_range or ()),
            figures=out is not None or bool(y_range),
        )
    except InputError as error:
        if out is not None and (out / RECORD).is_file():
            raise InputError(f"{error}\nWhat is in {out} is from an earlier analysis.") from None
        raise
    print(analysis)
    print(f"\nWritten to {out}." if out else "\nTo write the tables and figures, add --out DIR.")

"""The command that writes a study."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context

from simstudy.base.errors import InputError
from simstudy.cli import columns


def new(
    context: Context,
    path: Annotated[Path, Argument(metavar="[NAME]", help="A folder, or a .yaml file.")] = Path(
        "my_study"
    ),
    like: Annotated[
        str | None,
        columns.flag("DATA", "A table that the samples are to resemble; the rest describe it."),
    ] = None,
    time: columns.Time = "time",
    event: columns.Event = "event",
    arm: columns.Arm = None,
    reference: columns.Reference = None,
    covariates: columns.Covariates = None,
    categorical: columns.Categorical = None,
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
    sheet: columns.Sheet = None,
    encoding: columns.Encoding = None,
    decimal: columns.Decimal = None,
    label: columns.Label = None,
    time_unit: columns.TimeUnit = None,
) -> None:
    """Write a commented study that runs as it is: a starter, or one like your data.

    Try: simstudy new like_leukaemia --like leukaemia --arm arm
    """
    from simstudy.api.new import new as write_study

    if like is None:
        for name, value in context.params.items():
            if name != "path" and value not in (None, (), [], name):
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} describes a data set; name that with --like DATA")
        study, estimator = write_study(path)
        print(f"Wrote {study} and {estimator}.")
    else:
        made: Any = columns.call_with_flags(write_study, context.params)
        study = made.study
        print(made)
    print(f"Run it: simstudy run {shlex.quote(study.as_posix())}")

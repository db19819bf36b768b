"""The command that runs an estimator on a real file."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from simstudy.base.errors import InputError, Undefined

if TYPE_CHECKING:
    from simstudy.realdata.analysis import Analysis


def _text(metavar: str, words: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=words, show_default=False)


def analyze(
    data: Annotated[
        str, Argument(metavar="DATA", help="A table (CSV, xlsx, rds, Stata...), or: leukaemia.")
    ],
    estimator: Annotated[str, _text("NAME", "A built-in, file.py:function or file.R:function.")],
    time: Annotated[str, Option(metavar="COL", help="When follow-up ends.")] = "time",
    event: Annotated[str, Option(metavar="COL", help="How it ends.")] = "event",
    arm: Annotated[str | None, _text("COL", "The groups to compare.")] = None,
    reference: Annotated[str | None, _text("LEVEL", "The arm to compare the others with.")] = None,
    covariates: Annotated[list[str] | None, _text("A,B", "Terms: age,log(size),sex*stage.")] = None,
    categorical: Annotated[
        list[str] | None,
        _text("A,B=LEVEL", "Columns of levels, each with its reference if wanted."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        _text("KEY=VALUE", "An option of the estimator; repeat for more.", "--set"),
    ] = None,
    entry: Annotated[
        str | None,
        _text("COL", "Delayed entry, a row's start time, or the date on which it starts."),
    ] = None,
    origin: Annotated[str | None, _text("COL", "The date of time 0, if not that of entry.")] = None,
    unit: Annotated[
        str | None, _text("UNIT", "Between dates: days, weeks, months, years, hours.")
    ] = None,
    date_order: Annotated[str | None, _text("ORDER", "dmy, mdy or ymd, if in doubt.")] = None,
    subject: Annotated[str | None, _text("COL", "Whose row it is, if some have several.")] = None,
    event_value: Annotated[
        list[str] | None, _text("CODE", "The code of an event, unless 1 or true; may be repeated.")
    ] = None,
    censored_value: Annotated[
        list[str] | None,
        _text("CODE", "A code of censoring, if several are left; may be repeated."),
    ] = None,
    competing_value: Annotated[
        list[str] | None, _text("CODE", "The code of a competing event; may be repeated.")
    ] = None,
    missing: Annotated[
        list[str] | None, _text("CODE", "A missing value's code, as -99 or age=99; repeatable.")
    ] = None,
    alpha: Annotated[float, Option(metavar="A", help="Limits have level 1 - A.")] = 0.05,
    seed: Annotated[int, Option(metavar="S", help="For an estimator that resamples.")] = 1,
    out: Annotated[Path | None, _text("DIR", "The folder for tables and figures.")] = None,
    sheet: Annotated[str | None, _text("NAME", "The worksheet or R object, if several.")] = None,
    encoding: Annotated[str | None, _text("NAME", "The code page, such as cp1251.")] = None,
    decimal: Annotated[str | None, _text("MARK", "A point or a comma, if in doubt.")] = None,
    label: Annotated[
        list[str] | None,
        _text("COL=TEXT", "What figures call a column, or as COL:LEVEL=TEXT a level; repeatable."),
    ] = None,
    time_unit: Annotated[
        str | None, _text("UNIT", "That of the time column; days:years draws days as years.")
    ] = None,
    time_range: Annotated[str | None, _text("A,B", "The times that figures show.")] = None,
    y_range: Annotated[
        list[str] | None, _text("FIGURE=A,B", "A figure's vertical axis; repeatable.")
    ] = None,
) -> None:
    """Run an estimator on a real data file.

    Try: simstudy analyze leukaemia --arm arm --estimator cox --out leukaemia_cox
    """
    from simstudy.realdata.arguments import parse_references, parse_settings, split_lists
    from simstudy.realdata.labelling import parse_pairs
    from simstudy.realdata.output import RECORD

    try:
        analysis = _asking_for_codes(
            data,
            estimator=estimator,
            time=time,
            event=event,
            arm=arm,
            reference=reference,
            covariates=split_lists(covariates or ()),
            categorical=parse_references(categorical or ()),
            options=parse_settings(settings or ()),
            entry=entry,
            origin=origin,
            unit=unit,
            date_order=date_order,
            subject=subject,
            event_value=event_value or (),
            censored_value=censored_value or (),
            competing_value=competing_value or (),
            missing=missing or None,
            alpha=alpha,
            seed=seed,
            out=out,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
            labels=parse_pairs("--label", "COL=TEXT or COL:LEVEL=TEXT", label or ()),
            time_unit=time_unit,
            time_range=time_range,
            y_range=parse_pairs("--y-range", "FIGURE=LOW,HIGH", y_range or ()),
        )
    except Undefined as reason:
        raise InputError(str(reason)) from None
    except InputError as error:
        if out is not None and (out / RECORD).is_file():
            raise InputError(f"{error}\nWhat is in {out} is from an earlier analysis.") from None
        raise
    print(analysis)
    print(f"\nWritten to {out}." if out else "\nTo write the tables and figures, add --out DIR.")


def _asking_for_codes(data: str, **arguments: Any) -> "Analysis":
    """Analyse; on a terminal, ask what each event code means where that must be said."""
    from simstudy.api.analyze import analyze
    from simstudy.realdata.coding import EventCodesNeeded

    try:
        return analyze(data, **arguments)
    except EventCodesNeeded as needed:
        if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()) or len(needed.codes) > 6:
            raise
        answers = {
            code: typer.confirm(f"Is {needed.column} = {code} ({n} rows) an event?", default=None)
            for code, n in needed.codes.items()
        }
        others = [code for code, is_event in answers.items() if not is_event]
        competing = [
            code
            for code in (others if len(others) > 1 else ())
            if typer.confirm(f"Is {needed.column} = {code} a competing event?", default=None)
        ]
    arguments["event_value"] = [code for code, is_event in answers.items() if is_event]
    arguments["censored_value"] = [code for code in others if code not in competing]
    arguments["competing_value"] = [*arguments["competing_value"], *competing]
    return analyze(data, **arguments)

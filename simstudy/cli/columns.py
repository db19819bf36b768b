"""The flags that say what a table's columns are. `analyze` and `new --like` share them."""

import sys
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

import typer
from typer import Option

from simstudy.base.errors import InputError, Undefined

T = TypeVar("T")


def flag(metavar: str, words: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=words, show_default=False)


Time = Annotated[str, Option(metavar="COL", help="When follow-up ends.")]
Event = Annotated[str, Option(metavar="COL", help="How it ends.")]
Arm = Annotated[str | None, flag("COL", "The groups to compare.")]
Reference = Annotated[str | None, flag("LEVEL", "The arm to compare the others with.")]
Covariates = Annotated[list[str] | None, flag("A,B", "Terms: age,log(size),sex*stage.")]
Categorical = Annotated[
    list[str] | None, flag("A,B=LEVEL", "Columns of levels, each with its reference if wanted.")
]
Entry = Annotated[
    str | None, flag("COL", "Delayed entry, a row's start time, or the date on which it starts.")
]
Origin = Annotated[str | None, flag("COL", "The date of time 0, if not that of entry.")]
Unit = Annotated[str | None, flag("UNIT", "Between dates: days, weeks, months, years, hours.")]
DateOrder = Annotated[str | None, flag("ORDER", "dmy, mdy or ymd, if in doubt.")]
Subject = Annotated[str | None, flag("COL", "Whose row it is, if some have several.")]
Cluster = Annotated[str | None, flag("COL", "The family or centre, if rows are not independent.")]
EventValue = Annotated[
    list[str] | None, flag("CODE", "The code of an event, unless 1 or true; may be repeated.")
]
CensoredValue = Annotated[
    list[str] | None, flag("CODE", "A code of censoring, if several are left; may be repeated.")
]
CompetingValue = Annotated[
    list[str] | None, flag("CODE", "The code of a competing event; may be repeated.")
]
Missing = Annotated[
    list[str] | None, flag("CODE", "A missing value's code, as -99 or age=99; repeatable.")
]
Sheet = Annotated[str | None, flag("NAME", "The worksheet or R object, if several.")]
Encoding = Annotated[str | None, flag("NAME", "The code page, such as cp1251.")]
Decimal = Annotated[str | None, flag("MARK", "A point or a comma, if in doubt.")]
Label = Annotated[
    list[str] | None,
    flag("COL=TEXT", "What figures call a column, or as COL:LEVEL=TEXT a level; repeatable."),
]
TimeUnit = Annotated[
    str | None, flag("UNIT", "That of the time column; days:years draws days as years.")
]


def call_with_flags(function: Callable[..., T], flags: Mapping[str, Any], **own: Any) -> T:
    """Call a function of the API with a command's flags, in the forms that Python gives them.

    On a terminal, ask what each event code means where that must be said.
    """
    from simstudy.realdata.arguments import parse_references, split_lists
    from simstudy.realdata.coding import EventCodesNeeded
    from simstudy.realdata.labelling import parse_pairs

    arguments = {name: value for name, value in flags.items() if value not in (None, (), [])}
    arguments["covariates"] = split_lists(arguments.get("covariates", ()))
    arguments["categorical"] = parse_references(arguments.get("categorical", ()))
    labels = arguments.pop("label", ())
    arguments["labels"] = parse_pairs("--label", "COL=TEXT or COL:LEVEL=TEXT", labels)
    arguments |= own
    try:
        try:
            return function(**arguments)
        except EventCodesNeeded as needed:
            is_terminal = sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()
            if not is_terminal or len(needed.codes) > 6:
                raise
            codes = _asked(needed.column, needed.codes)
        codes["competing_value"] += arguments.get("competing_value", ())
        return function(**arguments | codes)
    except Undefined as reason:
        raise InputError(str(reason)) from None


def _asked(column: str, counts: Mapping[str, int]) -> dict[str, list[str]]:
    events = [
        code
        for code, n in counts.items()
        if typer.confirm(f"Is {column} = {code} ({n} rows) an event?", default=None)
    ]
    others = [code for code in counts if code not in events]
    competing = [
        code
        for code in (others if len(others) > 1 else ())
        if typer.confirm(f"Is {column} = {code} a competing event?", default=None)
    ]
    censored = [code for code in others if code not in competing]
    return {"event_value": events, "censored_value": censored, "competing_value": competing}

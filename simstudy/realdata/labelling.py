"""The words and axes of an analysis's figures: from the file's own labels, and from the user."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from simstudy.base.errors import InputError, require_choice, unknown
from simstudy.reading.columns import find_column, match_column
from simstudy.reading.levels import label, named_levels
from simstudy.realdata.named_columns import NamedColumns
from simstudy.realdata.scale import DAYS, Dating, unit_of
from simstudy.survival.plots.labels import Labels, checked_range
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """What the user said about figures.

    Attributes:
        labels: the words for a `column`, or for one of its levels as `column:level`.
        time_unit: the unit of time, or as in `days:years` that and the unit to show.
        time_range: the times to show, in the unit shown.
    """

    labels: Mapping[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    time_range: object = None


def parse_pairs(flag: str, form: str, texts: Iterable[str]) -> dict[str, str]:
    """The values of a flag that reads KEY=TEXT. The = of a level such as <=20 parts nothing."""
    pairs: dict[str, str] = {}
    for text in texts:
        signs = (k for k, sign in enumerate(text) if sign == "=")
        at = next((k for k in signs if text[k - 1] not in "<>" and text[:k].count("`") % 2 == 0), 0)
        key, words = text[:at].strip(), text[at + 1 :].strip()
        if not key or not words:
            raise InputError(f"{flag} {text}: should read {form}")
        if pairs.setdefault(key, words) != words:
            raise InputError(f"{flag} {key} is given twice")
    return pairs


def labels_for(
    named: NamedColumns, sample: Sample, dating: Dating, wishes: Wishes, notes: list[str]
) -> Labels:
    """The labels of a sample's figures. The user's words come first, then the file's."""
    frame, roles = named.frame, named.roles
    variables = named.variables | ({roles["arm"]: "arm"} if "arm" in roles else {})
    known = {**sample._variables.levels, "arm": sample.arms}
    titles = dict(frame.attrs.get("titles", {}))
    levels = {
        name: {label(code): words for code, words in frame.attrs["labels"][column].items()}
        for column, name in variables.items()
        if column in frame.attrs.get("labels", {}) and frame[column].dtype.kind in "if"
    }
    own_title = None
    for key, words in wishes.labels.items():
        column, level = _column_and_level(frame, key)
        if column not in variables and (column != roles["time"] or level is not None):
            notes.append(f"The label of '{key}' is not used: it is no time, arm or covariate here.")
        elif level is not None:
            choices = list(known.get(variables[column], ()))
            if len(found := named_levels(frame, column, choices, level)) != 1:
                raise InputError(f"--label {key}: {unknown(f'level of {column}', level, choices)}")
            levels.setdefault(variables[column], {})[found[0]] = str(words)
        elif column == roles["time"]:
            own_title = str(words)
        else:
            titles[column] = str(words)

    counted_in = unit_of(frame, roles, dating)
    recorded, shown = _units(wishes.time_unit, counted_in)
    # A column of dates, or one that is shown in another unit, is not what the axis measures.
    is_as_recorded = recorded == shown and counted_in is None and "origin" not in roles
    column = roles["time"]
    title = titles.get(column, "Time" if column == "time" else column) if is_as_recorded else "Time"
    title = own_title or title
    if shown and shown.removesuffix("s") not in title.casefold():
        title += f" ({shown})"
    if recorded and shown and recorded != shown:
        notes.append(f"Figures show time in {shown}; tables and options keep it in {recorded}.")
    names = {name: titles.get(column, column) for column, name in variables.items()}
    if roles.get("arm") not in titles and set(sample.arms) <= set(levels.get("arm", ())):
        del names["arm"]  # every arm has words of its own, which the bare name would spoil
    labels = Labels(
        names=names,
        levels=levels,
        time=title,
        time_unit=DAYS[shown] / DAYS[recorded] if recorded and shown else 1.0,
        time_range=None
        if wishes.time_range is None
        else checked_range("--time-range", wishes.time_range, 0),
    )
    last = sample.time.max() / labels.time_unit
    if labels.time_range and not labels.time_range[0] < last > labels.time_range[1] / 20:
        raise InputError(
            f"--time-range is in the unit of the axis, on which follow-up ends at {last:.4g}"
        )
    return labels


def _column_and_level(frame: pd.DataFrame, key: str) -> tuple[str, str | None]:
    if column := match_column(frame, key):
        return column, None
    for at in (k for k, sign in enumerate(key) if sign == ":"):
        if column := match_column(frame, key[:at]):
            return column, key[at + 1 :].strip()
    try:
        return find_column(frame, key.partition(":")[0]), None
    except InputError as error:
        raise InputError(f"--label {key}: {error}") from None


def _units(given: str | None, counted_in: str | None) -> tuple[str | None, str | None]:
    """The unit of the sample's times and that of the axis, where they are known."""
    if given is None:
        return counted_in, counted_in
    recorded, colon, shown = (part.strip() for part in given.partition(":"))
    if not colon:
        recorded, shown = counted_in or recorded, recorded
    for unit in (recorded, shown):
        require_choice("time unit", unit, DAYS)
    if counted_in and recorded != counted_in:
        raise InputError(f"follow-up is counted in {counted_in}, so give --time-unit {shown}")
    return recorded, shown


def set_y_ranges(figures: Mapping[str, "Figure"], ranges: Mapping[str, object]) -> None:
    """Give the vertical axis of each named figure its range, in all its panels of data."""
    for name, given in ranges.items():
        if name not in figures:
            raise InputError(f"--y-range: {unknown('figure', name, figures)}")
        for panel in figures[name].axes:
            if panel.has_data():
                panel.set_ylim(checked_range(f"--y-range {name}", given))

"""What a scenario takes from the user's own files: functions with their options, and rows."""

import csv
import inspect
import io
import typing
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, unknown
from simstudy.base.fingerprint import digest
from simstudy.base.spec import validate_value
from simstudy.base.text import read_text
from simstudy.base.usercode import UserFunction, find_file, find_function
from simstudy.scenario.keys.hazards import CustomHazard
from simstudy.scenario.model.tabulated import Tabulated, tabulate
from simstudy.survival.sample import Floats

MAX_FILE_BYTES = 50_000_000
_MISSING = ("", "NA", "N/A", "NaN", "nan", ".")


def locate(reference: Any, folder: Path, key: str) -> UserFunction:
    try:
        return find_function(reference, folder)
    except InputError as error:
        raise error.under(key) from None


def named_parameters(function: UserFunction) -> dict[str, inspect.Parameter]:
    found = inspect.signature(function.load()).parameters.items()
    return {name: p for name, p in found if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}


def checked_options(
    function: UserFunction, options: Mapping[str, Any], supplied: tuple[str, ...]
) -> dict[str, Any]:
    """The options as the function's annotations want them; it gets `supplied` from elsewhere."""
    loaded = function.load()
    own = {name: p for name, p in named_parameters(function).items() if name not in supplied}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in inspect.signature(loaded).parameters.values())
    try:
        hints = typing.get_type_hints(loaded, include_extras=True)
    except (NameError, TypeError):  # annotations that only a type checker can read
        hints = {}
    checked = {}
    for name, value in options.items():
        if name in supplied or (name not in own and not takes_any):
            message = f"{function.reference}: {unknown('option', name, own)}"
            raise InputError(message, ("options", name))
        try:
            checked[name] = validate_value(hints[name], value) if name in hints else value
        except InputError as error:
            raise error.under("options", name) from None
    for name, parameter in own.items():
        if parameter.default is parameter.empty and name not in options:
            raise InputError(f"{function.reference} needs the option '{name}'", ("options",))
    return checked


def code_among(value: Any) -> list[str]:
    """The fingerprints of the functions that a notebook has put among some options."""
    if isinstance(value, Mapping):
        value = [value[key] for key in sorted(value, key=str)]
    if isinstance(value, list | tuple):
        return [fingerprint for item in value for fingerprint in code_among(item)]
    return [find_function(value, Path()).fingerprint] if callable(value) else []


def hazard_function(spec: CustomHazard, folder: Path) -> tuple[UserFunction, dict[str, Any]]:
    function = locate(spec.function, folder, "function")
    first = tuple(named_parameters(function))[:1]
    if not first:
        raise InputError(f"{function.reference} should take the time first", ("function",))
    return function, checked_options(function, spec.options, first)


def tabulate_function(function: UserFunction, options: dict[str, Any], returns: str) -> Tabulated:
    """A user's curve as a table, so that neither draws nor truths need the function again."""
    evaluate = _on_arrays(function, options)

    def by_simpson(times: Floats) -> Floats:
        ends, middles = evaluate(times), evaluate((times[:, :-1] + times[:, 1:]) / 2)
        if (ends < 0).any():
            raise InputError(f"the hazard is negative at time {times[ends < 0].min():.4g}")
        return np.diff(times) * (ends[:, :-1] + 4 * middles + ends[:, 1:]) / 6

    def cumulative(times: Floats) -> Floats:
        values = evaluate(times)
        return -np.log(np.maximum(values, 1e-290)) if returns == "survival" else values

    def by_difference(times: Floats) -> Floats:
        levels = cumulative(times)
        steps = np.diff(levels)
        if (wrong := steps < -1e-9 * (1 + levels[:, 1:])).any():
            way = "rises" if returns == "survival" else "falls"
            raise InputError(f"the {returns} {way} at time {times[:, 1:][wrong].min():.4g}")
        return steps

    try:
        if returns == "hazard":
            return tabulate(by_simpson)
        if abs(cumulative(np.array([1e-100]))[0]) > 1e-6:
            raise InputError(f"the {returns} should start at {int(returns == 'survival')}")
        return tabulate(by_difference, 600 if returns == "survival" else 1e9)
    except InputError as error:
        raise InputError(f"{function.reference}: {error}", ("function",)) from None


def _on_arrays(function: UserFunction, options: dict[str, Any]) -> Callable[[Floats], Floats]:
    loaded = function.load()

    def at(time: float) -> float:
        try:
            return float(loaded(time, **options))
        except OverflowError:
            return np.inf
        except Exception as error:
            raise InputError(f"at time {time:.4g}, {type(error).__name__}: {error}") from error

    def evaluate(times: Floats) -> Floats:
        flat = times.flatten()
        try:
            values = np.asarray(loaded(flat, **options), np.float64)
            if values.shape == flat.shape:
                return values.reshape(times.shape)
        except Exception:  # written for one time at a time, or at fault: `at` finds out which
            pass
        return np.reshape([at(time) for time in times.ravel().tolist()], times.shape)

    return evaluate


def read_column(
    file: str, column: str, levels: tuple[str, ...], folder: Path
) -> tuple[Path, Floats, str]:
    """A file's full path, one column as numbers or positions in `levels`, and a hash of those."""
    try:
        path = find_file(file, folder)
        text = read_text(path, MAX_FILE_BYTES)
        return path, *_column(text, column, levels)
    except InputError as error:
        message = str(error) if Path(file).name in str(error) else f"{file}: {error}"
        raise InputError(message, error.path or ("file",)) from None


@lru_cache(maxsize=2)
def _table(text: str) -> tuple[list[str], list[list[str]], str]:
    text = text.lstrip("\n")
    first, _, rest = text.partition("\n")
    if len(first) == 5 and first.startswith("sep="):
        text, delimiter = rest, first[4]
    else:
        delimiter = max(",\t;|", key=first.count)
    try:
        rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(io.StringIO(text), delimiter=delimiter)
        ]
    except csv.Error as error:
        raise InputError(f"not a CSV file: {error}") from None
    rows = [row for row in rows if any(row)]
    if len(rows) < 2:
        raise InputError("needs a header and at least one row")
    for number, row in enumerate(rows[1:], 1):
        if any(row[len(rows[0]) :]):
            raise InputError(f"row {number} has more cells than the header")
    return rows[0], rows[1:], delimiter


@lru_cache(maxsize=128)
def _column(text: str, column: str, levels: tuple[str, ...]) -> tuple[Floats, str]:
    header, rows, delimiter = _table(text)
    if header.count(column) != 1:
        problem = f"two columns are called '{column}'" if column in header else None
        raise InputError(problem or unknown("column", column, header), ("column",))
    position = header.index(column)
    values = np.empty(len(rows))
    for index, row in enumerate(rows):
        cell = row[position] if position < len(row) else ""
        if cell in _MISSING and cell not in levels:
            raise InputError(f"{column} is missing in row {index + 1}; use complete rows only")
        if levels and cell not in levels:
            raise InputError(f"row {index + 1}: {unknown('level', cell, levels)}", ("levels",))
        try:
            number = cell.replace(",", ".") if delimiter == ";" else cell
            values[index] = levels.index(cell) if levels else float(number)
        except ValueError:
            values[index] = np.nan
        if not np.isfinite(values[index]):
            raise InputError(
                f"{column} is '{cell}' in row {index + 1}, which is not a number; "
                "list a categorical column's labels under 'levels'"
            )
    return values, digest(values.tobytes().hex())

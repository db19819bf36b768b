"""Choosing what a figure shows, and saying what it leaves out."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar

from simstudy.base.errors import InputError, require_choice
from simstudy.measures.builtin import measure_named
from simstudy.report.cells import cells_of, measures_of
from simstudy.report.labels import in_sentence, method_labels
from simstudy.runner.manifest import Manifest
from simstudy.study.values import cell, check_selection, selects

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.performance.outcome import Outcome

T = TypeVar("T")
Methods = str | Sequence[str] | None
Scenarios = int | Sequence[int] | Mapping[str, Any] | None

MOST_PANELS = 36


class NothingToDraw(InputError):
    """The figure does not apply to these results. A report leaves it out."""


def choose(
    results: "Outcome",
    measure: str | None,
    methods: Methods,
    target: str | None,
    scenario: Scenarios,
) -> "pd.DataFrame":
    """The cells of a measure that have a value: of `target`, or else of each main target."""
    cells = cells_of(results)
    if target is not None:
        require_choice("target", target, cells["target"].unique())
    kept = cells["main"] if target is None else cells["target"] == target
    if measure is not None:
        require_choice("measure", measure, measures_of(results))
        kept = kept & (cells["measure"] == measure)
    chosen = narrow(results.manifest, cells[kept & cells["value"].notna()], methods, scenario)
    if chosen.empty:
        name = in_sentence(measure_named(measure).label) if measure else "result"
        raise NothingToDraw(f"the chosen methods and scenarios have no {name} to draw")
    return chosen


def narrow(
    manifest: Manifest, cells: "pd.DataFrame", methods: Methods, scenario: Scenarios
) -> "pd.DataFrame":
    """The cells of some methods and scenarios."""
    if methods is not None:
        wanted = [methods] if isinstance(methods, str) else list(methods)
        for label in wanted:
            require_choice("method", label, method_labels(manifest))
        cells = cells[cells["method"].isin(wanted)]
    if scenario is not None:
        cells = cells[cells["scenario"].isin(_numbers(manifest, scenario))]
    return cells


def _numbers(manifest: Manifest, scenario: Any) -> list[int]:
    if isinstance(scenario, Mapping):
        check_selection(scenario, [record.values for record in manifest.scenarios])
        return [record.number for record in manifest.scenarios if selects(scenario, record.values)]
    numbers: list[Any] = (
        [scenario] if isinstance(scenario, Integral | str | float) else list(scenario)
    )
    for number in numbers:
        if number not in range(1, len(manifest.scenarios) + 1):
            raise InputError(
                f"there is no scenario {number!r}; give numbers from 1 to "
                f"{len(manifest.scenarios)}, or a mapping of varied paths to values"
            )
    return numbers


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most `most` items, evenly spaced from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(i * (len(items) - 1) / max(most - 1, 1))] for i in range(most)]


def thin(
    items: Sequence[T], usual: int, asked: object, noun: str, limit: int = MOST_PANELS
) -> tuple[list[T], str]:
    """The items to draw and a sentence on the rest. If a choice was `asked` for, all stay."""
    if asked is not None and len(items) > limit:
        raise InputError(
            f"the figure would have {len(items):,} {noun}, and the limit is {limit}; "
            "choose fewer scenarios or methods"
        )
    shown = list(items) if asked is not None else spread(items, usual)
    option = "methods" if noun == "methods" else "scenario"
    left_out = f" Shows {len(shown)} of {len(items):,} {noun}; the option {option}= chooses others."
    return shown, left_out * (len(shown) < len(items))


def thin_methods(cells: "pd.DataFrame", methods: Methods) -> tuple["pd.DataFrame", str]:
    """For a figure with a panel for each method: the cells of as many as fit a page."""
    shown, left_out = thin(list(cells["method"].unique()), 12, methods, "methods")
    return cells[cells["method"].isin(shown)], left_out


def levels_of(manifest: Manifest, numbers: Sequence[int]) -> dict[str, list[Any]]:
    """The values of each path that differs among these scenarios; numbers are put in order."""
    levels = {}
    for path in manifest.varied:
        values = list(dict.fromkeys(value_of(manifest, number, path) for number in numbers))
        if len(values) > 1:
            levels[path] = sorted(values) if is_numeric(values) else values
    return levels


def value_of(manifest: Manifest, number: int, path: str) -> Any:
    return cell(manifest.scenarios[number - 1].values[path])


def is_numeric(values: Sequence[Any]) -> bool:
    return not any(isinstance(value, str) for value in values)


def across(
    manifest: Manifest, numbers: Sequence[int], x: str | None
) -> tuple[str, list[Any], dict[tuple[Any, ...], list[int]], list[str]]:
    """The path on the x axis, its values, the scenarios by their other values, and those paths.

    With no `x`, it is the numeric path with most values.
    """
    levels = levels_of(manifest, numbers)
    if x is not None:
        require_choice("varied path", x, manifest.varied)
    elif levels:
        x = max(reversed(levels), key=lambda path: (is_numeric(levels[path]), len(levels[path])))
    if x is None or x not in levels:
        cause = f"{x} does not vary" if x else "nothing varies"
        raise NothingToDraw(f"{cause} among the chosen scenarios; plot_lollipop shows them")
    others = [path for path in levels if path != x]
    groups: dict[tuple[Any, ...], list[int]] = {}
    for number in numbers:
        key = tuple(value_of(manifest, number, path) for path in others)
        groups.setdefault(key, []).append(number)
    return x, levels[x], groups, others

"""Choosing what a figure shows, and saying what it leaves out."""

from collections.abc import Mapping, Sequence
from math import inf
from numbers import Integral
from typing import TYPE_CHECKING, Any

from simstudy.base.errors import InputError, require_choice
from simstudy.measures.builtin import MEASURES, SECONDS, measure_named
from simstudy.report.cells import cells_of, measures_of
from simstudy.report.labels import in_sentence, method_labels, scenario_places
from simstudy.runner.manifest import Manifest
from simstudy.study.values import cell, check_selection, selects

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.performance.outcome import Outcome

Methods = str | Sequence[str] | None
Scenarios = int | Sequence[int] | Mapping[str, Any] | None

_BEST_HIGH = ("rejection", "reach", "familywise_coverage", "relative_precision")


class NothingToDraw(InputError):
    """The figure does not apply to these results. A report leaves it out."""


def choose(
    results: "Outcome",
    measure: str | None,
    methods: Methods,
    target: str | None,
    scenario: Scenarios,
) -> "pd.DataFrame":
    """The cells of a measure that have a value: of `target`, or else of each main target.

    A measure of curves, or a study's own, is of each method's first target that has it.
    """
    cells = cells_of(results)
    if target is not None:
        require_choice("target", target, cells["target"].unique())
    kept = cells["main"] if target is None else cells["target"] == target
    if measure is not None:
        require_choice("measure", measure, measures_of(results))
        has_it = (cells["measure"] == measure) & cells["value"].notna()
        if target is None and (measure not in MEASURES or MEASURES[measure].needs_along):
            kept = has_it.groupby([cells["scenario"], cells["method"]]).cumsum() == 1
        kept = kept & has_it
    chosen = narrow(results.manifest, cells[kept & cells["value"].notna()], methods, scenario)
    if chosen.empty:
        name = in_sentence(measure_named(measure).label) if measure else "result"
        raise NothingToDraw(f"the chosen methods and scenarios have no {name} to draw")
    return chosen


def measure_cells(
    results: "Outcome", measure: str, methods: Methods, target: str | None, scenario: Scenarios
) -> tuple["pd.DataFrame", str]:
    """The chosen cells with their `quantity` and `concern`, and what that concern is."""
    return with_concern(_with_quantities(choose(results, measure, methods, target, scenario)))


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


def path_across(manifest: Manifest, numbers: Sequence[int], x: str | None) -> tuple[str, list[Any]]:
    """The path on the x axis, and its values. With no `x`, the numeric path with most values."""
    levels = levels_of(manifest, numbers)
    if x is not None:
        require_choice("varied path", x, manifest.varied)
    elif levels:
        x = max(reversed(levels), key=lambda path: (is_numeric(levels[path]), len(levels[path])))
    if x is None or x not in levels:
        cause = f"{x} does not vary" if x else "nothing varies"
        raise NothingToDraw(f"{cause} among the chosen scenarios; plot_lollipop shows them")
    return x, levels[x]


def with_factors(
    manifest: Manifest, cells: "pd.DataFrame", but: str | None = None
) -> tuple["pd.DataFrame", list[str]]:
    """The cells with a column of words for each factor of the design, and those columns' names.

    `but` is a path that each panel shows within itself.
    """
    places = scenario_places(manifest.varied, {s.number: s.values for s in manifest.scenarios})
    columns = {
        f"factor {path}": cells["scenario"].map({n: place[path] for n, place in places.items()})
        for path in places[1]
        if path != but
    }
    return cells.assign(**columns), list(columns)


def _with_quantities(cells: "pd.DataFrame") -> "pd.DataFrame":
    """Adds `quantity`: what a measure is in the units of, where the methods differ in that."""
    name = cells["estimand"].str.replace(r" \(.*", "", regex=True).str.replace("_", " ")
    name = name.mask(name.isin(("", "stated value")), cells["target"])
    measure = measure_named(cells["measure"].iloc[0])
    differs = measure.has_own_units and measure is not SECONDS and name.nunique() > 1
    return cells.assign(quantity=name if differs else "")


def with_concern(cells: "pd.DataFrame") -> tuple["pd.DataFrame", str]:
    """Adds `concern`, by which the worst cases of one measure are chosen; and says what it is."""
    name, value = in_sentence(measure_named(cells["measure"].iloc[0]).label), cells["value"]
    if cells["nominal"].notna().any():
        nominal = cells["nominal"]
        z = (value - nominal) / (nominal * (1 - nominal) / cells["n_used"]) ** 0.5
        towards_error = z.where(cells["measure"] == "rejection", -z)
        concern = towards_error.where(cells["joint"], z.abs()).fillna(-inf)
        words = f"whose {name} is furthest from its nominal level"
    elif (cells["reference"] == 0).all():
        concern = (value.abs() / cells["mcse"]).fillna(0)
        words = f"whose {name} is furthest from zero, in Monte Carlo standard errors"
    elif cells["measure"].iloc[0] in _BEST_HIGH:
        concern, words = -value, f"with the lowest {name}"
    else:
        concern, words = value, f"with the largest {name}"
    return cells.assign(concern=concern), words

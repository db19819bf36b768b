"""Which tables a study gets, and which figures go into each."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from simstudy.base.errors import unknown
from simstudy.measures.builtin import MEASURES, measure_named
from simstudy.performance.outcome import own_meanings
from simstudy.report.cells import KEY, cells_of, measures_of, published_of
from simstudy.report.labels import in_sentence, listing, method_labels
from simstudy.report.tables.curves import among_aims, out_of_reach, with_curves, with_replacements
from simstudy.study.table import TableSpec
from simstudy.study.values import selects

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome

_TEST, _LIMITS, _ACCURACY, _CURVES = (
    [name for name, measure in MEASURES.items() if measure.usual == table]
    for table in ("test", "limits", "accuracy", "curves")
)
USUAL = (_TEST[0], _LIMITS[0], _ACCURACY[0])
"""The measures of a table that names none."""
FAILED, NO_TRUTH = "failed", "no truth"


def plan_tables(outcome: "Outcome") -> list[tuple[TableSpec, pd.DataFrame]]:
    """The study's own tables, or else the usual ones that apply; each with its figures."""

    def planned(layout: dict[str, Any]) -> tuple[TableSpec, pd.DataFrame]:
        return _with_figures(outcome, TableSpec.model_validate(layout))

    if outcome.manifest.tables:
        return list(map(planned, outcome.manifest.tables))
    present = {*cells_of(outcome)["measure"], *_TEST[:1], *_LIMITS[:1], *_ACCURACY, *_CURVES}
    plans = map(planned, (one for one in _usual_layouts(outcome) if present & {*one["measures"]}))
    useful = [(spec, figures) for spec, figures in plans if len(figures)]
    return useful or [planned({"measures": ["failure"]})]


def _usual_layouts(outcome: "Outcome") -> list[dict[str, Any]]:
    """Rejection, coverage, accuracy, curves, the study's own measures, and published ones."""
    published = set(published_of(outcome)["measure"]) | set(own_meanings(outcome))
    others = [m for m in measures_of(outcome) if m in published and not measure_named(m).usual]
    curves = _CURVES if outcome.manifest.along else []
    if len(outcome.manifest.scenarios) == 1:
        groups = [_TEST + _LIMITS, _ACCURACY, curves, others]
        return [{"rows": ["method"], "measures": group} for group in groups if group]
    return [
        *({"measures": [measure]} for measure in _TEST + _LIMITS),
        *({"measures": group, "columns": ["measure"]} for group in (_ACCURACY, curves) if group),
        *({"measures": [measure]} for measure in others),
    ]


def title_of(spec: TableSpec, measures: list[str]) -> str:
    names = [measure_named(measure).label for measure in measures]
    return spec.title or listing([names[0], *map(in_sentence, names[1:])], len(names))


def _with_figures(outcome: "Outcome", spec: TableSpec) -> tuple[TableSpec, pd.DataFrame]:
    """A table with the measures that it will show, and its cells.

    A cell with no value has `absent`, the word to show, and perhaps a `reason`.
    """
    manifest = outcome.manifest
    measures = list(spec.measures or USUAL)
    cells = cells_of(outcome)
    numbers = [s.number for s in manifest.scenarios if selects(spec.where, s.values)]
    methods = spec.methods or method_labels(manifest)
    if spec.where or spec.methods:
        cells = cells[cells["scenario"].isin(numbers) & cells["method"].isin(methods)]
    published = published_of(outcome)[[*KEY, "theirs", "verdict"]]
    published = published[published["measure"].isin(measures)]
    if spec.targets is None:
        cells = cells[cells["main"] | among_aims(cells, published)]
    elif spec.targets != "all":
        cells = cells[cells["target"].isin([*spec.targets, ""])]
    measures, kept = with_replacements(measures, cells, published)
    shown = kept[kept["measure"].isin(measures)]
    absent = [*_absent(outcome, cells, shown, measures), *out_of_reach(cells, measures)]
    figures = pd.concat([shown.assign(absent="", reason=""), *absent]).drop_duplicates(KEY)
    figures = with_curves(figures, cells)
    if spec.measures:
        spec = spec.model_copy(update={"measures": measures})
    return spec, figures.merge(published, on=KEY, how="left") if len(published) else figures


def _absent(
    outcome: "Outcome", cells: pd.DataFrame, shown: pd.DataFrame, measures: list[str]
) -> list[pd.DataFrame]:
    """Cells for what is missing because the method always failed, or there is no true value."""
    targets = cells[cells["measure"] == "failure"].assign(value=float("nan"), off=False)
    failed = targets[targets["n_used"] == 0].assign(absent=FAILED, reason="")
    if failed.empty and outcome.no_truth.empty:
        return []
    untrue = targets.merge(outcome.no_truth[[*KEY[:3], "reason"]].astype({"scenario": int}))
    untrue = untrue.assign(absent=NO_TRUTH)
    has_limits = cells.loc[cells["measure"] == "width", "method"]
    has_estimates = cells.loc[cells["measure"] == "empirical_se", "method"]
    has_curves = cells.loc[cells["measure"] == "reach", "method"]
    ever_answers = failed["method"].isin(targets.loc[targets["n_used"] > 0, "method"])
    parts = []
    for measure in measures:
        has_it = shown.loc[shown["measure"] == measure, "method"]
        if len(has_it):
            parts.append(
                failed[~ever_answers | failed["method"].isin(has_it)].assign(measure=measure)
            )
        if judged := measure_named(measure).judges:
            estimates = has_curves if measure_named(measure).needs_along else has_estimates
            would = estimates if judged == "estimate" else has_limits
            parts.append(untrue[untrue["method"].isin(would)].assign(measure=measure))
    return [part for part in parts if len(part)]


def unmet(outcome: "Outcome", spec: TableSpec, figures: pd.DataFrame) -> list[str]:
    """What a stated table asks for and the results do not have: only a run can tell."""
    targets = [target for target in cells_of(outcome)["target"].unique() if target]
    wanted = spec.targets if isinstance(spec.targets, list) else []
    problems = [f"Not shown: {unknown('target', t, targets)}." for t in wanted if t not in targets]
    if not any(selects(spec.where, scenario.values) for scenario in outcome.manifest.scenarios):
        return [*problems, "No scenario has the values under `where`."]
    missing = [m for m in spec.measures or () if m not in set(figures["measure"])]
    if figures.empty or (missing and outcome.manifest.tables):
        names = listing(in_sentence(measure_named(m).label) for m in missing or USUAL)
        problems.append(f"These methods and targets have no result for {names}.")
    return problems

"""The sentences under a table, which let it be read by itself."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from simstudy.measures.builtin import measure_named
from simstudy.report.labels import in_sentence, listing, setting, short_names
from simstudy.report.tables.curves import curve_sentences
from simstudy.report.tables.model import DISAGREES, IN_BRACKETS, OFF_NOMINAL, USED, Column
from simstudy.report.tables.plan import FAILED, NO_TRUTH
from simstudy.study.table import TableSpec

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.performance.outcome import Outcome

_MOST_REASONS = 5
_MANY_CELLS = 40


def legend_of(
    outcome: "Outcome",
    figures: "pd.DataFrame",
    columns: Sequence[Column],
    placed: Collection[str],
    spec: TableSpec,
) -> list[str]:
    """`placed` holds the dimensions that run down or across; the rest are told here."""
    opening = [_errors(outcome, figures), _fixed(outcome, figures, placed)]
    name = measure_named(figures["measure"].iloc[0]).label
    if spec.title and "measure" not in placed and name.lower() not in spec.title.lower():
        opening.insert(0, f"{name}.")
    if "target" not in placed or figures["target"].nunique() > 1:
        opening.append(_targets(figures))
    sentences = [" ".join(filter(None, opening)), _off_nominal(figures)]
    if any(cell.mark == DISAGREES for column in columns for cell in column.cells):
        sentences.append(f"{DISAGREES} Ours does not agree with this published value.")
    if any(column.part == USED for column in columns):
        sentences.append(f"{USED}: the replicates behind a figure, where not all gave an answer.")
    if (figures["absent"] == FAILED).any():
        sentences.append(f"{FAILED}: the method gave no answer in any replicate.")
    sentences += curve_sentences(figures, outcome.manifest.along)
    return [*filter(None, sentences), *_no_truth(figures)]


def _errors(outcome: "Outcome", figures: "pd.DataFrame") -> str:
    scenarios = outcome.scenarios
    stored = scenarios.loc[scenarios["scenario"].isin(figures["scenario"]), "replicates"]
    count = " to ".join(f"{n:,}" for n in sorted({stored.min(), stored.max()}))
    noun = "replicate" if count == "1" else "replicates"
    return f"{count} {noun}; {IN_BRACKETS}."


def _fixed(outcome: "Outcome", figures: "pd.DataFrame", placed: Collection[str]) -> str:
    """The method and varied values that the whole table shares, and so does not show."""
    names = {p: n for p, n in short_names(outcome.manifest.varied).items() if p not in placed}
    values = outcome.store.scenario(figures["scenario"].iloc[0]).values
    fixed = [figures["method"].iloc[0]] * ("method" not in placed)
    fixed += [setting(values, names)] * (bool(names) and "scenario" not in placed)
    return f"For {', '.join(fixed)}." if fixed else ""


def _targets(figures: "pd.DataFrame") -> str:
    """Each method's target, unless the table names it or it has no name."""
    named = figures[~figures["target"].isin(("", "estimate", "test"))]
    named = named[named["target"] != named["method"]]
    several = named.groupby(["method", "scenario"])["target"].transform("nunique") > 1
    named = named[~named["method"].isin(named.loc[several, "method"])]
    methods: dict[str, list[str]] = {}
    for method, own in named.groupby("method", sort=False)["target"]:
        methods.setdefault(listing(own.unique(), 4), []).append(str(method))
    if not methods:
        return ""
    if [len(own) for own in methods.values()] == [figures["method"].nunique()]:
        return f"Target: {next(iter(methods))}."
    return f"Targets: {'; '.join(f'{t} for {listing(own)}' for t, own in methods.items())}."


def _off_nominal(figures: "pd.DataFrame") -> str:
    off = figures[figures["off"]]
    if off.empty:
        return ""
    levels = " or ".join(f"{level:g}" for level in sorted(off["nominal"].unique()))
    sentence = f"{OFF_NOMINAL} The 95% Monte Carlo limits exclude the nominal {levels}"
    judged = figures["nominal"].count()
    sentence += f", in {len(off):,} of {judged:,} cells." if judged > _MANY_CELLS else "."
    if (figures["measure"] == "rejection").any():
        name = in_sentence(measure_named("rejection").label)
        sentence += (
            f" A {name} is judged only under a true null: the true value is the null value or, "
            "with none, the arms' true curves in one population are equal."
        )
    if figures["joint"].any():
        sentence += " Targets that share alpha are marked only where they err too often."
    return sentence


def _no_truth(figures: "pd.DataFrame") -> list[str]:
    groups = figures[figures["absent"] == NO_TRUTH].groupby("reason", sort=False)["method"]
    reasons = [
        f"No true value for {listing(methods.unique())}: {str(reason).rstrip('.')}."
        for reason, methods in groups
    ]
    if len(reasons) > _MOST_REASONS:
        more = len(reasons) - _MOST_REASONS
        reasons[_MOST_REASONS:] = [f"{more:,} more reasons are in `results.no_truth`."]
    return reasons

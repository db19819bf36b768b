"""What a study found, in a few sentences: missed nominal levels, failures and verdicts."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from simstudy.measures.builtin import measure_named
from simstudy.performance.outcome import wild_of
from simstudy.performance.verdicts import FALSE_ALARM
from simstudy.report.cells import cells_of
from simstudy.report.labels import (
    counted,
    in_sentence,
    levels_text,
    listing,
    method_labels,
    scenario_labels,
    scenario_places,
)
from simstudy.report.levels import Levels, detectable, judge_levels
from simstudy.report.tables.digits import figure_text

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.performance.outcome import Outcome

_MOST_MISSES = 6
_MOST_NAMED = 3
_RARE, _COMMON = 0.01, 0.05  # shares of a scenario's replicates that fail
_VERBS = {
    ("rejection", True): "rejects a true null too often",
    ("rejection", False): "rejects a true null less often than allowed",
    ("coverage", True): "covers too seldom",
    ("coverage", False): "covers more often than needed",
    ("familywise_coverage", True): "covers all its curves at once too seldom",
}
_VERDICTS = {
    "fail": ("fails", "fail"),
    "unmatched": ("matches no result", "match no result"),
    "inconclusive": ("is inconclusive", "are inconclusive"),
    "explained": ("differs for a stated reason", "differ for a stated reason"),
    "pass": ("passes", "pass"),
}


class Finding(NamedTuple):
    """A sentence that opens with `subject`. `tone` is `bad`, `mild` or `good`."""

    tone: str
    subject: str
    text: str
    section: str


class Findings(NamedTuple):
    """`basis` says how the levels were judged. `misses` has every cell that misses its own."""

    sentences: list[Finding]
    basis: str
    misses: "pd.DataFrame"


def findings_of(outcome: "Outcome") -> Findings:
    levels = judge_levels(outcome)
    sentences = [*_of_levels(outcome, levels), *_of_failures(outcome), *_of_verdicts(outcome)]
    misses = levels.cells[levels.cells["misses"]].sort_values(["errs", "gap"], ascending=False)
    return Findings(sentences=sentences, basis=_basis(levels), misses=misses)


def _of_levels(outcome: "Outcome", levels: Levels) -> Iterator[Finding]:
    """The misses, those that err too often first; then the methods with none."""
    cells, pooled = levels.cells, levels.pooled[levels.pooled["misses"]]
    if cells.empty:
        text = "has a nominal level here: that takes a true null, or limits for a true value."
        yield Finding("mild", "No result", text, "results")
        return
    found = {}
    for (method, measure, errs), own in cells[cells["misses"]].groupby(
        ["method", "measure", "errs"], sort=False
    ):
        judged = cells[(cells["method"] == method) & (cells["measure"] == measure)]
        text = f"{_VERBS[measure, errs]}{_where(outcome, own, judged)}"
        found[method, measure, errs] = own["gap"].max(), text
    for row in pooled.sort_values("gap", ascending=False, kind="stable").itertuples():
        judged = cells[(cells["method"] == row.method) & (cells["measure"] == row.measure)]
        among = list(judged["scenario"].unique())
        count = f"{len(row.scenarios):,} of its" if len(row.scenarios) < len(among) else "its"
        text = (
            f"{_VERBS[row.measure, row.errs]} over {count} {len(among):,} "
            f"{'null ' * (row.measure == 'rejection')}scenarios together"
            f"{_shared(outcome, row.scenarios, among)}: {_against(row)}. "
            "No single scenario has the replicates to show it."
        )
        found.setdefault((row.method, row.measure, row.errs), (row.gap, text))
    keys = sorted(found, key=lambda key: (not key[2], -found[key][0]))
    for key in keys[:_MOST_MISSES]:
        yield Finding("bad" if key[2] else "mild", key[0], found[key][1], "results")
    for errs, verb in ((True, "errs more often"), (False, "errs less often")):
        left = {key[0] for key in keys[_MOST_MISSES:] if key[2] == errs}
        if rest := [label for label in method_labels(outcome.manifest) if label in left]:
            text = f"also {verb if len(rest) == 1 else verb.replace('errs', 'err')} than nominal."
            yield Finding("bad" if errs else "mild", listing(rest, 20), text, "findings")
    missing = {key[0] for key in keys}
    if sound := [label for label in cells["method"].unique() if label not in missing]:
        text = f"show{'s' * (len(sound) == 1)} no miss of a nominal level."
        yield Finding("good", listing(sound, 20), text, "results")


def _where(outcome: "Outcome", own: "pd.DataFrame", judged: "pd.DataFrame") -> str:
    """The end of a sentence: in how many scenarios, what they share, and the worst of them."""
    worst: Any = own.loc[own["gap"].idxmax()]
    figure = _against(worst) + f", for {worst.target}" * (judged["target"].nunique() > 1)
    numbers, among = list(own["scenario"].unique()), list(judged["scenario"].unique())
    label = scenario_labels(outcome.manifest)[worst.scenario]
    kind = "null scenario" if worst.measure == "rejection" else "scenario"
    if len(numbers) == 1:
        rest = f", 1 of {counted(len(among), kind)}" * (len(among) > 1)
        return f" at {label}{rest}: {figure}." if label else f": {figure}."
    count = f"{len(numbers):,} of" if len(numbers) < len(among) else "all"
    where = f"both {kind}s" if len(among) == 2 else f"{count} {counted(len(among), kind)}"
    return f" in {where}{_shared(outcome, numbers, among)}. The worst is {figure}, at {label}."


def _shared(outcome: "Outcome", numbers: list[int], among: list[int]) -> str:
    """The levels of each factor to which these scenarios keep, though the others do not."""
    manifest = outcome.manifest
    places = scenario_places(manifest.varied, {s.number: s.values for s in manifest.scenarios})
    shared = []
    for path in manifest.varied:
        own, every = (list(dict.fromkeys(places[n][path] for n in s)) for s in (numbers, among))
        if len(own) < len(every) and len(own) <= _MOST_NAMED:
            shared.append(levels_text(own, "or"))
    return f", all with {' and '.join(shared)}" if shared else ""


def _against(cell: Any) -> str:
    return f"{figure_text(cell.value, cell.mcse)} against a nominal {cell.nominal:g}"


def _basis(levels: Levels) -> str:
    if levels.cells.empty:
        return ""
    least = detectable(levels)
    reach = (
        f"A single rate must be off by about {least:.2g} to be found four times in five."
        if least < 1
        else "There are too few replicates for a single rate to show a miss."
    )
    return (
        f"Monte Carlo standard errors are in brackets. {counted(len(levels.cells), 'rate')} had a "
        "nominal level and an exact binomial test. If every method keeps its level, the chance "
        f"that any is named as missing it is at most {FALSE_ALARM:.0%}. {reach}"
    )


def _of_failures(outcome: "Outcome") -> Iterator[Finding]:
    """Failures of main targets, then of the others; then warnings and wild replicates."""
    cells = cells_of(outcome).query("measure == 'failure'")
    cells = cells.assign(run=cells["n_used"] + cells["n_failed"])
    main = cells[cells["main"]]
    yield from _of_targets(outcome, main, is_main=True)
    # A method that fails as a whole loses every target, which is not worth a second sentence.
    lost = main.groupby(["scenario", "method"])["n_failed"].max().rename("lost")
    others = cells[~cells["main"]].join(lost, on=["scenario", "method"])
    beyond = (others["n_failed"] - others["lost"].fillna(0)).clip(lower=0)
    excess = beyond.groupby([others["method"], others["target"]], sort=False).sum()
    worst = excess[excess > 0].groupby("method", sort=False).idxmax()
    others = others[others.set_index(["method", "target"]).index.isin(list(worst))]
    yield from _of_targets(outcome, others, is_main=False)
    warned = outcome.failures.query("kind == 'warning'")["method"]
    wild = [method for _, method, _ in wild_of(outcome)]
    for methods, text in (
        (set(warned), "gave warnings."),
        (set(wild), "had wild replicates, which sway a measure."),
    ):
        if methods:
            labelled = [label for label in method_labels(outcome.manifest) if label in methods]
            yield Finding("mild", listing(labelled), text, "failures")
    if not cells["n_failed"].any():
        yield Finding("good", "No method", "failed in any replicate.", "failures")


def _of_targets(outcome: "Outcome", cells: "pd.DataFrame", is_main: bool) -> Iterator[Finding]:
    """The failures of one target of each method. The commonest get a sentence each."""
    totals = cells.groupby("method", sort=False).agg(
        failed=("n_failed", "sum"), run=("run", "sum"), highest=("value", "max")
    )
    totals = totals[totals["failed"] > 0]
    common = totals[totals["highest"] >= _RARE]
    shares = (common["failed"] / common["run"]).sort_values(ascending=False, kind="stable")
    named = list(shares.index[:_MOST_NAMED])

    def tone(methods: list[str]) -> str:
        return "bad" if is_main and totals["highest"][methods].max() >= _COMMON else "mild"

    for method in named:
        own = cells[cells["method"] == method]
        target = "" if is_main else f" for {own['target'].iloc[0]}"
        yield Finding(
            tone([method]), method, f"failed{target} {_how_often(outcome, own)}.", "failures"
        )
    left = set(totals.index) - set(named)
    if rest := [label for label in method_labels(outcome.manifest) if label in left]:
        counts = listing(f"{count:,}" for count in totals["failed"][rest])
        target = "" if is_main else " for a target other than the main"
        text = f"failed{target} in {counts} of {'their' if len(rest) > 1 else 'its'} replicates"
        if (highest := totals["highest"][rest].max()) >= _RARE:
            text += f", and in up to {highest:.0%} within a scenario"
        yield Finding(tone(rest), listing(rest), f"{text}.", "failures")


def _how_often(outcome: "Outcome", own: "pd.DataFrame") -> str:
    """The end of a sentence: how many replicates failed, and where most did."""
    failed, run = own["n_failed"].sum(), own["run"].sum()
    text = f"in {failed:,} of {counted(run, 'replicate')}"
    if failed == run or len(own) == 1:
        return text
    if len(never := list(own.loc[own["n_used"] == 0, "scenario"])) > 1:
        shared = _shared(outcome, never, list(own["scenario"]))
        return f"{text}; in every replicate of {len(never):,} scenarios{shared}"
    worst: Any = own.loc[own["value"].idxmax()]
    label = scenario_labels(outcome.manifest)[worst.scenario]
    return f"{text}; most at {label}, in {worst.n_failed:,} of {worst.run:,}"


def _of_verdicts(outcome: "Outcome") -> Iterator[Finding]:
    verdicts = outcome.verdicts
    if verdicts.empty:
        return
    counts = verdicts["verdict"].value_counts()
    parts = [
        f"{counts[name]:,} {verbs[int(counts[name] > 1)]}"
        for name, verbs in _VERDICTS.items()
        if name in counts
    ]
    text = f"{listing(parts)}."
    if len(failed := verdicts[verdicts["verdict"] == "fail"]):
        row: Any = failed.loc[failed["z"].abs().fillna(0).idxmax()]
        label = scenario_labels(outcome.manifest)[row.scenario]
        text += (
            f" The furthest off is the {in_sentence(measure_named(row.measure).label)} of "
            f"{row.method or 'the samples'}{f' at {label}' * bool(label)}: "
            f"{figure_text(row.value, row.mcse)}, where the study expects {row.theirs}."
        )
    is_bad = "fail" in counts or "unmatched" in counts
    tone = "bad" if is_bad else "good" if list(counts.index) == ["pass"] else "mild"
    subject = f"Of {counted(len(verdicts), 'expected value')},"
    if tone == "good" and len(verdicts) > 1:
        subject, text = f"All {len(verdicts):,} expected values", "pass."
    yield Finding(tone, subject, text, "verdicts")

"""The design of a study in words: data generation, estimands, methods and measures."""

import shlex
from collections.abc import Iterable
from math import isnan
from typing import TYPE_CHECKING, NamedTuple

from simstudy.measures.builtin import EVERY_MEASURE, SECONDS
from simstudy.performance.outcome import own_meanings
from simstudy.report.labels import listing, scenario_labels
from simstudy.runner.manifest import Manifest, MethodRecord
from simstudy.scenario.truth.estimands import ESTIMANDS
from simstudy.study.values import show

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.performance.outcome import Outcome

MOST_DESCRIBED = 500
_QUANTITIES = {name: estimand.words for name, estimand in ESTIMANDS.items()}
_QUANTITIES["stated value"] = "a value that the study states"
_AVERAGES = {
    "sample": ", averaged over each sample's own covariates",
    "population": ", averaged over the population's covariates",
    "pattern": ", for one pattern of covariates",
}


class Generation(NamedTuple):
    """What holds in all scenarios; each varied path's values; and each scenario's own lines."""

    common: list[str]
    varied: dict[str, str]
    scenarios: list[tuple[int, str, list[str]]]


def generation(manifest: Manifest) -> Generation:
    records, labels = manifest.scenarios, scenario_labels(manifest)
    shared = set.intersection(*(set(record.description) for record in records))
    varied = {
        path: listing(dict.fromkeys(show(record.values[path]) for record in records), 20)
        for path in manifest.varied
    }
    own = [
        (r.number, labels[r.number], [line for line in r.description if line not in shared])
        for r in records[:MOST_DESCRIBED]
    ]
    common = [line for line in records[0].description if line in shared]
    return Generation(
        common=common, varied=varied, scenarios=own if any(lines for *_, lines in own) else []
    )


def estimands(outcome: "Outcome") -> list[tuple[str, str, str, str]]:
    """Method, target, estimand and true value."""
    cells = outcome.summary
    needs_truth = [name for name, measure in EVERY_MEASURE.items() if measure.judges]
    covered = cells.loc[cells["measure"].isin(needs_truth), ["method", "target"]]
    judged = set(covered.itertuples(index=False, name=None))
    return [
        (method, target, _quantity(own["estimand"]), _truth(own, (method, target) in judged))
        for (method, target), own in outcome.targets.groupby(["method", "target"], sort=False)
    ]


def _quantity(estimands: Iterable[str]) -> str:
    def words(estimand: str) -> str:
        name, _, average = estimand.removesuffix(")").partition(" (")
        return _QUANTITIES.get(name, name.replace("_", " ")) + _AVERAGES.get(average, "")

    return "; ".join(words(estimand) for estimand in dict.fromkeys(estimands) if estimand)


def _truth(targets: "pd.DataFrame", is_judged: bool) -> str:
    """One target's true values over the scenarios."""
    known = targets[targets["truth"].notna()]
    varies = (known["truth_max"] - known["truth_min"] > 1e-9).any()
    values = [f"{round(value, 9):z.{2 if varies else 4}g}" for value in known["truth"]]
    parts = []
    if len(set(values)) == 1:
        parts.append(values[0])
    elif 0 < len(values) <= 6:
        parts.append(f"{listing(values)} in scenarios {listing(known['scenario'])}")
    elif values:
        ends = (values[known["truth"].argmin()], values[known["truth"].argmax()])
        parts.append("from {} to {}, by scenario".format(*ends))
    if varies:
        parts[0] = f"varies with the sample: about {parts[0]}"
    for reason, own in targets[targets["reason"] != ""].groupby("reason", sort=False):
        where = f" in scenario{'s' * (len(own) > 1)} {listing(own['scenario'], 4)}"
        parts.append(f"none{where * (len(own) < len(targets))}: {reason}")
    if is_judged and all(map(isnan, targets["truth"])):
        parts.insert(0, "the true curve")
    return "; ".join(parts[:4])


def methods(manifest: Manifest) -> list[tuple[str, str, str, list[str]]]:
    """Label, estimator, its summary, and its settings; one that varies lists its values."""
    records: dict[str, list[MethodRecord]] = {}
    for scenario in manifest.scenarios:
        for label, record in scenario.methods.items():
            records.setdefault(label, []).append(record)
    described = []
    for label, own in records.items():
        settings: dict[str, dict[str, None]] = {}
        for record in own:
            levels = {"alpha": f"{record.alpha:g}", "interval level": f"{record.level:g}"}
            for name, value in (record.options | levels).items():
                settings.setdefault(name, {})[show(value)] = None
        estimator = listing(dict.fromkeys(record.estimator for record in own))
        words = [f"{name}: {listing(values)}" for name, values in settings.items()]
        described.append((label, estimator, own[0].summary, words))
    return described


def measures(outcome: "Outcome") -> list[tuple[str, str]]:
    """Each measure that the report shows, with its meaning."""
    present, tables = set(outcome.summary["measure"]), outcome.manifest.tables
    present |= {
        name for table in tables for name in table.get("measures", ()) if name == SECONDS.name
    }
    built_in = [(m.label, m.meaning) for name, m in EVERY_MEASURE.items() if name in present]
    return built_in + [item for item in own_meanings(outcome).items() if item[0] in present]


def run_command(manifest: Manifest) -> str:
    """The command that gives these results again; none for estimates that were made elsewhere."""
    if manifest.seed is None:
        return ""
    source = manifest.source or "study.yaml"
    words = ["simstudy", "run", f"./{source}" if source.startswith("-") else source]
    words += ["--seed", str(manifest.seed)]
    if not manifest.study.get("precision"):
        words += ["--replicates", str(manifest.scenarios[0].replicates)]
    return shlex.join(words)

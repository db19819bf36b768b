"""The design of a study in words: data generation, estimands, methods and measures."""

import shlex
from collections.abc import Iterable, Mapping
from math import isnan
from typing import TYPE_CHECKING, Any, NamedTuple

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
    """Method, targets, estimand and true value. Targets that have neither share a line."""
    cells = outcome.summary
    needs_truth = [name for name, measure in EVERY_MEASURE.items() if measure.judges]
    covered = cells.loc[cells["measure"].isin(needs_truth), ["method", "target"]]
    judged = set(covered.itertuples(index=False, name=None))
    lines: dict[tuple[str, str, str, str], list[str]] = {}
    for (method, target), own in outcome.targets.groupby(["method", "target"], sort=False):
        words = _quantity(own["estimand"]), _truth(own, (method, target) in judged)
        lines.setdefault((method, target * any(words), *words), []).append(target)
    return [(key[0], ", ".join(targets), *key[2:]) for key, targets in lines.items()]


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


class MethodWords(NamedTuple):
    """A method's `settings` as the study states them, and the `defaults` of the other options."""

    label: str
    estimator: str
    summary: str
    settings: list[str]
    defaults: list[str]
    bounds: list[str]


def methods(manifest: Manifest) -> list[MethodWords]:
    """Each method. A setting that varies lists its values."""
    records: dict[str, dict[int, MethodRecord]] = {}
    for scenario in manifest.scenarios:
        for label, record in scenario.methods.items():
            records.setdefault(label, {})[scenario.number] = record
    return [
        MethodWords(
            label=label,
            estimator=listing(dict.fromkeys(record.estimator for record in own.values())),
            summary=next(iter(own.values())).summary,
            settings=_listed(map(_settings, own.values())),
            defaults=_unset_last(
                _defaults(manifest.defaults.get(label, {}), r.estimator, _settings(r))
                for r in own.values()
            ),
            bounds=_bounds(own),
        )
        for label, own in records.items()
    ]


def _settings(record: MethodRecord) -> dict[str, Any]:
    levels = {"alpha": f"{record.alpha:g}", "interval level": f"{record.level:g}"}
    return record.options | record.hypothesis | levels


def _defaults(
    known: Mapping[str, Mapping[str, Any]], estimator: str, given: Mapping[str, Any]
) -> dict[str, Any]:
    """Those of a method inside it follow, as `of.ties`."""
    found = {k: v for k, v in known.get(estimator, {}).items() if k not in given}
    for name, value in given.items():
        for entry in value if isinstance(value, list) else [value]:
            if isinstance(entry, dict) and isinstance(entry.get("estimator"), str):
                inner = _defaults(known, entry["estimator"], entry)
                found |= {f"{name}.{key}": default for key, default in inner.items()}
    return found


def _listed(every: Iterable[Mapping[str, Any]]) -> list[str]:
    values: dict[str, dict[str, None]] = {}
    for settings in every:
        for name, value in settings.items():
            values.setdefault(name, {})[show(value)] = None
    return [f"{name}: {listing(own)}" for name, own in values.items()]


def _unset_last(every: Iterable[Mapping[str, Any]]) -> list[str]:
    """Options that are empty by default are named together, so that the others stand out."""
    lines = _listed(every)
    unset = [line for line in lines if line.partition(": ")[2] in ("none", "[]", "{}")]
    names = listing((line.partition(": ")[0] for line in unset), len(unset))
    return [line for line in lines if line not in unset] + [f"{names}: none"] * bool(unset)


def _bounds(records: Mapping[int, MethodRecord]) -> list[str]:
    """A sequential method's computed bounds, with their scenarios where they differ."""
    numbers: dict[str, list[int]] = {}
    for number, record in records.items():
        if record.bounds:
            bounds = listing(("none" if z is None else f"{z:.3f}" for z in record.bounds), 50)
            is_observed = record.options.get("information") == "observed"
            words = f"Efficacy bounds for z, look by look: {bounds}"
            words += ", at the planned information; each trial computes its own" * is_observed
            numbers.setdefault(words, []).append(number)
    return [
        words
        + f" (scenario{'s' * (len(own) > 1)} {listing(own)})" * (len(own) < len(records))
        + "."
        for words, own in numbers.items()
    ]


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

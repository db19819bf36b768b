"""Two implementations side by side: their differences, replicate by replicate."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.measures.montecarlo import mean
from simstudy.performance.frames import replay_command, scenario_frame
from simstudy.performance.replicates import (
    COMPARED,
    Floats,
    Integers,
    Replicates,
    Target,
    read_replicates,
)
from simstudy.performance.summary import counterpart
from simstudy.runner.store import Store

if TYPE_CHECKING:
    import pandas as pd

QUANTITIES = (
    "estimate",
    "se",
    "lower",
    "upper",
    "statistic",
    "p_value",
    "rejected",
    "covered",
    "width",
    "integrated_error",  # a curve has no single estimate, so these show where two differ
    "integrated_squared_error",
    "integrated_width",
)
_COLUMNS = (
    "reference",
    "method",
    "target",
    "quantity",
    "difference",
    "mcse",
    "n_used",
    "largest",
    "replicate",
    "replay",
)


def compare_methods(store: Store) -> "pd.DataFrame":
    """For each pair [reference, method], the mean and the largest of method minus reference."""
    manifest = store.manifest
    rows = [
        (scenario.number, *pair, *row)
        for scenario in manifest.scenarios
        for pair in manifest.compare
        if set(pair) <= set(scenario.methods)
        for row in _compare(store, scenario.number, *pair)
    ]
    return scenario_frame(manifest, rows, _COLUMNS).astype({"replicate": "Int64"})


def _compare(store: Store, scenario: int, reference: str, method: str) -> Iterator[tuple[Any, ...]]:
    first, second = (read_replicates(store, scenario, m, COMPARED) for m in (reference, method))
    stored = np.intersect1d(first.stored, second.stored, assume_unique=True)
    for a, b in _pairs(first, second):
        label = " / ".join(dict.fromkeys(filter(None, (a.label, b.label))))
        for quantity, replicate, gaps in _differences(a, b, stored):
            if average := mean(gaps):
                worst = int(np.nanargmax(np.abs(gaps)))
                number = int(replicate[worst]) if gaps[worst] else None
                replay = number and replay_command(
                    store.folder, store.manifest, scenario, number, None
                )
                figures = average.value, average.mcse, average.n, float(gaps[worst])
                yield label, quantity, *figures, number, replay or ""


def _pairs(first: Replicates, second: Replicates) -> list[tuple[Target, Target]]:
    """Targets with the same aim, or else the same label; failing both, the two main ones."""
    by_label = {target.label: target for target in first.targets}
    pairs = [(counterpart(b, first.targets) or by_label.get(b.label), b) for b in second.targets]
    return [(a, b) for a, b in pairs if a] or [(first.targets[0], second.targets[0])]


def _differences(a: Target, b: Target, stored: Integers) -> Iterator[tuple[str, Integers, Floats]]:
    failed = 1.0 * np.isin(stored, a.replicate) - np.isin(stored, b.replicate)
    a, b = a.on(b.replicate), b.on(a.replicate)
    for quantity in QUANTITIES:
        with np.errstate(invalid="ignore"):
            gaps = np.where(a[quantity] == b[quantity], 0.0, b[quantity] - a[quantity])
        yield quantity, a.replicate, gaps
    yield "failed", stored, failed

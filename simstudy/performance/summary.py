"""The rows of summary.csv for one scenario, holding one method's replicates at a time."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simstudy.performance.measures import Performance, measure_target, relative_precision
from simstudy.performance.replicates import Replicates, Target, read_replicates
from simstudy.runner.store import Store
from simstudy.study.measures import MEASURES


class Row(NamedTuple):
    """A row of the summary, and the standard error that verdicts use."""

    method: str
    target: str
    measure: str
    value: float
    mcse: float
    n_used: int
    n_failed: int
    test_se: float


def measure_rows(
    store: Store, scenario: int, method: str, replicates: int | None = None
) -> list[Row]:
    """A method's measures on its first `replicates`, main target first; no relative precision."""
    held = read_replicates(store, scenario, method, replicates=replicates)
    return summarise([(method, held)])


def summarise(methods: Iterable[tuple[str, Replicates]], reference: str | None = None) -> list[Row]:
    """The rows of a scenario's methods, in their order. A `reference` method must come first.

    With none, each target's precision is relative to the first method that estimates the same.
    """
    found: dict[tuple[str, str], dict[str, Row]] = {}
    references: dict[str, tuple[list[Target], int]] = {}

    def keep(method: str, target: Target, measure: str, result: Performance, stored: int) -> None:
        used = len(target.replicate) if measure == "failure" else result.n
        numbers = result.value, result.mcse, used, stored - used, result.test_se
        row = Row(method, target.label, measure, *numbers)
        found.setdefault((method, target.label), {})[measure] = row

    for method, held in methods:
        unmatched = []
        for target in held.targets:
            for measure, result in measure_target(target, held.stored):
                keep(method, target, measure, result, len(held.stored))
            if "empirical_se" not in found.get((method, target.label), ()):
                continue
            for other, (candidates, stored) in references.items():
                match = counterpart(target, candidates)
                if match and (gain := relative_precision(target, match)):
                    keep(method, target, "relative_precision", gain, len(held.stored))
                    if own := relative_precision(match, match):
                        keep(other, match, "relative_precision", own, stored)
                    break
            else:
                numbers = {name: target[name] for name in ("estimate", "truth")}
                unmatched.append(replace(target, numbers=numbers))
        if reference in (None, method):
            references[method] = unmatched, len(held.stored)
        del held
    return [rows[name] for rows in found.values() for name in MEASURES if name in rows]


def counterpart(target: Target, candidates: Sequence[Target]) -> Target | None:
    """The candidate that estimates what `target` does; one with the same label if there is one."""
    ranked = sorted(candidates, key=lambda other: other.label != target.label)
    return next((other for other in ranked if _same_aim(target, other)), None)


def _same_aim(a: Target, b: Target) -> bool:
    """Equal truths are not enough: under a null hypothesis all contrasts are 0."""
    _, in_a, in_b = np.intersect1d(a.replicate[:1000], b.replicate[:1000], return_indices=True)
    truth, other = a["truth"][in_a], b["truth"][in_b]
    if not np.allclose(truth, other, rtol=1e-6, atol=1e-9, equal_nan=True):
        return False
    if a.estimand and a.estimand == b.estimand:
        return True
    if np.isnan(truth).all():
        return False
    named_alike = a.label == b.label
    unnamed = "estimate" in (a.label, b.label)
    if a.estimand and b.estimand:
        return _quantity(a.estimand) == _quantity(b.estimand) and (named_alike or unnamed)
    return named_alike or (unnamed and not np.isin(truth.round(9), (0, 1)).all())


def _quantity(estimand: str) -> str:
    return re.split(r"[^\w ]", estimand)[0].strip()

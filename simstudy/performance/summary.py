"""The rows of summary.csv for one scenario, holding one method's replicates at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simstudy.measures.builtin import MEASURES
from simstudy.measures.measure import Answers
from simstudy.measures.montecarlo import Performance
from simstudy.performance.replicates import Integers, Replicates, Target, read_replicates
from simstudy.performance.significance import Figure
from simstudy.runner.store import Store

_UNNAMED = {"", "stated value"}  # estimands that do not say what kind of quantity they are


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

    @property
    def figure(self) -> Figure:
        n = self.n_used + self.n_failed if self.measure == "failure" else self.n_used
        return Figure(self.value, self.test_se, n)


def measure_target(target: Target, stored: Integers) -> Iterator[tuple[str, Performance]]:
    """The measures that apply to a target alone, out of the replicates `stored`.

    They come one at a time, since each holds an array as long as the replicates.
    """
    failed = np.where(np.isin(stored, target.replicate), 0.0, 1.0)
    answers = Answers(target.numbers | {"failed": failed}, len(target.replicate))
    for name, measure in MEASURES.items():
        if not measure.is_relative and (result := measure.of(answers)) is not None:
            yield name, result


def row_of(method: str, target: str, measure: str, result: Performance, stored: int) -> Row:
    """A measure's row, where the method has `stored` replicates in all."""
    used = result.n - (round(result.value * result.n) if measure == "failure" else 0)
    return Row(
        method=method,
        target=target,
        measure=measure,
        value=result.value,
        mcse=result.mcse,
        n_used=used,
        n_failed=stored - used,
        test_se=result.test_se,
    )


def target_rows(method: str, target: Target, stored: Integers) -> dict[str, Row]:
    """The rows of a target alone, by measure."""
    found = measure_target(target, stored)
    return {name: row_of(method, target.label, name, result, len(stored)) for name, result in found}


def _relative_precision(target: Target, reference: Target) -> Performance | None:
    own, other = target.on(reference.replicate), reference.on(target.replicate)
    beside = {f"reference_{name}": other[name] for name in ("estimate", "truth")}
    return MEASURES["relative_precision"].of(Answers(own.numbers | beside, len(own.replicate)))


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
        row = row_of(method, target.label, measure, result, stored)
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
                if match and (gain := _relative_precision(target, match)):
                    keep(method, target, "relative_precision", gain, len(held.stored))
                    if own := _relative_precision(match, match):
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
    """Equal truths are not enough: under a null hypothesis all contrasts are 0, and ratios 1."""
    quantities = {target.estimand.split(" (")[0] for target in (a, b)}
    if len(quantities - _UNNAMED) > 1 or (
        a.label != b.label and "estimate" not in (a.label, b.label)
    ):
        return False
    _, in_a, in_b = np.intersect1d(a.replicate[:1000], b.replicate[:1000], return_indices=True)
    truth, other = a["truth"][in_a], b["truth"][in_b]
    if not np.allclose(truth, other, rtol=1e-6, atol=1e-9, equal_nan=True):
        return False
    is_named = not quantities & _UNNAMED
    if np.isnan(truth).all():
        return is_named and a.label == b.label
    return is_named or a.label == b.label or not np.isin(truth.round(9), (0, 1)).all()

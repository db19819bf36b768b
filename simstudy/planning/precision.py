"""Running each scenario until a measure is precise enough.

The next number of replicates depends on the first n alone, so the last one is the same however the
run was divided or interrupted.
"""

import math

from simstudy.base import waiting
from simstudy.base.errors import InputError, unknown
from simstudy.measures.builtin import RATES
from simstudy.performance.own_measures import Functions, own_figures
from simstudy.performance.replicates import read_replicates
from simstudy.performance.summary import Row, summarise
from simstudy.runner.engine import Engine
from simstudy.runner.progress import Progress
from simstudy.runner.store import Store
from simstudy.study.spec import Precision

_MOST_GROWTH = 10


def run_to_precision(
    goal: Precision, engine: Engine, store: Store, progress: Progress, own: Functions | None = None
) -> None:
    """Extend a store that holds `goal.min` replicates of each scenario.

    `own` are the study's own measures.
    """
    functions = {name: function for name, function in (own or {}).items() if name == goal.measure}
    unfinished, measured = list(store.manifest.scenarios), False
    while unfinished:
        growing = []
        for scenario in waiting.counted(unfinished, "Measuring the precision"):
            mcse = _largest_mcse(goal, store, scenario.number, functions)
            measured |= mcse is not None
            if mcse is None:
                progress.say(f"Scenario {scenario.number} has no {goal.measure} to make precise.")
            elif mcse > goal.mcse and scenario.replicates < goal.max:
                growth = min((mcse / goal.mcse) ** 2 * 1.02, _MOST_GROWTH)
                scenario.replicates = min(
                    math.ceil(scenario.replicates * growth / 10) * 10, goal.max
                )
                growing.append(scenario)
            elif mcse > goal.mcse:
                progress.say(
                    f"Scenario {scenario.number} stops at the most replicates allowed, "
                    f"{goal.max:,}, with an MCSE of {mcse:.2g} in place of {goal.mcse:g}."
                )
        if not measured:
            raise InputError(f"precision: no method's results yield the measure {goal.measure}")
        store.manifest.write(store.folder)
        engine.fill(store, {s.number: range(1, s.replicates + 1) for s in growing})
        unfinished = growing


def _largest_mcse(
    goal: Precision, store: Store, scenario: int, functions: Functions
) -> float | None:
    reference = store.manifest.reference_method
    labels = sorted(store.scenario(scenario).methods, key=lambda label: label != reference)
    rows = summarise(((m, read_replicates(store, scenario, m)) for m in labels), reference)
    errors = []
    for label in [goal.method] if goal.method else labels:
        own = [row for row in rows if row.method == label]
        if functions:
            own += [figure.row for figure in own_figures(store, scenario, label, functions)]
        if goal.method or goal.target is None or any(row.target == goal.target for row in own):
            row = find_row(own, goal.measure, goal.target)
            errors += [] if row is None else [_cautious_mcse(row)]
    return max(errors, default=None)


def _cautious_mcse(row: Row) -> float:
    """A proportion seen as 0 or 1 is not yet exact: add two successes and two failures."""
    if row.measure not in RATES:
        return row.mcse if math.isfinite(row.mcse) else math.inf
    n = row.figure.n
    p = (row.value * n + 2) / (n + 4)
    return math.sqrt(p * (1 - p) / n)


def find_row(rows: list[Row], measure: str, target: str | None) -> Row | None:
    """One method's row of a measure, for `target` or the main one."""
    targets = list(dict.fromkeys(row.target for row in rows))
    if target is not None and target not in targets and any(targets):
        raise InputError(unknown("target", target, targets))
    return next(
        (r for r in rows if r.target == (target or targets[0]) and r.measure == measure), None
    )

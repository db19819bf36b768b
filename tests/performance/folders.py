"""Results folders made from given numbers, without a simulation."""

import numpy as np

from simstudy.performance.outcome import Outcome
from simstudy.runner.folder import claim
from simstudy.runner.manifest import Manifest, MethodRecord, ScenarioRecord
from simstudy.runner.rows import judge

GIVEN = ("estimate", "se", "lower", "upper", "p_value", "truth", "rejected", "null_value")


def rows(n=None, **given):
    """The store's columns for one target on replicates 1 to n."""
    n = n or max(np.size(value) for value in given.values())
    given = {"null_value": 0.0, "target": "estimate", "replicate": np.arange(1, n + 1)} | given
    numbers = {key: np.broadcast_to(given.get(key, np.nan), n).astype(float) for key in GIVEN}
    columns = given | numbers | judge(numbers, 0.05, 0.95)
    return {key: np.broadcast_to(np.asarray(value), n) for key, value in columns.items()}


def stack(*targets):
    """Several targets' rows, by replicate."""
    order = np.argsort(np.concatenate([t["replicate"] for t in targets]), kind="stable")
    return {key: np.concatenate([t[key] for t in targets])[order] for key in targets[0]}


def outcome(folder, *scenarios, chunk=10**9, values=None, **settings):
    """The outcome of scenarios that each map a method's label to its rows."""
    records = [
        ScenarioRecord(
            number=number,
            values=values[number - 1] if values else {},
            replicates=max(int(columns["replicate"].max()) for columns in methods.values()),
            methods={
                label: MethodRecord(key=f"{number:04}{i:04}", estimator="e", alpha=0.05, level=0.95)
                for i, label in enumerate(methods)
            },
        )
        for number, methods in enumerate(scenarios, 1)
    ]
    settings = {"name": "test", "seed": 1, "varied": list(records[0].values)} | settings
    with claim(folder, Manifest(scenarios=records, **settings), print) as store:
        for number, methods in enumerate(scenarios, 1):
            for label, columns in methods.items():
                last = int(columns["replicate"].max())
                for start in range(1, last + 1, chunk):
                    run = range(start, min(start + chunk, last + 1))
                    part = slice(*np.searchsorted(columns["replicate"], [run.start, run.stop]))
                    store.add(number, label, run, {k: v[part] for k, v in columns.items()})
    return Outcome(store)


def figures(result, method, target=None):
    """A method's summary by measure."""
    summary = result.summary[result.summary.method == method]
    return summary[summary.target == (target or summary.target.iloc[0])].set_index("measure")

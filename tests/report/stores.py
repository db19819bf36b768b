"""Results folders made by hand, so that a test knows every number in them."""

import copy
from itertools import product

import numpy as np
import pandas as pd

from simstudy.base.csvfile import write_csv
from simstudy.performance.outcome import Outcome
from simstudy.runner.folder import claim
from simstudy.runner.manifest import Manifest, MethodRecord, ScenarioRecord
from simstudy.runner.rows import judge

RATE = "arms.treated.hazard.rate"
AWKWARD = (
    "=1+1",
    "a<b & 50%_{x}",
    "</title><script>document.title='ran'</script>",
    "_[bold]$\\frac{x$[/bold]",
    "[1] p|q *r* #2",
    "(i) β ≥ 1 ~ x^2",
    "@me --flag `x`",
)


def make(folder, methods, grid=None, replicates=1000, null=lambda values: False, **manifest):
    """`methods` maps a label to a function of (values, n, rng) that gives a list of targets."""
    grid = grid or {}
    scenarios = [
        ScenarioRecord(
            number=number,
            values=values,
            replicates=replicates,
            methods={
                label: MethodRecord(
                    key=f"{number:05}{i:03}", estimator="own", alpha=0.05, level=0.95
                )
                for i, label in enumerate(methods)
            },
            description=["Censoring is exponential.", f"The values are {list(values.values())}."],
            facts={"null": float(null(values))},
        )
        for number, point in enumerate(product(*grid.values()), 1)
        for values in [dict(zip(grid, point, strict=True))]
    ]
    settings = {"name": "by_hand", "seed": 1, "varied": list(grid)} | manifest
    rng = np.random.default_rng(1)
    numbers = np.arange(1, replicates + 1)
    with claim(folder, Manifest(scenarios=scenarios, **settings), print) as store:
        for scenario in scenarios:
            sample = {"replicate": numbers, "subjects": 100.0, "events": 69.0 + 2 * (numbers % 2)}
            for label, method in methods.items():
                targets = method(scenario.values, replicates, rng)
                rows = pd.concat(pd.DataFrame(sample | target) for target in targets)
                rows = rows.sort_values("replicate", kind="stable")
                rows = {name: _column(rows[name]) for name in rows}
                store.add(scenario.number, label, range(1, replicates + 1), rows)
    return Outcome(store)


def _column(values):
    if values.dtype == object:
        return values.where(values.notna(), None).tolist()
    return values.to_numpy()


def target(n, label="estimate", failed=0, reason="did not converge", null_value=0.0, **given):
    """A target's columns. Its first `failed` replicates have no answer."""
    names = ("estimate", "se", "lower", "upper", "p_value", "truth", "rejected")
    numbers = {name: np.broadcast_to(given.pop(name, np.nan), n).astype(float) for name in names}
    numbers["null_value"] = np.full(n, null_value)
    numbers |= judge(numbers, 0.05, 0.95)
    columns = numbers | given
    for values in columns.values():
        if isinstance(values, np.ndarray):
            values[:failed] = np.nan
    return columns | {"target": label, "failure": [reason] * failed + [None] * (n - failed)}


def flags(n, ones):
    """n flags, of which the last `ones` are set."""
    return (np.arange(n) >= n - ones).astype(float)


def effect(values):
    return float(np.log(values.get(RATE, 0.1) / 0.1))


def wald(label="log_hr", se_factor=1.0, bias=0.0, **more):
    def method(values, n, rng):
        truth, sd = effect(values), 2.4 / np.sqrt(values.get("n", 100))
        numbers = {
            "estimate": rng.normal(truth + bias, sd, n),
            "se": se_factor * sd,
            "truth": truth,
        }
        return [target(n, label, **numbers, **{"estimand": "log_hazard_ratio"} | more)]

    return method


def p_only(values, n, rng):
    return [target(n, "logrank", p_value=rng.uniform(size=n) ** (1 + 6 * effect(values)))]


def band(values, n, rng):
    missed = rng.uniform(size=n) < 0.06 + 0.04 * effect(values)
    columns = target(n, "difference", p_value=rng.uniform(size=n) ** (1.1 + 5 * effect(values)))
    times = np.where(missed, rng.gamma(2, 6, n), np.nan)
    verdicts = {"covered": 1.0 - missed, "miss_time": times, "width": rng.normal(0.5, 0.05, n)}
    return [columns | verdicts | {"estimand": "survival_difference (sample)"}]


def add_true_curves(outcome, arms=("control", "treated")):
    rows = [
        (scenario.number, arm, time, np.exp(-rate * time))
        for scenario in outcome.manifest.scenarios
        for arm, rate in zip(arms, (0.1, scenario.values.get(RATE, 0.1)), strict=True)
        for time in np.linspace(0, 30, 31)
    ]
    frame = pd.DataFrame(rows, columns=["scenario", "arm", "time", "survival"])
    write_csv(outcome.store.folder / "true_curves.csv", frame)
    return outcome


def published(rate, value, **more):
    entry = {"method": "band", "measure": "rejection", "where": {RATE: rate}}
    return entry | {"value": value, "replicates": 1000, "decimals": 3} | more


def like_a_paper(folder):
    """Three scenarios and four methods: a band, two intervals and a test."""
    methods = {
        "band": band,
        "pointwise": wald("difference(5)", 0.85),
        "logrank": p_only,
        "median": wald("difference(0.5)", bias=0.05, failed=12, estimand="quantile_difference"),
    }
    outcome = make(
        folder,
        methods,
        {RATE: [0.1, 0.15, 0.2]},
        null=lambda values: values[RATE] == 0.1,
        title="A band for a difference",
        aims="Size and power.",
        notes="Both coefficients are assumed to be 0.25.",
        source="study.yaml",
        study={"seed": 1},
        expect=[published(0.1, 0.062), published(0.15, 0.38), published(0.2, 0.665)],
    )
    return add_true_curves(outcome)


def with_tables(outcome, *tables):
    """The same results under other layouts."""
    manifest = outcome.manifest.model_copy(update={"tables": list(tables)})
    _ = outcome.summary  # made once, and shared by the copies
    other = copy.copy(outcome)
    other.manifest = manifest
    return other

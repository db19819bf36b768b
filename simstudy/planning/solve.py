"""The sample size, or other parameter, at which a measure reaches a goal."""

import math
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from simstudy.base.errors import InputError, require_choice
from simstudy.base.fingerprint import digest
from simstudy.measures.builtin import RATES, measure_named
from simstudy.performance.own_measures import own_figures
from simstudy.performance.summary import measure_rows
from simstudy.planning import looks
from simstudy.planning.precision import find_row
from simstudy.planning.root import Reading, crossing, narrowed, on_probit_scale
from simstudy.runner.engine import Engine
from simstudy.runner.folder import claim
from simstudy.runner.progress import Progress
from simstudy.runner.resolve import manifest_of
from simstudy.study.document import Document
from simstudy.study.grid import Combination, combinations
from simstudy.study.load import Study, load_study, resolve
from simstudy.study.measures import require_measure
from simstudy.study.truths import arms_are_equal
from simstudy.study.values import cell, show

_POINTS = 7
_FOUND = ("solution", "mcse", "lower", "upper", "n_used", "n_failed", "fit_p", "note")
_MOST_ROUNDS = 8
_MOST_DOUBLINGS = 12
_LARGEST_COUNT = 100_000


@dataclass(frozen=True)
class Solution:
    """`solutions` has a row for each scenario; `evaluations` has every simulated point.

    `solution` is where the fitted curve meets the goal, `mcse` its Monte Carlo standard error, and
    `lower` and `upper` its 95% Monte Carlo limits. Where there is none, `note` says why.
    Where looks were scaled, `looks` has them at the solution, rounded up.
    """

    solutions: pd.DataFrame
    evaluations: pd.DataFrame

    def __repr__(self) -> str:
        return self.solutions.to_string(index=False)

    def _repr_html_(self) -> str:
        return self.solutions.to_html(index=False)


class _OutOfReach(Exception):
    """The measure does not reach the goal in one scenario, though it may in the others."""


@dataclass(frozen=True)
class Question:
    """At which value of `vary` does a method's measure equal `goal`?"""

    vary: str
    goal: float
    measure: str
    method: str
    target: str | None

    def __post_init__(self) -> None:
        if not math.isfinite(self.goal) or (self.measure in RATES and not 0 < self.goal < 1):
            raise InputError(
                f"the goal for {self.measure} cannot be {self.goal}; a proportion is like 0.9"
            )


def method_to_solve(study: Study, method: str | None) -> str:
    """The label that was given, or that of the study's only method."""
    labels = list(study.spec.methods)
    if method is None and len(labels) > 1:
        raise InputError(f"say which method to solve for, with --method: {', '.join(labels)}")
    require_choice("method", method or labels[0], labels)
    return method or labels[0]


def solve_study(
    study: Study,
    question: Question,
    between: Sequence[float] | None,
    jobs: int | None,
    cluster: str | None,
    progress: bool,
) -> Solution:
    """Search each of the study's scenarios."""
    names = study.spec.summary_measures
    require_measure(question.measure, [n for n in names if not measure_named(n).is_relative])
    if between is not None and not (len(between) == 2 and between[0] != between[1]):
        raise InputError("between should be two different numbers")
    asked = {key: getattr(question, key) for key in ("method", "measure", "goal", "vary")}
    solutions, evaluations = [], []
    for point in _other_combinations(study, question.vary):
        search = _Search(study, point, question, jobs, cluster, Progress(progress))
        values = {path: cell(value) for path, value in point.values.items()}
        try:
            found = search.solve(between)
        except _OutOfReach as reason:
            found = {"solution": math.nan, "note": str(reason)}
        solutions.append(values | asked | found)
        evaluations += [values | row for row in search.log]
    if all(row["note"] for row in solutions):
        raise InputError(str(solutions[0]["note"]))
    columns = [*values, *asked, *_FOUND]
    if any("looks" in row for row in solutions) and "looks" not in columns:
        columns.append("looks")
    return Solution(pd.DataFrame(solutions, columns=columns), pd.DataFrame(evaluations))


def _what_scales_looks(scenario: dict[str, Any], question: Question) -> str | None:
    """More subjects add no power to looks at fixed events, so for power the two grow together."""
    vary = question.vary.removeprefix("scenario.")
    if vary == looks.EVENTS:
        looks.last_events(scenario)
        return vary
    has_both = scenario.get("looks") and isinstance(scenario.get("n"), int)
    return vary if vary == "n" and has_both and question.measure == "rejection" else None


def _cluster_size(scenario: dict[str, Any], question: Question) -> int:
    """The step in which the solved parameter can move, if it is the number of subjects."""
    is_n = question.vary.removeprefix("scenario.") == "n"
    return int((scenario.get("frailty") or {}).get("cluster_size") or 1) if is_n else 1


def _other_combinations(study: Study, vary: str) -> list[Combination]:
    """The scenarios, with the solved parameter held at its first value if the grid varies it."""
    distinct: dict[str, Combination] = {}
    for point in combinations(study.spec):
        others = {path: value for path, value in point.values.items() if path != vary}
        distinct.setdefault(show(others), replace(point, values=others))
    return list(distinct.values())


class _Search:
    """The search in one scenario. Every point has its own seed, so readings are independent."""

    def __init__(
        self,
        study: Study,
        point: Combination,
        question: Question,
        jobs: int | None,
        cluster: str | None,
        progress: Progress,
    ) -> None:
        self.study, self.point, self.question = study, point, question
        self.jobs, self.cluster, self.progress = jobs, cluster, progress
        self.final = study.spec.replicates
        self.pilot = min(self.final, max(self.final // 5, 200))
        self.whole = False
        self.unit = _cluster_size(point.content["scenario"], question)
        self.scales = _what_scales_looks(point.content["scenario"], question)
        self.log: list[dict[str, Any]] = []
        is_share = question.measure in RATES
        self.goal = NormalDist().inv_cdf(question.goal) if is_share else question.goal

    def solve(self, between: Sequence[float] | None) -> dict[str, Any]:
        low, high = sorted(between) if between else self._bracket()
        self.whole = self._takes_whole_numbers(low, high)
        for turn in range(_MOST_ROUNDS):
            readings = self._sweep(low, high, self.pilot)
            if turn == 0:
                self._require_crossing(readings)
            width = high - low
            low, high = narrowed(readings, self.goal)
            if high - low > 0.6 * width or (self.whole and high - low < _POINTS * self.unit):
                break
        before = len(self.log)
        root = crossing(self._sweep(low, high, self.final), self.goal)
        q = self.question
        if root is None:
            raise _OutOfReach(
                f"{q.measure} does not cross {q.goal} clearly between {low:g} and {high:g}"
                f"{self._where()}; use more replicates, or another range"
            )
        return {
            **{"solution": root.x, "mcse": root.se},
            **{"lower": root.x - 1.96 * root.se, "upper": root.x + 1.96 * root.se},
            **{key: sum(row[key] for row in self.log[before:]) for key in ("n_used", "n_failed")},
            **{"fit_p": root.fit_p, "note": ""},
            **self._looks_at(math.ceil(root.x)),
        }

    def _looks_at(self, x: int) -> dict[str, str]:
        if not self.scales:
            return {}
        return {
            "looks": show(looks.scaled(self.point.content, self.scales, x)["scenario"]["looks"])
        }

    def _where(self) -> str:
        return f" (with {show(self.point.values)[1:-1]})" if self.point.values else ""

    def _bracket(self) -> tuple[float, float]:
        """Double or halve a count until the goal is clearly passed on each side."""
        start: Any = self.point.content["scenario"]
        for key in self.question.vary.removeprefix("scenario.").split("."):
            start = start.get(key) if isinstance(start, dict) else None
        if self.scales == looks.EVENTS:
            start = looks.last_events(self.point.content["scenario"])
        if not isinstance(start, int) or not self._takes_whole_numbers(start, start):
            self._study_at(start if isinstance(start, int | float) else 1)
            raise InputError(f"give the range of {self.question.vary} with --between LOW HIGH")
        self.whole = True
        if self.question.measure == "rejection" and arms_are_equal(
            self._study_at(start).settings[0].scenario
        ):
            raise _OutOfReach("the arms do not differ; to search all the same, give --between")
        rising = 1 if self.question.measure == "rejection" else -1
        ends = [self._walk(start, factor, rising * side) for factor, side in ((0.5, -1), (2, 1))]
        return ends[0], ends[1]

    def _walk(self, x: int, factor: float, side: int) -> int:
        """From `x`, the first count whose measure is clearly on `side` of the goal, or the last."""
        for _ in range(_MOST_DOUBLINGS):
            reading = self._read(x, self.pilot)
            if side * (reading.y - self.goal) > 2 * reading.se:
                break
            # A whole step may be impossible: more events than subjects, say.
            steps = (
                self._count(min(x * factor**part, _LARGEST_COUNT))
                for part in (1, 1 / 2, 1 / 4, 1 / 8)
            )
            step = next((step for step in steps if self._is_possible(step)), x)
            if step == x:
                break
            x = step
        return x

    def _count(self, x: float) -> int:
        """The nearest whole number, or that of subjects in whole clusters."""
        return self.unit * max(round(x / self.unit), 1) if self.unit > 1 else round(x)

    def _is_possible(self, x: float) -> bool:
        try:
            self._study_at(x)
        except InputError:
            return False
        return True

    def _takes_whole_numbers(self, low: float, high: float) -> bool:
        return not self._is_possible(low + 0.4321 * ((high - low) % 1 or 1))

    def _require_crossing(self, readings: list[Reading]) -> None:
        ends = readings[0], readings[-1]
        if any(all(side * (r.y - self.goal) > 0 for r in readings) for side in (1, -1)):
            q, values = self.question, [self.log[-len(readings)]["value"], self.log[-1]["value"]]
            raise _OutOfReach(
                f"{q.measure} is {values[0]:.3g} at {q.vary} = {ends[0].x:g} and {values[1]:.3g} "
                f"at {ends[1].x:g}{self._where()}, so it does not reach {q.goal} between them; "
                "give another range with --between LOW HIGH"
            )

    def _sweep(self, low: float, high: float, replicates: int) -> list[Reading]:
        wide = low > 0 and high > 4 * low
        points = (np.geomspace if wide else np.linspace)(low, high, _POINTS).tolist()
        values = {self._count(x) if self.whole else float(f"{x:.8g}") for x in points}
        return [self._read(x, replicates) for x in sorted(values)]

    def _study_at(self, x: float) -> Study:
        q, content = self.question, self.point.content
        if self.scales:
            content = looks.scaled(content, self.scales, x)
        data = {
            **content,
            "methods": {q.method: content["methods"][q.method]},
            "grid": {} if self.scales else {q.vary: [x]},
            "time_limit": self.study.spec.time_limit,
            "along": self.study.spec.along or None,
        }
        try:
            return resolve(Document(data), self.study.folder)
        except InputError as error:
            raise InputError(f"with {q.vary} = {x:g}: {error}") from None

    def _read(self, x: float, replicates: int) -> Reading:
        q = self.question
        seed = int(digest(self.study.spec.seed, len(self.log))[:15], 16)
        study = load_study(self._study_at(x), replicates, seed)
        with tempfile.TemporaryDirectory(prefix="simstudy-") as name:
            with claim(Path(name), manifest_of(study, Path(name)), self.progress.say) as store:
                engine = Engine(study, self.jobs, self.cluster, self.progress)
                engine.fill(store, {1: range(1, replicates + 1)})
            rows = measure_rows(store, 1, q.method)
            if own := self.study.measures.get(q.measure):
                rows += [figure.row for figure in own_figures(store, 1, q.method, {q.measure: own})]
            found = find_row(rows, q.measure, q.target)
        if found is None or not math.isfinite(found.mcse):
            raise InputError(f"method '{q.method}' yields no {q.measure} with {q.vary} = {x:g}")
        row = {key: getattr(found, key) for key in ("value", "mcse", "n_used", "n_failed")}
        self.log.append({q.vary: x, **row})
        self.progress.mention(
            f"{q.vary} = {x:g}{self._where()}: {q.measure} {row['value']:.4g} "
            f"(MCSE {row['mcse']:.2g}, {row['n_used']:,} replicates)"
        )
        if q.measure in RATES:
            return on_probit_scale(x, found.value, found.figure.n)
        return Reading(x, row["value"], row["mcse"])

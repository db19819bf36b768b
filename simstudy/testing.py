"""Regression tests of an estimator's performance, for pytest or any other test runner."""

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from simstudy.api.check import check
from simstudy.base.errors import InputError
from simstudy.measures.builtin import MEASURES, OF_SAMPLES
from simstudy.performance.baseline_file import is_baseline_file
from simstudy.study.load import StudySource
from simstudy.study.measures import require_measure

__all__ = ["assert_performance", "assert_study"]


def assert_performance(
    estimator: Callable[..., Any] | str,
    scenario: Mapping[str, Any],
    *,
    options: Mapping[str, Any] | None = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    replicates: int = 1000,
    seed: int = 1,
    false_alarm: float = 0.01,
    detect: float | None = None,
    jobs: int | None = 1,
    **measures: float | str | tuple[float | None, float | None] | Mapping[str, Any],
) -> None:
    """Simulate one estimator, and raise an AssertionError unless each measure is as stated.

    Args:
        estimator: a function, or whatever else a study accepts under `estimator`.
        scenario: what a study holds under `scenario`; `grid` varies it.
        options: the rest of the method's entry: its options, `truth`, `estimand` and `alpha`.
        measures: for each measure an exact value, a (min, max) pair in which either may be None,
            or the keys of an `expect` entry. For example `coverage=0.95, rejection=(None, 0.05)`.

    Examples:
        Where the arms do not differ, the log-rank test should reject 5% of the time:

        >>> control = {"hazard": {"family": "exponential", "rate": 0.1}}
        >>> scenario = {"n": 100, "arms": {"control": control, "treated": {"hazard_ratio": 1}}}
        >>> assert_performance("logrank", scenario, replicates=200, rejection=0.05)
        >>> assert_performance("logrank", scenario, replicates=200, rejection=(0.8, None))
        Traceback (most recent call last):
        AssertionError: ...
    """
    __tracebackhide__ = True
    if not measures:
        raise InputError("state at least one measure, such as coverage=0.95")
    label = estimator if isinstance(estimator, str) else getattr(estimator, "__name__", "estimator")
    label = label.rpartition(":")[2]
    study = {
        "scenario": dict(scenario),
        "grid": dict(grid or {}),
        "methods": {label: {"estimator": estimator, **(options or {})}},
        "expect": [{"method": label, **_entry(name, given)} for name, given in measures.items()],
    }
    assert_study(
        study, replicates=replicates, seed=seed, false_alarm=false_alarm, detect=detect, jobs=jobs
    )


def assert_study(study: StudySource, **arguments: Any) -> None:
    """Raise an AssertionError that holds the verdicts unless `simstudy.check` passes.

    `arguments` are those of `simstudy.check`, such as `baseline` and `replicates`. With
    `update=True`, or SIMSTUDY_UPDATE_BASELINES=1 in the environment, a baseline file is written
    anew and the assertion holds.

    Examples:
        Pointwise limits of 95% cover far more often than this study expects:

        >>> arms = {"all": {"hazard": {"family": "exponential", "rate": 1}}}
        >>> study = {"seed": 1, "replicates": 50, "scenario": {"n": 50, "arms": arms}}
        >>> study["methods"] = {"km": {"estimator": "kaplan_meier", "times": [1]}}
        >>> study["expect"] = [{"method": "km", "measure": "coverage", "max": 0.5}]
        >>> assert_study(study, jobs=1)
        Traceback (most recent call last):
        AssertionError: ...
    """
    __tracebackhide__ = True
    baseline = arguments.get("baseline")
    if baseline is not None and os.environ.get("SIMSTUDY_UPDATE_BASELINES") == "1":
        path = Path(baseline).expanduser()
        if is_baseline_file(path) or not path.exists():  # a folder or a summary is still checked
            arguments.setdefault("update", True)
    if arguments.get("update"):
        arguments["strict"] = False
    checked = check(study, **{"progress": False, **arguments})
    if not checked.passed:
        table = repr(checked).removesuffix(checked.conclusion).rstrip()
        raise AssertionError(f"{checked.conclusion}\n\n{table}")
    if arguments.get("out") is None:
        shutil.rmtree(checked.results.folder, ignore_errors=True)


def _entry(measure: str, given: Any) -> dict[str, Any]:
    require_measure(measure, [*MEASURES, *OF_SAMPLES])
    if isinstance(given, Mapping):
        return {"measure": measure, **given}
    if not isinstance(given, tuple | list):
        return {"measure": measure, "value": given}
    if len(given) != 2:
        raise InputError(f"{measure}: a range is a pair (min, max), but this is {given!r}")
    return {"measure": measure, "min": given[0], "max": given[1]}

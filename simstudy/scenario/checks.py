"""The checks that need several keys of a scenario at once, or the user's files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from simstudy.base.errors import InputError, KeyPath, unknown
from simstudy.base.spec import Spec
from simstudy.scenario.keys.fields import MAX_BREAKS, MAX_VALUES, ByArm, Steps
from simstudy.scenario.spec import AllocationSpec, ScenarioSpec

_TAKEN_BY_SAMPLE = ("time", "event", "arm", "entry", "subject")
_TAKEN_BY_STEPS = ("breaks", "values")


@contextmanager
def under(*path: str | int) -> Iterator[None]:
    """Lead any `InputError` of the block through these keys."""
    try:
        yield
    except InputError as error:
        raise error.under(*path) from error.__cause__


def walk(value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Every value in a scenario, with the keys that lead to it."""
    yield path, value
    if isinstance(value, Spec | Mapping | tuple):
        items = enumerate(value) if isinstance(value, tuple) else dict(value).items()
        for key, item in items:
            if item is not None and not isinstance(item, float | str):
                yield from walk(item, (*path, key))


def check_keys(spec: ScenarioSpec) -> None:
    _check_names(spec)
    _check_arms(spec)
    for path, value in walk(spec):
        if isinstance(value, ByArm):
            # A propensity is against the reference, which so has no value of its own.
            _check_by_arm(value, list(spec.arms)[path[0] == "allocation" :], path)
    _check_covariates(spec)
    _check_observation(spec)


def _check_names(spec: ScenarioSpec) -> None:
    for name in spec.arms:
        if name in _TAKEN_BY_STEPS or not name.strip():
            raise InputError(f"an arm cannot be called '{name}'", ("arms", name))
    for name in spec.covariates:
        if name in _TAKEN_BY_SAMPLE or not name.strip() or set(name) & set(":*[]"):
            raise InputError(
                f"a covariate cannot be called '{name}': {', '.join(_TAKEN_BY_SAMPLE)} are "
                "columns of the sample, and : * [ ] have a meaning in a model",
                ("covariates", name),
            )


def _check_arms(spec: ScenarioSpec) -> None:
    label, reference = next(iter(spec.arms.items()))
    for key in ("hazard_ratio", "log_hr", "start"):
        if getattr(reference, key) is not None:
            raise InputError(
                f"the first arm is the reference, and has no {key}", ("arms", label, key)
            )
    if reference.hazard is None:
        raise InputError("the first arm is the reference, and needs a 'hazard'", ("arms", label))
    waiting = [name for name, arm in spec.arms.items() if arm.start]
    for name, share in zip(spec.arms, spec.shares(), strict=True):
        if share == 0 and not (name == label and waiting and allocation_rule(spec) != "propensity"):
            raise InputError("should be greater than 0", ("arms", name, "share"))
    if waiting and spec.entry:
        path = "arms", waiting[0], "start"
        raise InputError("a treatment that starts late cannot be combined with 'entry'", path)


def allocation_rule(spec: ScenarioSpec) -> str:
    if isinstance(spec.allocation, AllocationSpec):
        return "blocks" if spec.allocation.blocks else "propensity"
    return spec.allocation


def _check_by_arm(value: ByArm, arms: list[str], path: KeyPath) -> None:
    for label in value:
        if label not in arms:
            raise InputError(unknown("arm", label, arms), (*path, label))
    for label in arms:
        if label not in value:
            raise InputError(f"has no value for the arm '{label}'", path)


def _check_covariates(spec: ScenarioSpec) -> None:
    columns = sum(max(len(each.labels) - 1, 1) for each in spec.covariates.values())
    if (spec.n or 0) * columns > MAX_VALUES:
        raise InputError(f"n times the covariates' columns is over {MAX_VALUES:,}", ("n",))
    steps = [value for _, value in walk(spec.covariates) if isinstance(value, Steps)]
    if len({time for each in steps for time in each.breaks}) > MAX_BREAKS:
        raise InputError(f"their effects change at more than {MAX_BREAKS} times", ("covariates",))
    if not isinstance(spec.allocation, AllocationSpec) or spec.allocation.propensity is None:
        return
    if len(spec.arms) == 1:
        raise InputError("a propensity needs two arms", ("allocation", "propensity"))
    for path, value in walk(spec.covariates, ("covariates",)):
        if isinstance(value, ByArm) and path[2] != "log_hr":
            raise InputError("cannot differ by arm when a propensity decides the arm", path)
    if spec.allocation.intercept is not None and len(set(spec.shares())) > 1:
        path = "allocation", "intercept"
        raise InputError("decides the arms' shares, so give it or 'share', not both", path)


def _check_observation(spec: ScenarioSpec) -> None:
    if spec.cutoff is None or spec.cutoff.events is None:
        return
    if spec.cutoff.events > (spec.n or 0):
        raise InputError(f"is more than the {spec.n} subjects", ("cutoff", "events"))
    if spec.censoring and spec.censoring.proportion is not None:
        raise InputError(
            "a cutoff at a number of events already decides the share censored; "
            "give the dropout's own parameters instead",
            ("censoring", "proportion"),
        )

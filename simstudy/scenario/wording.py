"""A scenario in plain sentences, for a report."""

from collections.abc import Iterable, Iterator
from typing import Any

from simstudy.base.spec import Spec
from simstudy.scenario.keys.fields import ByArm, Steps
from simstudy.scenario.model.process import Process
from simstudy.scenario.spec import AllocationSpec, ScenarioSpec

_NAMES = {
    "weibull": "Weibull",
    "gompertz": "Gompertz",
    "bernoulli": "Bernoulli",
    "lognormal": "log-normal",
    "loglogistic": "log-logistic",
    "piecewise": "piecewise exponential",
    "mixture": "a mixture",
    "custom": "given by a function",
}


def _listed(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Steps):
        later = zip(value.values[1:], value.breaks, strict=True)
        changes = [f"{_text(level)} from time {_text(time)}" for level, time in later]
        return ", then ".join([_text(value.values[0]), *changes])
    if isinstance(value, Spec):
        return _family(value)
    if isinstance(value, ByArm):
        return _listed(f"{_text(item)} in {arm}" for arm, item in value.items())
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items())
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_text, value))}]"
    return getattr(value, "__name__", str(value))


def _family(spec: Any, skip: tuple[str, ...] = ()) -> str:
    """Such as `Weibull (shape 1.5; rate 0.1)`."""
    keys = [
        f"{key} {_text(value)}"
        for key, value in spec
        if key not in ("family", "log_hr", "cure", *skip) and value not in (None, {})
    ]
    if getattr(spec, "cure", 0):
        keys.append(f"cured fraction {_text(spec.cure)}")
    return _NAMES.get(spec.family, spec.family) + (f" ({'; '.join(keys)})" if keys else "")


def of_generator(spec: ScenarioSpec, reference: str) -> tuple[str, ...]:
    options = ({"n": spec.n} if spec.n else {}) | spec.options
    return (f"Each sample comes from {reference}{f', with {_text(options)}' if options else ''}.",)


def of_design(spec: ScenarioSpec, process: Process, solved: dict[str, float]) -> tuple[str, ...]:
    return (
        _allocation(spec, process),
        *_arms(spec, process),
        *_covariates(spec),
        *_dropout(spec, solved),
        *_observation(spec),
    )


def _allocation(spec: ScenarioSpec, process: Process) -> str:
    opening, keys, allocation = (
        f"A sample has {spec.n:,} subjects",
        spec.allocation,
        process.allocation,
    )
    if len(process.arms) == 1:
        return f"{opening}, all in one arm."
    pairs = list(zip(process.arms, allocation.shares.tolist(), strict=True))
    if keys == "exact":
        return f"{opening}: {_listed(f'{round(s * process.n):,} in {arm}' for arm, s in pairs)}."
    shares = _listed(f"{share:.4g} for {arm}" for arm, share in pairs)
    if not isinstance(keys, AllocationSpec):
        return f"{opening}, each allocated at random with probability {shares}."
    if keys.blocks:
        return f"{opening}, allocated in permuted blocks of {keys.blocks}, with shares {shares}."
    return (
        f"{opening}, allocated by a logistic propensity (log odds ratios {_text(keys.propensity)}; "
        f"intercept {_listed(map(_text, allocation.intercepts[1:].tolist()))}), "
        f"with expected shares {shares}."
    )


def _arms(spec: ScenarioSpec, process: Process) -> Iterator[str]:
    reference = process.arms[0]
    baseline = " where all covariates are zero" if process.events.has_effects else ""
    for label, arm in spec.arms.items():
        if arm.hazard:
            yield f"In {label}, the event time{baseline} is {_family(arm.hazard)}."
        elif arm.hazard_ratio is not None:
            yield f"The hazard ratio of {label} to {reference} is {_text(arm.hazard_ratio)}."
        elif arm.log_hr is not None:
            yield f"The log hazard ratio of {label} to {reference} is {_text(arm.log_hr)}."
        else:
            yield f"The hazard in {label} is that in {reference}."
        if arm.start:
            yield (
                f"A subject allocated to {label} is in {reference} until treatment starts, "
                f"after a wait that is {_family(arm.start)}."
            )
    if spec.frailty and process.events.frailty:
        yield f"Each subject's hazard has an unseen frailty that is {_family(spec.frailty)}."


def _covariates(spec: ScenarioSpec) -> Iterator[str]:
    for name, keys in spec.covariates.items():
        effect = f"log hazard ratio {_text(keys.log_hr)}" if keys.log_hr else "no effect"
        yield f"The covariate {name} is {_family(keys)}, with {effect}."
    if isinstance(spec.correlation, dict) and any(spec.correlation.values()):
        rows = spec.correlation.items()
        pairs = _listed(
            f"{_text(r)} between {a} and {b}" for a, row in rows for b, r in row.items()
        )
        yield f"The covariates' Gaussian copula has correlation {pairs}."
    elif isinstance(spec.correlation, float) and spec.correlation:
        yield f"The covariates' Gaussian copula has all correlations {_text(spec.correlation)}."


def _dropout(spec: ScenarioSpec, solved: dict[str, float]) -> Iterator[str]:
    if not (keys := spec.censoring):
        yield "Nobody drops out."
        return
    sentence = f"The time to dropout is {_family(keys, ('proportion',))}"
    if keys.log_hr:
        sentence += f", with log hazard ratios {_text(keys.log_hr)}"
    if keys.proportion is not None:
        found = {k.removeprefix("censoring_"): v for k, v in solved.items() if k[0] == "c"}
        sentence += (
            f", with {_text(found) or 'no dropout'} so that the expected share censored from any "
            f"cause is {_text(keys.proportion)}"
        )
    yield f"{sentence}."


def _observation(spec: ScenarioSpec) -> Iterator[str]:
    if spec.entry:
        yield (
            f"Entry is delayed by a time that is {_family(spec.entry)}; anyone whose event comes "
            "earlier is never seen, and another subject takes the place."
        )
    if (accrual := spec.accrual) and accrual.duration:
        pace = Steps.model_construct(breaks=accrual.breaks, values=accrual.rates)
        manner = f"at the relative pace {_text(pace)}" if accrual.breaks else "uniformly"
        yield f"Subjects join between calendar times 0 and {_text(accrual.duration)}, {manner}."
    if spec.cutoff and spec.cutoff.events:
        yield f"The data are cut when {spec.cutoff.events:,} events have been observed."
    elif spec.cutoff:
        yield f"The data are cut at calendar time {_text(spec.cutoff.time)}."
    if spec.follow_up:
        yield f"Nobody is followed for longer than {_text(spec.follow_up)}."
    if spec.rounding:
        yield f"Times are rounded up to a multiple of {_text(spec.rounding)}."

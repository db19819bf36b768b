"""A group sequential test by any other method."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import inf, isnan, nan
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from simstudy import (
    Batch,
    Curve,
    Estimate,
    Estimates,
    InputError,
    Sample,
    Undefined,
    batch_of,
    survival,
)
from simstudy.options import Method

Count = Annotated[int, Ge(1)]
Result = Estimate | Curve
Seen = dict[int, tuple[int, float]]
"""The events and the information at each look that was analysed."""
NUMBERS = ("estimate", "se", "lower", "upper", "statistic", "p_value", "information")


def sequential(
    data: Sample,
    *,
    of: Method | Sequence[Method],
    efficacy: Sequence[float | None] | None = None,
    futility: Sequence[float | None] | None = None,
    spending: survival.Spending | None = None,
    gamma: Annotated[float, Ge(-40), Le(40)] | None = None,
    rho: Annotated[float, Gt(0)] | None = None,
    spend_at: Sequence[Count] | None = None,
    binding: bool = False,
    information: Literal["planned", "observed"] = "planned",
    fractions: Sequence[float] | None = None,
    max_events: Count | None = None,
    failed_look: Literal["fail", "continue"] = "fail",
    alpha: float = 0.05,
) -> list[Result]:
    """Another method at each of the scenario's looks, until it crosses a bound.

    Bounds are for z, the normal deviate of the method's p-value, or of half of it if two-sided.
    The main target is the method's at stopping, and rejects if an efficacy bound was crossed.

    Args:
        of: the method, such as `{estimator: logrank, alternative: benefit}`, or one for each look.
        efficacy: for each look, the z at or above which the trial stops and rejects, or null.
        futility: for each look, the z below which the trial stops without rejecting, or null.
        spending: the function by which alpha is spent, in place of `efficacy`.
        gamma: the parameter of `hwang_shih_decani`; -4 is close to O'Brien-Fleming.
        rho: the parameter of `power`, which spends alpha t^rho by the fraction t.
        spend_at: the looks, from 1, at which alpha is spent; by default all.
        binding: whether computed efficacy bounds count on the stops for futility.
        information: `observed` computes the bounds anew in each trial. Of given bounds it solves
            the last again, to keep their total alpha.
        fractions: the planned share of the information at each look; by default, of the events.
        max_events: with `observed`, the events by which all of alpha is spent; by default those
            planned for the last look.
        failed_look: whether the replicate fails, or the trial goes on, if the method has no answer
            at an interim look.
    """
    looks = data.looks
    methods, design = _plan(
        looks.planned_events,
        data.arms,
        of=of,
        efficacy=efficacy,
        futility=futility,
        spending=spending,
        gamma=gamma,
        rho=rho,
        spend_at=spend_at,
        binding=binding,
        information=information,
        fractions=fractions,
        max_events=max_events,
        alpha=alpha,
    )
    seen: Seen = {}
    warning = None
    for look, method in enumerate(methods):
        is_last = look == design.looks - 1
        if not _is_analysed(design, look):
            continue
        try:
            sample = looks[look]
            result = _tested(method, sample)
        except Undefined as reason:
            if is_last or failed_look == "fail":
                raise Undefined(f"at look {look + 1}: {reason}") from reason
            warning = warning or f"look {look + 1} was passed over: {reason}"
            continue
        events = int(sample.event.sum())
        is_own = information == "observed" and not _counts_events(method)
        seen[look] = events, _own_information(result) if is_own else events
        rejects, is_futile = _verdict(design, seen, result.p_value)
        warning = warning or result.warning
        if rejects or is_futile:
            break
    main = replace(_under_one_label(result, methods), reject=rejects, warning=warning)
    main.joint = _is_cautious(design)
    amounts = {"events": events, "subjects": len(sample), "duration": looks.times[look]}
    amounts["dropouts"] = looks.dropouts[look]
    return [
        main,
        *(
            Estimate(f"{reason}[{k + 1}]", reject=stopped and look <= k, null_value=None)
            for reason, stopped in (("efficacy", rejects), ("futility", is_futile))
            for k in range(design.looks)
        ),
        *(Estimate(key, estimate=x, null_value=None) for key, x in amounts.items() if not isnan(x)),
    ]


@batch_of(sequential)
def _in_batch(batch: Batch, **options: Any) -> list[Estimates] | None:
    """The same for many trials, where one method with a batch form serves every look."""
    looks = batch.looks
    (method, *others), design = _plan(looks.planned_events, batch.rows.arms, **options)
    if any(other.entry != method.entry for other in others):
        return None
    is_own = design.information == "observed" and not _counts_events(method)
    seen = np.array([{} for _ in range(len(batch))])
    latest: dict[str, Any] = defaultdict(lambda: np.full(len(batch), nan))
    going = np.ones(len(batch), bool)
    for look in (k for k in range(design.looks) if _is_analysed(design, k)):
        samples = looks[look].take(going)
        result, *_ = method.in_batch(samples) or [Estimates()]
        if result.p_value is None:
            return None
        events = samples.sums(samples.rows.event)
        amounts = _own_informations(result) if is_own else events
        verdicts: list[tuple[float, float]] = []
        numbers = (each.tolist() for each in (events, amounts, result.p_value))
        for trial, count, amount, p_value in zip(seen[going], *numbers, strict=True):
            trial[look] = int(count), amount
            has_failed = isnan(amount + p_value)
            verdicts.append((nan, nan) if has_failed else _verdict(design, trial, p_value))
        efficacy, futility = np.array(verdicts, float).T
        found = {name: x for name in NUMBERS if (x := getattr(result, name)) is not None}
        found |= {"look": look, "efficacy": efficacy, "futility": futility}
        found |= {"events": events, "subjects": np.diff(samples.starts)}
        for name, values in found.items():
            latest[name][going] = values
        going = (latest["efficacy"] == 0) & (latest["futility"] == 0)
        if not going.any():
            break
    stop = latest["look"].astype(int)
    for name, by_look in (("duration", looks.times), ("dropouts", looks.dropouts)):
        latest[name] = np.array(by_look)[stop, np.arange(len(batch))]
    main = replace(result, reject=latest["efficacy"], joint=_is_cautious(design))
    return [
        replace(main, **{name: latest[name] for name in NUMBERS if name in latest}),
        *(
            Estimates(f"{reason}[{k + 1}]", reject=latest[reason] * (stop <= k), null_value=None)
            for reason in ("efficacy", "futility")
            for k in range(design.looks)
        ),
        *(
            Estimates(name, estimate=latest[name], null_value=None)
            for name in ("events", "subjects", "duration", "dropouts")
            if not np.isnan(latest[name]).all()
        ),
    ]


def _is_analysed(design: survival.SequentialDesign, look: int) -> bool:
    is_last = look == design.looks - 1
    return is_last or design.tests_efficacy(look) or design.futility_bounds[look] > -inf


def _verdict(design: survival.SequentialDesign, seen: Seen, p_value: float) -> tuple[bool, bool]:
    """Whether the latest look stops for efficacy, and whether for futility."""
    lower, upper = design.bounds(seen)
    z = design.z(p_value)
    rejects = upper < inf and z >= upper
    return rejects, z < lower and not rejects


def _is_cautious(design: survival.SequentialDesign) -> bool:
    """Stops for futility that the efficacy bounds do not count on leave some of alpha unspent."""
    return not design.binding and max(design.futility_bounds[:-1], default=-inf) > -inf


def _plan(
    planned_events: Sequence[int | None], arms: Sequence[str], *, of: Any, **rules: Any
) -> tuple[list[Method], survival.SequentialDesign]:
    """The method of each look, and the design. A study asks for them before it runs, too."""
    rules.pop("failed_look", None)
    looks = len(planned_events)
    methods = list(of) if isinstance(of, list) else [of] * looks
    if len(methods) != looks:
        raise InputError(f"should be one method, or one for each of the {looks} looks", ("of",))
    if len({method.alternative for method in methods}) > 1:
        raise InputError("the looks' methods should all have the same `alternative`", ("of",))
    sides = 2 if methods[0].alternative == "two-sided" else 1
    design = survival.SequentialDesign(planned_events=planned_events, sides=sides, **rules)
    if design.computes_bounds and looks > 1 and (reason := _no_bounds(methods, arms, design)):
        raise InputError(reason, ("spending" if design.spending else "information",))
    return methods, design


sequential.plan = _plan  # type: ignore[attr-defined]


def _no_bounds(
    methods: Sequence[Method], arms: Sequence[str], design: survival.SequentialDesign
) -> str | None:
    """Why the looks' statistics are not known to be normal with independent increments."""
    entry, remedy = methods[0].entry, "; give `efficacy` bounds, with planned information"
    name = entry["estimator"]
    if any(method.entry != entry for method in methods):
        return "the correlation between different methods' statistics is not known" + remedy
    is_overall = name == "logrank" and len(arms) > 2
    if is_overall or name in ("maxcombo", "band", "pointwise_ci", "proportional_hazards"):
        return f"the test of {name} is not that of one normal statistic" + remedy
    combine = entry.get("combine", "scores") if name == "logrank" else "scores"
    if combine == "size" or (combine == "z" and not _counts_events(methods[0])):
        return f"strata combined by {combine} have no independent increments" + remedy
    if design.information == "planned" and not design.fractions and not _counts_events(methods[0]):
        return (
            f"the information of this {name} test is not known to grow as its events do; give "
            "`information: observed` to use its own, or its planned `fractions`"
        )
    return None


def _counts_events(method: Method) -> bool:
    """Whether its information is in proportion to the events, as for a hazard ratio."""
    entry = method.entry
    if entry["estimator"] == "logrank":
        return entry.get("weight", "equal") == "equal" and not entry.get("zero_before")
    is_constant = not (entry.get("time_varying") or entry.get("piecewise"))
    return is_constant and entry["estimator"] in ("cox", "exponential", "weibull")


def _tested(method: Method, sample: Sample) -> Result:
    result = method(sample)[0]
    if isinstance(result, Estimate) and result.failure is not None:
        raise Undefined(result.failure)
    if isnan(result.p_value):
        raise InputError(
            f"'{result.target}' has no p-value to hold to the bounds; the method under `of` needs "
            "a p_value, or an se and a null value, and for one side an estimand"
        )
    return result


def _own_information(result: Result) -> float:
    if isinstance(result, Estimate) and not isnan(result.information):
        return result.information
    if isinstance(result, Estimate) and result.se > 0:
        return result.se**-2
    raise InputError(
        f"'{result.target}' gives neither an se nor its `information`, so none can be observed; "
        "give the planned `fractions`, or `efficacy` bounds"
    )


def _own_informations(results: Estimates) -> Any:
    if results.information is not None:
        return results.information
    if results.se is None:
        raise Undefined("the method gives no information")
    return np.array([se**-2 if se > 0 else nan for se in results.se.tolist()])


def _under_one_label(result: Result, methods: Sequence[Method]) -> Result:
    """Different methods label their targets differently, and may estimate different things."""
    entries = [method.entry for method in methods]
    if all(entry == entries[0] for entry in entries):
        return result
    is_one_kind = len({entry["estimator"] for entry in entries}) == 1
    if is_one_kind and isinstance(result, Estimate) and not isnan(result.estimate):
        return replace(result, target="estimate")
    return Estimate("test", p_value=result.p_value, null_value=result.null_value)

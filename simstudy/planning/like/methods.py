"""The methods of a study from data, at times that suit the data."""

from typing import Any

import numpy as np

from simstudy.planning.like.sections import Section, significant
from simstudy.survival.nonparametric.risk import number_at_risk
from simstudy.survival.sample import Floats, Sample

_AT_RISK = 10
_COARSE = 100  # steps of recording, at most, over the follow-up


def methods_for(data: Sample, terms: list[str], step: float | None) -> Section:
    """The band, the pointwise interval, Cox and the log-rank test, as far as they apply."""
    smallest = int(np.bincount(data.arm).min())
    followed = _well_followed(data, min(smallest // 2, _AT_RISK))
    times = list(dict.fromkeys(_round(t, step) for t in np.quantile(followed, [0.5, 0.25, 0.75])))
    adjusted: dict[str, Any] = {"covariates": terms} if terms else {}
    corrected = adjusted | {"correction": "leverage"}
    is_compared, has_competing = len(data.arms) > 1, len(data.causes) > 1
    words = ["The pointwise interval's main target is at the first of its times."]

    window: dict[str, Any] = {}
    if step is not None and followed.max() / step <= _COARSE:
        first, last = round(followed.min() / step), round(followed.max() / step)
        window["times"] = significant(step * np.arange(max(first, 1), max(last, 1) + 1), 12)
        words += ["The band is judged where times are recorded: it is flat between."] * is_compared
    elif smallest // 4 < _AT_RISK:
        window["at_risk"] = max(smallest // 4, 2)

    methods: dict[str, Any] = {}
    if is_compared:
        methods["band"] = {"estimator": "risk_band" if has_competing else "band"}
        methods["band"] |= corrected | window
    elif not has_competing and "times" not in window:
        methods["band"] = {"estimator": "kaplan_meier", "band": "hall_wellner"}
    if not has_competing:
        methods["pointwise"] = {"estimator": "pointwise_ci", **(corrected if terms else {})}
    elif terms and is_compared:
        methods["pointwise"] = {"estimator": "adjusted_risk", "method": "gformula", **adjusted}
    else:
        methods["pointwise"] = {"estimator": "cumulative_incidence"}
    methods["pointwise"]["times"] = times
    if terms or is_compared:
        methods["cox"] = {"estimator": "cox", **adjusted}
    if is_compared:
        methods["logrank"] = {"estimator": "logrank"}
    if has_competing:
        words.append("Curves are of the risk of the event; other methods are of its hazard.")
    if terms and is_compared:
        words.append(
            "The log-rank test does not adjust, so where the covariates differ by arm it rejects "
            "too often under no effect."
        )
    return Section(" ".join(words), {"methods": methods})


def _well_followed(data: Sample, least: int) -> Floats:
    """The event times at which every arm has had an event and has `least` at risk, if any."""
    times = data.time[data.event]
    begun = times >= max(times[data.arm[data.event] == k].min() for k in range(len(data.arms)))
    enough = begun & (number_at_risk(data, times).min(axis=0) >= least)
    return times[enough] if enough.any() else times[begun].min(keepdims=True)


def _round(time: float, step: float | None) -> float:
    """A time of two digits, at which times are recorded."""
    short = significant(time, 2)
    return short if step is None else significant(max(round(short / step), 1) * step, 12)

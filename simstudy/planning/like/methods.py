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
    least = int(np.clip(np.bincount(data.arm).min() // 4, 2, _AT_RISK))
    followed = _well_followed(data, least)
    start, stop = followed.min(), followed.max()
    times = [_round(time, step) for time in np.quantile(followed, [0.5, 0.25, 0.75])]
    adjusted: dict[str, Any] = {"covariates": terms} if terms else {}
    corrected = adjusted | {"correction": "leverage"}
    is_coarse = step is not None and stop / step <= _COARSE
    words = ["The pointwise interval's main target is at the first of its times."]
    methods: dict[str, Any] = {}
    if len(data.arms) > 1:
        methods["band"] = {"estimator": "band", **corrected}
        if step is not None and is_coarse:
            multiples = np.arange(max(round(start / step), 1), round(stop / step) + 1)
            methods["band"]["times"] = significant(multiples * step, 12)
            words.append("The band is judged where times are recorded: it is flat in between.")
        elif least < _AT_RISK:
            methods["band"]["at_risk"] = least
    elif not is_coarse:
        methods["band"] = {"estimator": "kaplan_meier", "band": "hall_wellner"}
    methods["pointwise"] = {
        "estimator": "pointwise_ci",
        **(corrected if terms else {}),
        "times": list(dict.fromkeys(times)),
    }
    if terms or len(data.arms) > 1:
        methods["cox"] = {"estimator": "cox", **adjusted}
    if len(data.arms) > 1:
        methods["logrank"] = {"estimator": "logrank"}
        if terms:
            words.append(
                "The log-rank test does not adjust, so where the covariates differ by arm it "
                "rejects too often under no effect."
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

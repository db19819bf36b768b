"""The arms' hazards where all covariates are zero: whether they have the form that a model asks."""

import math

import numpy as np

from simstudy.scenario.estimand import NoTruth
from simstudy.scenario.hazards.distributions import Gompertz, Hazard, Power, Stepped, step_at

Interval = tuple[float, float]
PARAMETERS = ("(exponential log_rate)", "(weibull log_rate)", "(weibull log_shape)")


def log_ratio(own: Stepped, other: Stepped, interval: Interval) -> float | None:
    """The log ratio of two hazards, if it is constant over the interval."""
    start, stop = interval
    knots = [start, *(knot for knot in (*own.knots, *other.knots) if start < knot < stop)]
    if own.base == other.base:
        above, below = (step_at(h.values, h.breaks, np.array(knots)) for h in (own, other))
        tolerance = 1e-12
    else:
        spread = [h.inverse(np.geomspace(1e-3, 20, 40)) for h in (own, other)]
        even = np.linspace(start, stop, 9) if stop < math.inf else np.empty(0)
        times = np.unique(np.concatenate([knots, even, *spread]))
        times = times[(times >= start) & (times <= stop) & np.isfinite(times)]
        width = np.minimum(times, stop - start)  # H's growth over a sliver is mostly rounding
        times = times[np.diff(times, prepend=-np.inf) > 0.01 * width]
        above, below = (np.diff(h.cumulative(times)) for h in (own, other))
        tolerance = 1e-9 + 100 * max(own.error, other.error)
    at_risk = (above > 0) | (below > 0)
    ratios = np.log(above[at_risk] / below[at_risk])
    if len(ratios) == 0:
        return 0.0 if start == 0 else None
    if not np.ptp(ratios) <= tolerance:
        return None
    ratio = float(np.median(ratios))
    return 0.0 if abs(ratio) < 1e-14 else ratio


def has_trend(own: Stepped, other: Stepped, trend: str, interval: Interval) -> bool:
    """Whether the log ratio of two hazards is linear in `time`, or in `log` time."""

    def is_linear(base: Hazard) -> bool:
        if isinstance(base, Power):
            return trend == "log" or base.shape == 1
        return isinstance(base, Gompertz) and trend == "time"

    own_steps, other_steps = (Stepped(Power(), h.values, h.breaks) for h in (own, other))
    in_step = log_ratio(own_steps, other_steps, interval) is not None
    return in_step and is_linear(own.base) and is_linear(other.base)


def parameter(hazard: Stepped, name: str, stop: float) -> float:
    """One of `PARAMETERS`, if H(t) = rate t^shape up to `stop`."""
    times = np.append(hazard.inverse(np.geomspace(1e-3, 20, 40)), hazard.knots)
    last = min(stop, 2 * times[np.isfinite(times)].max(initial=0.0) or 1.0)
    times = np.append(times[(times > 0) & (times < last)], last * np.array([0.25, 0.5, 1]))
    log_time, log_level = np.log(times), np.log(hazard.cumulative(times))
    exponential, tolerance = "exponential" in name, 1e-9 + 100 * hazard.error
    shape = 1.0
    if not np.ptp(log_level - log_time) <= tolerance and not exponential:
        shape = float(np.ptp(log_level) / np.ptp(log_time))
    log_rates = log_level - shape * log_time
    if not np.ptp(log_rates) <= tolerance:
        family = "exponential" if exponential else "Weibull"
        raise NoTruth(f"the reference arm's hazard is not {family}")
    value = math.log(shape) if "shape" in name else float(np.median(log_rates))
    return 0.0 if abs(value) < 1e-12 else value

"""Simultaneous confidence bands around a Kaplan-Meier curve."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import scipy

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.arms import takes_arms
from simstudy.survival.inference import critical_z
from simstudy.survival.nonparametric.bivariate import rectangle
from simstudy.survival.nonparametric.curves import kaplan_meier, which_arm
from simstudy.survival.nonparametric.transforms import Transform, survival_limits
from simstudy.survival.sample import Floats, Sample

KaplanMeierBandName = Literal["hall_wellner", "equal_precision"]
_NAMES = get_args(KaplanMeierBandName)


@dataclass(frozen=True)
class KaplanMeierBand:
    """Limits that hold together from `time[0]` to `stop`, one pair for each step of the curve."""

    time: Floats
    stop: float
    estimate: Floats
    lower: Floats
    upper: Floats
    critical: float


@takes_arms
def km_band(
    data: Sample,
    arm: int | str | None = None,
    *,
    band: KaplanMeierBandName = "hall_wellner",
    level: float = 0.95,
    transform: Transform = "log-log",
    start: float | None = None,
    stop: float | None = None,
) -> KaplanMeierBand:
    """Hall and Wellner's band, or Nair's equal-precision band.

    With n subjects and Greenwood's sum g, the half-width before transformation is
    k S (1 + n g) / sqrt(n) for the first and c S sqrt(g) for the second. The critical values
    depend on n g / (1 + n g) at the window's two ends.

    Args:
        start: the window starts here, but not before the first event.
        stop: the window ends here. Left out, or where the curve is unknown or 0, it ends at the
            last event that leaves the curve above 0.

    Examples:
        Without censoring, Hall and Wellner's band is Kolmogorov's, of half-width 1.36 / sqrt(n):

        >>> band = km_band(Sample(np.arange(1, 101), np.ones(100)), transform="linear")
        >>> round(band.critical, 2), round(float(band.upper[50] - band.estimate[50]), 3)
        (1.36, 0.136)
    """
    require_choice("band", band, _NAMES)
    if not 0.5 <= level < 1:
        raise InputError(f"a band's level should be from 0.5 to below 1, but is {level}")
    if not 0 <= (start or 0) <= (math.inf if stop is None else stop):
        raise InputError(f"a window needs 0 <= start <= stop, but has {start} and {stop}")
    arm = which_arm(data, arm)
    curve = kaplan_meier(data, arm)
    last = np.count_nonzero(curve.estimate) - 1
    if last == 0:
        raise Undefined(f"arm '{curve.arm}' has no event that leaves its curve between 0 and 1")
    start = max(start or 0.0, curve.time[1])
    if stop is None or stop > curve.last_time or curve.step(stop) > last:
        stop = curve.time[last]
    if start > stop:
        raise Undefined(f"the band's window is empty in arm '{curve.arm}'")
    steps = slice(curve.step(start), curve.step(stop) + 1)
    estimate, se = curve.estimate[steps], curve.se[steps]
    rows = data.arm == arm
    n = int(rows.sum()) if data.subject is None else len(np.unique(data.subject[rows]))
    spread = n * (se / estimate) ** 2
    ends = spread[0] / (1 + spread[0]), spread[-1] / (1 + spread[-1])
    if band == "hall_wellner":
        critical, se = hall_wellner_critical(*ends, level), estimate * (1 + spread) / math.sqrt(n)
    else:
        critical = equal_precision_critical(*ends, level)
    lower, upper = survival_limits(estimate, se, critical, transform)
    time = np.maximum(curve.time[steps], start)
    return KaplanMeierBand(
        time=time, stop=float(stop), estimate=estimate, lower=lower, upper=upper, critical=critical
    )


def hall_wellner_critical(a: float, b: float, level: float) -> float:
    """The `level` quantile of the largest |B(x)| over a <= x <= b, for a Brownian bridge B.

    By reflection, P(largest <= k) = sum over all integers j of (-1)^j exp(-2 j^2 k^2) times the
    probability that B(a) - 2 j k a and B(b) + 2 j k (1 - b) both lie within k of zero.
    """
    a, b = max(a, 1e-14), min(b, 1 - 1e-14)
    sd_a, sd_b = math.sqrt(a * (1 - a)), math.sqrt(b * (1 - b))
    sides = np.array([[-1.0], [1.0]])

    def excess(k: float) -> float:
        j = np.arange(min(math.ceil(4.4 / k), 2000) + 1)
        x, y = k * (sides + 2 * j * a) / sd_a, k * (sides - 2 * j * (1 - b)) / sd_b
        terms = np.exp(-2 * (j * k) ** 2) * rectangle(x, y, a * (1 - b) / (sd_a * sd_b))
        return terms[0] + 2 * (terms[2::2].sum() - terms[1::2].sum()) - level

    # It lies between the quantile at one point and, nearly, that over the whole bridge.
    least = 0.99 * critical_z(level) * max(sd_a, sd_b)
    most = 1.01 * math.sqrt(-math.log((1 - level) / 2) / 2)
    return scipy.optimize.brentq(excess, least, most, xtol=1e-10)


def equal_precision_critical(a: float, b: float, level: float) -> float:
    """The same for |B(x)| / sqrt(x (1 - x)), by Miller and Siegmund's approximation.

    It solves phi(c) (4 / c + (c - 1 / c) log(b (1 - a) / (a (1 - b)))) = 1 - level.
    """
    length = math.log(b * (1 - a) / (a * (1 - b)))

    def excess(c: float) -> float:
        density = math.exp(-c * c / 2) / math.sqrt(2 * math.pi)
        return density * (4 / c + (c - 1 / c) * length) - (1 - level)

    return scipy.optimize.brentq(excess, 1.0, 12.0, xtol=1e-12)

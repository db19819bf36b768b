"""The performance measures and their Monte Carlo standard errors (MCSE).

The definitions are those of Morris, White and Crowther (2019). With n replicates, estimates b,
standard errors s and truth t: E = sd(b), or sd(b - t) where t varies, and M = sqrt(mean(s^2)).
"""

from collections.abc import Callable, Iterator
from math import inf, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.performance.replicates import Floats, Integers, Target
from simstudy.survival.inference import critical_z


class Performance(NamedTuple):
    """A measure's value on some replicates.

    Attributes:
        influence: each replicate's part in the value, which is their mean plus a constant to first
            order. For a rate it is the replicate's 0 or 1.
        least_se: a floor under the standard error that tests use.
        scatter: for a measure of spread, the values that it is the spread of.
    """

    value: float
    mcse: float
    influence: Floats
    least_se: float = 0.0
    scatter: Floats | None = None

    @property
    def n(self) -> int:
        return len(self.influence)

    @property
    def test_se(self) -> float:
        """The MCSE, raised where the replicates are skewed or have heavy tails.

        A run that happens to lack the long tail understates both the value and its error. For a
        mean, the Edgeworth term of the t statistic at z = 4 comes to 1.4 skewness / sqrt(n) of the
        standard error. The factor for a spread is set by simulation from exponential estimates.
        """
        factor, values = (1.5, self.influence) if self.scatter is None else (3.0, self.scatter)
        margin = factor * abs(_skewness(values)) / sqrt(self.n)
        return max(self.mcse, sd(self.influence) / sqrt(self.n), self.least_se) * (1 + margin)


def measure_target(target: Target, stored: Integers) -> Iterator[tuple[str, Performance]]:
    """The measures that apply to a target alone, out of the replicates `stored`."""
    # A few at a time, since each holds an array as long as the replicates.
    groups: tuple[Callable[[], dict[str, Performance | None]], ...] = (
        lambda: {"rejection": rate(target["rejected"]), "coverage": rate(target["covered"])},
        lambda: _accuracy(target),
        lambda: _standard_errors(target),
        lambda: {side: rate(target[side]) for side in ("miss_low", "miss_high")},
        lambda: {"width": mean(target["width"])},
        lambda: {"failure": rate(np.where(np.isin(stored, target.replicate), 0.0, 1.0))},
    )
    for group in groups:
        with np.errstate(all="ignore"):
            found = group()
        yield from ((name, result) for name, result in found.items() if result is not None)
        del found


def rate(flags: Floats) -> Performance | None:
    """The share p of ones, with MCSE sqrt(p (1 - p) / n)."""
    (flags,) = finite(flags)
    if not flags.size:
        return None
    p = int(np.count_nonzero(flags)) / flags.size
    return Performance(p, sqrt(p * (1 - p) / flags.size), flags)


def mean(values: Floats) -> Performance | None:
    """The mean of the finite values, with MCSE sd / sqrt(n)."""
    (values,) = finite(values)
    if not values.size:
        return None
    average = values[0] if is_constant(values) else values.mean()
    return Performance(float(average), sd(values) / sqrt(values.size), values)


def _accuracy(target: Target) -> dict[str, Performance | None]:
    estimate, truth = finite(target["estimate"], target["truth"])
    error = estimate - truth
    bias, mse = mean(error), mean(error**2)
    if bias is None or mse is None:
        return {}
    spread = sd(error)
    if_normal = spread * sqrt((2 * spread * spread + 4 * bias.value * bias.value) / bias.n)
    centre = target["truth"] + bias.value
    inside = (target["lower"] <= centre) & (centre <= target["upper"])
    unknown = np.isnan(target["lower"]) | np.isnan(target["estimate"]) | np.isnan(centre)
    return {
        "bias": bias,
        "relative_bias": _relative_bias(error, truth),
        "mse": mse._replace(least_se=if_normal, scatter=error),
        "bias_eliminated_coverage": rate(np.where(unknown, nan, inside)),
    }


def _relative_bias(error: Floats, truth: Floats) -> Performance | None:
    """100 mean(b - t) / mean(t), unless the truth is 0 up to rounding, or changes sign."""
    zero = 1e-9 * np.abs(error).mean()
    if not (truth.min() > zero or truth.max() < -zero):
        return None
    ratio = error.mean() / truth.mean()
    influence = 100 * (error - ratio * truth) / truth.mean()
    return Performance(float(100 * ratio), sd(influence) / sqrt(error.size), influence)


def _standard_errors(target: Target) -> dict[str, Performance | None]:
    scatter = deviations(target)
    found = {
        "empirical_se": _empirical_se(*finite(scatter)),
        "model_se": _model_se(*finite(target["se"])),
    }
    scatter, se = finite(scatter, target["se"])
    empirical, model = _empirical_se(scatter), _model_se(se)
    if empirical and model and empirical.value > 0 and model.value > 0:
        ratio = 100 * model.value / empirical.value
        mcse = ratio * float(np.hypot(model.mcse / model.value, empirical.mcse / empirical.value))
        influence = ratio * (model.influence / model.value - empirical.influence / empirical.value)
        found["relative_se_error"] = Performance(ratio - 100, mcse, influence, scatter=scatter)
    return found


def _empirical_se(scatter: Floats) -> Performance | None:
    """E, with MCSE E / sqrt(2 (n - 1))."""
    if scatter.size < 2:
        return None
    value = sd(scatter)
    influence = (scatter - scatter.mean()) ** 2 / (2 * value) if value else 0 * scatter
    return Performance(value, value / sqrt(2 * (scatter.size - 1)), influence, scatter=scatter)


def _model_se(se: Floats) -> Performance | None:
    """M, with MCSE sqrt(var(s^2) / (4 n M^2))."""
    variance = mean(se**2)
    if variance is None or variance.value == 0:
        return variance
    value = sqrt(variance.value)
    return Performance(value, variance.mcse / (2 * value), variance.influence / (2 * value))


def relative_precision(target: Target, reference: Target) -> Performance | None:
    """100 ((E_ref / E)^2 - 1) on the replicates that both have.

    Its MCSE is 200 (E_ref / E)^2 sqrt((1 - rho^2) / (n - 1)), with rho their correlation.
    """
    own, other = finite(
        deviations(target.on(reference.replicate)), deviations(reference.on(target.replicate))
    )
    if not (sd(own) > 0 and sd(other) > 0):
        return None
    ratio = (sd(other) / sd(own)) ** 2
    mcse = 200 * ratio * sqrt(unexplained(own, other) / (own.size - 1))
    influence = 100 * ratio * (_standardised(other) ** 2 - _standardised(own) ** 2)
    return Performance(100 * (ratio - 1), mcse, influence)


def unexplained(x: Floats, y: Floats) -> float:
    """1 - rho^2, with no cancellation where the correlation rho is near 1."""
    gap = float(np.square(_standardised(x) - _standardised(y)).sum()) / (2 * (x.size - 1))
    return max(0.0, gap * (2 - gap))


def _skewness(values: Floats) -> float:
    if not 0 < sd(values) < inf:
        return 0.0
    scores = _standardised(values)
    return float((scores * scores * scores).mean())


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / sd(values)


def deviations(target: Target) -> Floats:
    """What the empirical SE is the spread of: b, or b - t where t varies by replicate."""
    varies = not is_constant(*finite(target["truth"]))
    return target["estimate"] - target["truth"] if varies else target["estimate"]


def wilson_limits(p: ArrayLike, n: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
    """Wilson's score limits for a rate `p` seen in `n` replicates; they also work at 0 and 1."""
    share = np.asarray(p, dtype=float)
    with np.errstate(all="ignore"):
        k = critical_z(level) ** 2 / np.asarray(n, dtype=float)
        centre = (share + k / 2) / (1 + k)
        half = np.sqrt(k * share * (1 - share) + k**2 / 4) / (1 + k)
    return np.clip(centre - half, 0, share), np.clip(centre + half, share, 1)


def finite(*columns: Floats) -> tuple[Floats, ...]:
    """The columns on the rows where all of them are finite."""
    keep: NDArray[np.bool_] = np.isfinite(columns[0])
    for column in columns[1:]:
        keep &= np.isfinite(column)
    return columns if keep.all() else tuple(column[keep] for column in columns)


def is_constant(values: Floats) -> bool:
    return bool((values == values[:1]).all())


def sd(values: Floats) -> float:
    """The standard deviation: exactly 0 for equal values, and NaN for fewer than two."""
    if values.size < 2:
        return nan
    if is_constant(values):
        return 0.0
    with np.errstate(all="ignore"):
        return sqrt(np.square(values - values.mean()).sum() / (values.size - 1))

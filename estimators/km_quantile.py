"""Quantiles of the Kaplan-Meier curve."""

from simstudy import Details, Estimand, Estimate, Plot, Sample, Undefined
from simstudy import survival as methods
from simstudy.options import Probabilities


def km_quantile(
    data: Sample,
    *,
    survival: Probabilities | None = None,
    fraction_failed: Probabilities | None = None,
    flat: methods.Flat = "midpoint",
    transform: methods.Transform = "log-log",
    null_value: float | None = None,
    alpha: float = 0.05,
) -> list[Estimate | Details]:
    """Each arm's median or other quantile survival time, with Brookmeyer-Crowley limits.

    The upper limit is infinite if the curve's upper limit never falls far enough.

    Args:
        survival: the survival probabilities to which a curve falls; by default 0.5, the median.
        fraction_failed: the distribution's quantiles instead: 0.25 is a survival of 0.75.
        flat: where a curve is flat at exactly that level, its `midpoint`, as in R, or its `first`
            time.
        transform: the scale of the curve's limits, from which the quantile's are read.
        null_value: a fixed time; each target rejects if its limits exclude it.
    """
    level, levels = 1 - alpha, methods.survival_levels(survival, fraction_failed)
    results: list[Estimate | Details] = []
    for arm, label in enumerate(data.arms):
        for p in levels:
            estimand = Estimand("quantile", arm, survival=p)
            target = Estimate(
                f"quantile[{label}](S={p:.15g})", estimand=estimand, null_value=null_value
            )
            try:
                time = methods.km_quantile(
                    data, arm, survival=p, flat=flat, level=level, transform=transform
                )
                target.estimate, target.lower, target.upper = time.estimate, time.lower, time.upper
            except Undefined as reason:
                target.failure = str(reason)
            results.append(target)

    def details() -> list[Plot]:
        figure = methods.plot_kaplan_meier(data, level=level, transform=transform)
        for p in levels:
            figure.axes[0].axhline(p, color="0.4", linewidth=0.8, linestyle=":")
        return [Plot("kaplan_meier", figure)]

    return [*results, Details(details)]

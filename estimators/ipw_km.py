import warnings
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le, Lt

from simstudy import Curve, Details, Estimand, Estimate, Plot, Sample, Table, survival
from simstudy.options import Arm, Covariates, Times


def ipw_km(
    data: Sample,
    *,
    covariates: Covariates = (),
    times: Times = (),
    over: Arm | None = None,
    weighting: survival.Weighting = "inverse",
    trim: Annotated[float, Ge(0), Lt(0.5)] = 0.0,
    transform: survival.Transform = "log-log",
    pairs: Literal["reference", "all"] | Sequence[tuple[Arm, Arm]] = "reference",
    alternative: survival.Alternative = "two-sided",
    null_value: Annotated[float, Ge(-1), Le(1)] = 0.0,
    alpha: float = 0.05,
) -> list[Estimate | Curve | Details]:
    """Kaplan-Meier curves weighted by the inverse probability of the arm, and their difference.

    The probabilities come from a logistic model, multinomial for more than two arms, and the
    standard errors allow for its fit.

    Args:
        covariates: what the probability of each arm depends on.
        times: where to estimate; with none, the whole curves.
        over: weight to the population of this arm, in place of everyone's.
        weighting: the population is everyone (`inverse`), or those who could be in any arm.
        trim: leave out the subjects whose probability of some arm is under this, such as 0.1.
        transform: the scale of each arm's interval; that of a difference is linear.
        pairs: every arm against the reference, all pairs, or a list of [arm, reference].
        alternative: the side of the test of a difference.
        null_value: the margin: the difference that is tested against, such as -0.1. A whole curve
            rejects if its limits leave the margin at some time.
    """
    level, compared = survival.interval_level(alpha, alternative), survival.arm_pairs(data, pairs)
    weights: dict[str, Any] = {"weighting": weighting, "trim": trim, "over": over}
    fit = survival.ipw_curves(data, covariates, times=times or None, extend=True, **weights)
    results: list[Estimate | Curve | Details] = []
    for each in fit.series(compared, level, transform):
        aim = Estimand(*each.quantity, average="population", over=over, trim=trim)
        aim = aim._replace(average="overlap") if weighting == "overlap" else aim
        for time in dict.fromkeys(times):
            results.append(
                Estimate(
                    **each.point(time, alternative, null_value), estimand=aim._replace(time=time)
                )
            )
        if not times:
            results.append(Curve(**each.steps(null_value), estimand=aim))

    def details() -> Iterator[Curve | Table | Plot]:
        whole = survival.ipw_curves(data, covariates, **weights) if times else fit
        if times:
            series = whole.series(compared, level, transform)
            yield from (Curve(**each.steps(null_value)) for each in series)
        yield Plot(
            "weighted_curves", lambda: survival.plot_adjusted_curves(whole, data, level, transform)
        )
        yield Plot(
            "difference", lambda: survival.plot_adjusted_differences(whole, data, level, pairs)
        )
        if covariates:
            checks = survival.weight_diagnostics(data, covariates, **weights)
            for remark in checks.remarks:
                warnings.warn(remark, stacklevel=1)
            yield from (Table(*table) for table in checks.tables().items())
            yield Plot("weights", lambda: survival.plot_weights(checks))
            yield Plot("balance", lambda: survival.plot_balance(checks))

    return [*results, Details(details)]

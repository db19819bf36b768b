"""What an estimator aims at. The scenario supplies the value."""

from typing import Literal, NamedTuple


class Estimand(NamedTuple):
    """A quantity whose true value a scenario can compute.

    Attributes:
        name: such as `survival` or `log_hazard_ratio`, or any that a generator's `truth` names.
            A difference or ratio is `arm` against `reference`.
        arm: a label or a position. Left out, it is the second arm in a contrast, and the first
            otherwise.
        reference: the arm that a contrast compares with.
        time: the time of a survival probability or the horizon of an RMST. A curve leaves it out.
        survival: the survival probability that defines a quantile: 0.5 for the median.
        average: whose covariates a curve is averaged over. `crude`: the population in that arm,
            as Kaplan-Meier estimates it. `population`: that of all arms. `sample`: the subjects
            of this replicate. `pattern`: one subject, with the covariates `at`. `overlap`: the
            population, tilted by e(1 - e) towards those who could be in either arm.
        over: restricts a `sample` or `population` average to the subjects of one arm.
        at: (covariate, value) pairs, for `average="pattern"`. Tuples of values state several
            subjects, of equal weight.
        covariate: the design column of a `coefficient`, such as `x` or `stage[III]`; or a
            baseline's `(exponential log_rate)`, `(weibull log_rate)` or `(weibull log_shape)`.
        adjusted_for: the terms in the model of a hazard ratio or coefficient, strata included.
            A hazard ratio is not collapsible, so a model that omits a prognostic covariate has no
            true value. Left out, the ratio is conditional on everything.
        interval: the (start, stop) times between which a hazard ratio or coefficient is taken to
            be constant; left out, all follow-up.
        weights: (design column, weight) pairs, in place of `covariate`, for a weighted sum of
            coefficients.
        strata: those of `adjusted_for`, and `arm`, whose values each have their own baseline.
        time_varying: (term, form) pairs, for the terms whose effect the model lets change over
            time. A form is `time`, `log` or a tuple of cut points.
        cause: whose `risk` is meant, by label or number; 1 is the event of interest.
        trim: keeps, of a `population`, `overlap` or `sample` average, only those whose true
            propensity is at least this for every arm.
        frailty: the family of a frailty that the model gives each cluster, such as `gamma`.

    Examples:
        The true difference in survival at time 10 is exp(-0.5) - exp(-1):

        >>> from pathlib import Path
        >>> from simstudy.scenario.build import build_scenario
        >>> scenario = build_scenario(study["scenario"], Path())
        >>> round(scenario.truth(Estimand("survival_difference", time=10)), 4)
        0.2387
    """

    name: str
    arm: int | str | None = None
    reference: int | str = 0
    time: float | None = None
    survival: float | None = None
    average: Literal["crude", "population", "sample", "pattern", "overlap"] = "crude"
    over: int | str | None = None
    at: tuple[tuple[str, float | str | tuple[float | str, ...]], ...] = ()
    covariate: str | None = None
    adjusted_for: tuple[str, ...] | None = None
    interval: tuple[float, float] | None = None
    weights: tuple[tuple[str, float], ...] = ()
    strata: tuple[str, ...] = ()
    time_varying: tuple[tuple[str, str | tuple[float, ...]], ...] = ()
    cause: int | str = 1
    trim: float = 0.0
    frailty: str | None = None


class NoTruth(Exception):
    """The estimand has no true value in this scenario; the message says why."""

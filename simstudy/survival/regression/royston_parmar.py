"""Royston and Parmar's flexible parametric model: a spline for the log cumulative hazard."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy
from numpy.typing import ArrayLike

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.arms import takes_arms
from simstudy.survival.regression.effects import data_frame
from simstudy.survival.regression.fit import CoefficientInterval, CoefficientTest
from simstudy.survival.regression.model import Model, build_model, log_times, unstratified_formula
from simstudy.survival.regression.parametric import FullLikelihoodFit, standardised
from simstudy.survival.regression.prediction import PredictedCurve
from simstudy.survival.regression.spline_basis import spline_basis
from simstudy.survival.sample import Floats, Sample
from simstudy.survival.terms.design import design_for
from simstudy.survival.terms.patterns import described, pattern

if TYPE_CHECKING:
    import pandas as pd

MOST_DF = 10
_GRID = np.linspace(0, 1, 401) ** 2
"""Fractions of follow-up, closer at the start, where a curve bends most."""


def fit_royston_parmar(
    data: Sample, covariates: Sequence[str] = (), *, df: int = 3
) -> "RoystonParmarFit":
    """Fit log H(t | x) = s(log t) + x'b by maximum likelihood. The arm is in the model.

    s is a natural cubic spline. Its df + 1 knots are equally spaced quantiles of the log event
    times, from the least to the greatest, so `df=1` is the Weibull model. See Royston and Parmar
    (2002), Statistics in Medicine 21, 2175-2197.

    Examples:
        >>> data = Sample([1, 2, 3, 4, 6, 9, 12, 20], [1, 1, 1, 0, 1, 1, 1, 0], [0, 0, 1, 1] * 2)
        >>> fit = fit_royston_parmar(data, df=2)
        >>> np.exp(fit.knots).round(2).tolist()
        [1.0, 4.24, 12.0]
    """
    if df not in range(1, MOST_DF + 1):
        raise InputError(f"df should be a whole number from 1 to {MOST_DF}, but is {df}")
    model = build_model(data, unstratified_formula(data, covariates))
    return RoystonParmarFit(data, model, int(df))


@dataclass(frozen=True, repr=False)
class SmoothCurve(PredictedCurve):
    """A parametric survival curve, tabulated at `time`."""

    formula: Callable[[ArrayLike], tuple[Floats, Floats]]

    def at(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """The exact estimates and standard errors at any `times`, past follow-up too."""
        return self.formula(times)


class RoystonParmarFit(FullLikelihoodFit):
    """A fitted Royston-Parmar model, as `fit_royston_parmar` returns it.

    Attributes:
        knots: on the scale of log time, with the two boundary knots.
        gamma: the spline's coefficients, the intercept first. They give the reference arm's log
            cumulative hazard where every covariate is zero.
    """

    def __init__(self, data: Sample, model: Model, df: int) -> None:
        self.data, self.model, self.df = data, model, df
        self.knots = _knots(model, df)
        self._hazard = hazard = _SplineHazard(model, self.knots)
        baseline = [f"the spline at knot {k + 1}" for k in range(df + 1)]
        start = hazard.approach() if len(hazard.at_entry) else hazard.start
        try:
            best = self._maximise(hazard, baseline, start)
            if hazard.is_saddle:
                raise Undefined("the likelihood's maximum was not reached")
        except Undefined as reason:
            if not len(hazard.at_entry):
                raise
            raise Undefined(f"{reason}; with delayed entry, a lower df may have a fit") from None
        self._scaled_covariance = best.covariance
        p, jacobian = len(model.names), hazard.jacobian()
        parameters = jacobian @ best.coefficients
        self._covariance = jacobian @ best.covariance @ jacobian.T
        self.coefficients, self.gamma = parameters[:p], parameters[p:]
        self.covariance = self._covariance[:p, :p]

    @property
    def title(self) -> str:
        """The kind of model, in words."""
        return f"Royston-Parmar model ({self.df} df)"

    def tables(
        self,
        level: float = 0.95,
        test: CoefficientTest = "wald",
        interval: CoefficientInterval = "wald",
    ) -> dict[str, "pd.DataFrame"]:
        """The tables of every regression, and `spline`: the knots, and `gamma` with its errors."""
        se = np.sqrt(self._covariance.diagonal()[len(self.names) :])
        rows = list(zip(range(self.df + 1), self.knots, self.gamma, se, strict=True))
        spline = data_frame(rows, ("number", "knot_log_time", "gamma", "gamma_se"))
        return super().tables(level, test, interval) | {"spline": spline}

    @takes_arms
    def predict(
        self,
        at: Mapping[str, float | str] | None = None,
        arm: int | str = 0,
        *,
        times: ArrayLike | None = None,
    ) -> SmoothCurve:
        """The survival curve of a subject in `arm`, with standard errors by the delta method.

        Args:
            at: left out, a number is at its mean, and a category at its first level.
            times: where to tabulate the curve; left out, on a fine grid over follow-up.
        """
        data, terms, position = self.data, self.model.formula.terms, self.data.arm_index(arm)
        factors = [factor for term in terms for factor in term.factors]
        covariates = pattern(data, factors, (), at or {})
        x = design_for(data, terms, {"arm": np.array([position])} | covariates, 1).matrix[0]
        last_time = float(data.time.max())
        time = last_time * _GRID if times is None else times
        estimate, se = self._survival(x, np.atleast_1d(time))
        return SmoothCurve(
            arm=data.arms[position],
            pattern=described(data, factors, covariates),
            time=np.array(time, np.float64, ndmin=1),
            estimate=estimate,
            se=se,
            last_time=last_time,
            formula=lambda times: self._survival(x, times),
        )

    def _survival(self, x: Floats, times: ArrayLike) -> tuple[Floats, Floats]:
        """S = exp(-H), and its standard error S H se(log H)."""
        time, hazard = np.asarray(times, np.float64), self._hazard
        if not ((time >= 0) & (time < math.inf)).all():
            raise InputError(f"a curve has values at finite times from 0, and not at {time}")
        spline = hazard.basis(np.log(np.where(time > 0, time, 1.0)))[0]
        scaled = np.broadcast_to((x - hazard.centre) / hazard.scale, (*time.shape, len(x)))
        rows = np.concatenate([scaled, spline], -1)
        cumulative = np.where(time > 0, np.exp(np.minimum(rows @ self._optimum, 300.0)), 0.0)
        survival = np.exp(-cumulative)
        variance = ((rows @ self._scaled_covariance) * rows).sum(-1)
        return survival, survival * cumulative * np.sqrt(variance)


def _knots(model: Model, df: int) -> Floats:
    if not model.event.any():
        raise Undefined("there are no events")
    u = np.sort(log_times(model.time[model.event]))
    knots = np.interp(np.arange(df + 1) * (len(u) - 1) / df, np.arange(len(u)), u)
    if np.count_nonzero(np.diff(u)) < df or not np.diff(knots).all():
        raise Undefined("the event times are too few or too tied for the knots; lower df")
    return knots


class _SplineHazard:
    """The log-likelihood: log(s'(u) H(t) / t) for each event, less H(t) - H(entry) for each row.

    The parameters are the scaled coefficients, and then the spline's heights at its knots, which
    are far less correlated than `gamma`. Without delayed entry the likelihood is concave.

    Attributes:
        is_saddle: whether it was not concave at the latest parameters.
    """

    def __init__(self, model: Model, knots: Floats) -> None:
        time, event, self.knots = model.time, model.event, knots
        x, self.centre, self.scale = standardised(model.x)
        self.events, self.is_saddle = int(np.count_nonzero(event)), False
        self.to_gamma = np.linalg.inv(spline_basis(knots, knots)[0])
        followed = np.flatnonzero(time)
        u, failed = log_times(time[followed]), event[followed]
        spline, slopes = self.basis(u)
        self.at_exit, self.slopes = np.hstack([x[followed], spline]), slopes[failed]
        self.observed, self.constant = failed @ self.at_exit, -u[failed].sum()
        entry = np.zeros(len(time)) if model.entry is None else model.entry
        self.at_entry = np.hstack([x[entry > 0], self.basis(np.log(entry[entry > 0]))[0]])
        log_rate = math.log(self.events / (time - entry).sum())
        self.start = np.append(np.zeros(len(self.scale)), log_rate + knots)

    def basis(self, u: Floats) -> tuple[Floats, Floats]:
        """The splines that are 1 at one knot and 0 at the others, and their slopes."""
        values, slopes = spline_basis(u, self.knots)
        return values @ self.to_gamma, slopes @ self.to_gamma

    def approach(self) -> Floats:
        """A point near the peak that is nearest to `start`, reached by short steps.

        With delayed entry the likelihood has no bound among splines that fall between a row's
        entry and its exit, and one long Newton step can leap over the peak to those.
        """
        score, information = np.zeros(len(self.start)), np.zeros((len(self.start),) * 2)

        def loss(parameters: Floats) -> tuple[float, Floats]:
            return -self(parameters, score, information), -score

        def curvature(parameters: Floats) -> Floats:
            self(parameters, score, information)
            return np.nan_to_num(information)

        steps = {"initial_trust_radius": 0.25, "max_trust_radius": 0.5, "maxiter": 40}
        return scipy.optimize.minimize(
            loss, self.start, jac=True, hess=curvature, method="trust-exact", options=steps
        ).x

    def jacobian(self) -> Floats:
        """The matrix that takes the parameters to the coefficients and `gamma`."""
        p = len(self.scale)
        matrix = np.zeros((len(self.start), len(self.start)))
        matrix[:p, :p], matrix[p:, p:] = np.diag(1 / self.scale), self.to_gamma
        matrix[p, :p] = -self.centre / self.scale
        return matrix

    def __call__(self, parameters: Floats, score: Floats, information: Floats) -> float:
        p = len(self.scale)
        slope = self.slopes @ parameters[p:]
        if not slope.min() > 0:
            return -math.inf
        value = self.observed @ parameters + self.constant + np.log(slope).sum()
        relative = self.slopes / slope[:, None]
        score[:], information[:] = self.observed, 0.0
        score[p:] += relative.sum(0)
        information[p:, p:] = relative.T @ relative
        with np.errstate(all="ignore"):
            for sign, rows in ((1, self.at_exit), (-1, self.at_entry)):
                cumulative = sign * np.exp(rows @ parameters)
                value -= cumulative.sum()
                score -= cumulative @ rows
                information += (rows.T * cumulative) @ rows
        if not np.isfinite(information).all():
            return -math.inf
        self.is_saddle = len(self.at_entry) > 0 and _turn_uphill(information)
        return float(value)


def _turn_uphill(information: Floats) -> bool:
    """Make any negative curvature positive, so that Newton's step climbs; say if there was some."""
    values, vectors = np.linalg.eigh(information)
    if values[0] > -1e-9 * values[-1]:
        return False
    information[:] = (vectors * np.abs(values)) @ vectors.T
    return True

"""A Cox model for one way in which follow-up ends, and each subject's influence on its fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.base.compiled import kernel
from simstudy.base.errors import Undefined
from simstudy.survival.adjusted.events import require_finite_risks
from simstudy.survival.regression.partial import PartialFit, fit_partial_likelihood
from simstudy.survival.regression.risk_sets import DEATHS, START
from simstudy.survival.sample import Booleans, Floats, Integers, Sample
from simstudy.survival.terms.design import Design, design_of
from simstudy.survival.terms.parse import Term


@dataclass(frozen=True, kw_only=True)
class HazardModel:
    """dH(t | z) = jump(t) exp(b'(z - centre)), with Breslow's ties and baseline.

    Attributes:
        time: the distinct event times. With a baseline for each arm, they increase within each
            `stratum`, and the arms follow one another.
        total: at each time, the sum S0 of the risk scores of those at risk.
        mean: at each time, their mean E of z - centre, weighted by those scores.
        rows: each of the sample's rows, less `centre`.
    """

    names: tuple[str, ...]
    centre: Floats
    by_arm: bool
    time: Floats
    stratum: Integers
    jump: Floats
    total: Floats
    mean: Floats
    rows: Floats
    ends: Booleans
    fit: PartialFit

    @property
    def coefficients(self) -> Floats:
        return self.fit.coefficients

    @property
    def covariance(self) -> Floats:
        return self.fit.covariance

    def scores(self, design: Floats) -> Floats:
        """The risk score of each row of a design."""
        linear = design @ self.coefficients - self.centre @ self.coefficients
        require_finite_risks(np.abs(linear).max())
        return np.exp(linear)

    def influence(self, by_jump: Floats, by_coefficient: Floats) -> Floats:
        """Each row's share of the errors of m statistics of the fit, rows x m.

        A row moves a jump by dM / S0 - jump E' db, and the coefficients by db = V int (z - E) dM,
        where dM is its martingale increment. The sum of squares over rows is the variance.

        Args:
            by_jump: the statistics' partial derivatives in the jumps, times x m.
            by_coefficient: those in the coefficients, with the jumps held still, columns x m.
        """
        through_fit = by_coefficient - (self.mean.T * self.jump) @ by_jump
        return self._integral(by_jump / self.total[:, None]) + self._shifts @ through_fit

    @cached_property
    def _shifts(self) -> Floats:
        """Each row's influence on the coefficients: R's dfbeta residuals."""
        martingale = self._integral(np.ones((len(self.time), 1)))
        return (self.rows * martingale - self._integral(self.mean)) @ self.covariance

    @cached_property
    def _exposure(self) -> tuple[Integers, Integers, Floats]:
        """Each row's first event time at risk, the one after its last, and its risk score."""
        sets = self.fit.risk_sets
        first, after = np.empty((2, len(self.rows)), np.int64)
        first[sets.rows], after[sets.rows] = sets.spans()
        return first, after, np.exp(self.rows @ self.coefficients)

    def _integral(self, values: Floats) -> Floats:
        """int values dM for each row, where `values` has a row for each event time."""
        first, after, scores = self._exposure
        running = np.zeros((len(values) + 1, values.shape[1]))
        np.cumsum(values * self.jump[:, None], axis=0, out=running[1:])
        integral = np.empty((len(scores), values.shape[1]))
        _integrate(np.ascontiguousarray(values), running, first, after, scores, self.ends, integral)
        return integral


@kernel
def _integrate(
    values: Floats,
    running: Floats,
    first: Integers,
    after: Integers,
    scores: Floats,
    ends: Booleans,
    integral: Floats,
) -> None:
    """Fill in the value at each row's event, less its score x its span of the `running` sums."""
    for i in range(len(scores)):
        for a in range(values.shape[1]):
            integral[i, a] = (running[first[i], a] - running[after[i], a]) * scores[i]
            if ends[i]:
                integral[i, a] += values[after[i] - 1, a]


def own_steps(model: HazardModel, arm: int, until: float) -> Booleans:
    """Which of a model's jumps apply to an arm, up to a time."""
    return (model.time <= until) & (model.stratum == (arm if model.by_arm else 0))


def fit_hazard(
    data: Sample, design: Design, ends: Booleans, by_arm: bool = False, allow_infinite: bool = False
) -> HazardModel:
    """The model in which the rows that `ends` marks have the event, and the others are censored.

    Args:
        design: it may have no columns, which gives Nelson and Aalen's estimate.
        by_arm: whether each arm has its own baseline hazard.
        allow_infinite: whether to give the fit's limit where a level has no events. A column that
            is not an indicator has no such limit to predict from, and is refused all the same.
    """
    centre = np.add.reduce(design.matrix) / len(data)
    rows = design.matrix - centre
    fit = fit_partial_likelihood(
        rows,
        data.time,
        ends,
        entry=data.entry,
        strata=data.arm if by_arm else None,
        ties="breslow",
        order=data.order,
        names=design.names,
        allow_infinite=allow_infinite,
    )
    for j in fit.infinite:
        if len(np.unique(rows[:, j])) > 2:
            raise Undefined(f"infinite coefficient (monotone likelihood) for {design.names[j]}")
    sets, p = fit.risk_sets, len(centre)
    record = np.empty((len(sets.groups), p + 1))
    sets.sweep(False, fit.coefficients * sets.scale, np.empty(p), np.empty((p, p)), record=record)
    starts = sets.groups[:, START]
    stratum = sets.stratum[starts]
    log_total = record[:, 0] + (sets.centre @ fit.coefficients)[stratum]
    require_finite_risks(np.abs(log_total).max())
    total = np.exp(log_total)
    return HazardModel(
        names=design.names,
        centre=centre,
        by_arm=by_arm,
        time=sets.time[starts],
        stratum=stratum,
        jump=sets.groups[:, DEATHS] / total,
        total=total,
        mean=record[:, 1:] * sets.scale + sets.centre[stratum],
        rows=rows,
        ends=ends,
        fit=fit,
    )


def cause_models(
    data: Sample, terms: tuple[Term, ...], by_arm: bool = False
) -> tuple[HazardModel, ...]:
    """A model for the event of interest, and then one for each competing cause that occurs.

    A level in which nobody has a competing cause is taken to have no hazard of it.
    """
    return data.shared(("cause_models", terms, by_arm), lambda _: _fit_causes(data, terms, by_arm))


def _fit_causes(data: Sample, terms: tuple[Term, ...], by_arm: bool) -> tuple[HazardModel, ...]:
    design = design_of(data, terms)
    models = [fit_hazard(data, design, data.event, by_arm)]
    for code, label in enumerate(data.causes[1:], start=2):
        ends = data.cause == code
        if ends.any():
            try:
                models.append(fit_hazard(data, design, ends, by_arm, allow_infinite=True))
            except Undefined as reason:
                raise Undefined(f"in the model of competing cause '{label}', {reason}") from None
    return tuple(models)

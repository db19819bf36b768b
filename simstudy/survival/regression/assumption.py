"""Tests of proportional hazards in a fitted Cox model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.inference import chi_square_p
from simstudy.survival.nonparametric.risk import risk_table
from simstudy.survival.regression.cox import CoxFit
from simstudy.survival.regression.effects import TermTest, aligned, data_frame
from simstudy.survival.regression.model import log_times
from simstudy.survival.regression.newton import score_statistic
from simstudy.survival.regression.risk_sets import DEATHS, START
from simstudy.survival.sample import Floats, Sample

if TYPE_CHECKING:
    import pandas as pd

TimeScale = Literal["km", "rank", "identity", "log"]
_BATCH = 4_000_000  # multipliers held at once
_PATHS = 20


@dataclass(frozen=True, repr=False)
class ProportionalityTest:
    """A test for each term of a model, and one for all of them together."""

    method: str
    terms: dict[str, TermTest]
    overall: TermTest

    def table(self) -> "pd.DataFrame":
        """A row for each term, and then `GLOBAL`."""
        return data_frame(self._rows(), ("term", *TermTest._fields))

    def _rows(self) -> list[tuple[object, ...]]:
        return [(name, *test) for name, test in (*self.terms.items(), ("GLOBAL", self.overall))]

    def __repr__(self) -> str:
        return f"{self.method}\n{aligned(('', 'statistic', 'df', 'p'), self._rows())}"


@dataclass(frozen=True, repr=False)
class SupremumTest(ProportionalityTest):
    """Also holds the standardised score processes, at up to 1,000 of the event times.

    Attributes:
        columns: each coefficient's name and term.
        observed: coefficients x times.
        simulated: coefficients x the first 20 draws x times.
    """

    columns: tuple[tuple[str, str], ...]
    time: Floats
    observed: Floats
    simulated: Floats


def schoenfeld_test(fit: CoxFit, scale: TimeScale = "km") -> ProportionalityTest:
    """Grambsch and Therneau's test: the score test of adding x g(t) to the model.

    The information is exact, as in `cox.zph` of R's survival 3.

    Args:
        scale: g(t): one minus the pooled Kaplan-Meier curve just before t, the rank, t or log t.

    Examples:
        >>> test = schoenfeld_test(fit_cox(leukaemia))
        >>> round(test.overall.statistic, 4), round(test.overall.p_value, 2)
        (0.0079, 0.93)
    """
    _require_testable(fit)
    sets, p = fit.risk_sets, len(fit.names)
    g = scaled_time(fit.data, sets.time[sets.groups[:, START]], scale)
    g = g - np.average(g, weights=sets.groups[:, DEATHS])
    scores, blocks = np.empty((3, p)), np.empty((3, p, p))
    for power in range(3):
        beta = fit.coefficients * sets.scale
        sets.sweep(fit.ties == "efron", beta, scores[power], blocks[power], g**power)
    score = np.append(np.zeros(p), scores[1])
    information = np.block([[blocks[0], blocks[1]], [blocks[1], blocks[2]]])
    names = [*fit.names, *(f"{name} x time" for name in fit.names)]

    def test(columns: list[int]) -> TermTest:
        kept = [*range(p), *(p + j for j in columns)]
        block = information[np.ix_(kept, kept)]
        statistic = score_statistic(score[kept], block, [names[j] for j in kept])
        return TermTest(
            statistic=statistic, df=len(columns), p_value=chi_square_p(statistic, len(columns))
        )

    terms = {term: test(fit.positions(term)) for term in fit._tested}
    title = f"Schoenfeld test of proportional hazards (time scale: {scale})"
    return ProportionalityTest(method=title, terms=terms, overall=test(fit.positions()))


def supremum_test(fit: CoxFit, rng: np.random.Generator, draws: int = 1000) -> SupremumTest:
    """Lin, Wei and Ying's test: the largest |U_j(t)| se_j, where U sums Schoenfeld residuals r.

    Under the model, U(t) is distributed as W(t) - I(t) I^-1 W(end), where W(t) sums G r with a
    standard normal G for each event, and I(t) is the information up to t. A term of several
    columns, and the whole model, take the largest sum over their columns. The p-value is
    (1 + draws at least as large) / (1 + draws).

    Examples:
        >>> test = supremum_test(fit_cox(leukaemia), np.random.default_rng(1))
        >>> round(test.terms["arm"].statistic, 3)
        0.608
    """
    _require_testable(fit)
    if not 1 <= draws <= 10_000_000:
        raise InputError(f"draws should lie between 1 and 10,000,000, but is {draws}")
    process = _ScoreProcess(fit)
    groups = [fit.positions(term) for term in fit._tested] + [fit.positions()]
    shown = np.unique(np.linspace(0, len(process.time) - 1, 1000).astype(int))

    def suprema(paths: Floats) -> Floats:
        sizes = np.abs(paths, out=paths)
        return np.array([sum(sizes[j] for j in columns).max(1) for columns in groups])  # type: ignore[union-attr]

    observed = process.paths(np.ones((1, fit.events)))
    kept, statistics = [observed[:, :, shown]], suprema(observed)
    exceeded = np.zeros(len(groups))
    batch = max(_BATCH // (fit.events * len(fit.names)), 1)
    for done in range(0, draws, batch):
        paths = process.paths(rng.standard_normal((min(batch, draws - done), fit.events)))
        if done < _PATHS:
            kept.append(paths[:, : _PATHS - done, shown])
        exceeded += (suprema(paths) >= statistics).sum(1)
    tests = [
        TermTest(
            statistic=statistics.item(k),
            df=len(columns),
            p_value=(1 + exceeded.item(k)) / (1 + draws),
        )
        for k, columns in enumerate(groups)
    ]
    return SupremumTest(
        method=f"Supremum test of proportional hazards ({draws} draws)",
        terms=dict(zip(fit._tested, tests, strict=False)),
        overall=tests[-1],
        columns=tuple((column.name, column.term) for column in fit.model.columns),
        time=process.time[shown],
        observed=kept[0][:, 0],
        simulated=np.concatenate(kept[1:], axis=1),
    )


def scaled_time(data: Sample, times: Floats, scale: TimeScale) -> Floats:
    """g(t) at some of the sample's event times."""
    require_choice("time scale", scale, get_args(TimeScale))
    if scale == "rank":
        ordered = data.time[data.order]
        return (ordered.searchsorted(times) + ordered.searchsorted(times, "right") + 1) / 2
    if scale == "km":
        table = risk_table(data)
        survival = np.cumprod(1 - table.events.sum(0) / table.at_risk.sum(0))
        return 1 - np.append(1.0, survival)[table.time.searchsorted(times)]
    return log_times(times) if scale == "log" else times


class _ScoreProcess:
    """The standardised score process at each distinct event time, the strata pooled."""

    def __init__(self, fit: CoxFit) -> None:
        sets, steps, p = fit.risk_sets, fit.increments, len(fit.names)
        record, information = np.empty((len(sets.groups), 1 + p + p * p)), np.empty((p, p))
        beta = fit.coefficients * sets.scale
        sets.sweep(fit.ties == "efron", beta, np.empty(p), information, record=record)
        shares = record[:, p + 1 :]
        shares[:-1] -= shares[1:]
        times = sets.time[sets.groups[:, START]]
        by_time = times.argsort(kind="stable")
        self.time, counts = np.unique(times, return_counts=True)
        ends = counts.cumsum() - 1
        covariance = np.linalg.inv(information)
        se = np.sqrt(covariance.diagonal())
        self._drift = np.empty((p, p, len(ends)))  # row j of I(t) I^-1, standardised
        for j in range(p):
            row = [max(j, k) * p + min(j, k) for k in range(p)]
            so_far = shares[:, row][by_time].cumsum(0)[ends]
            self._drift[j] = (so_far @ covariance * (se[j] / se)).T
            if not ((self._drift[j, j] > 1e-9) & (self._drift[j, j] < 1 - 1e-9)).any():
                raise Undefined(f"{fit.names[j]} varies at one event time only")
        order = times[steps.group].argsort(kind="stable")
        self._residuals = np.ascontiguousarray((steps.schoenfeld()[order] * se).T)
        self._ends = sets.groups[by_time, DEATHS].cumsum()[ends] - 1

    def paths(self, multipliers: Floats) -> Floats:
        """Coefficients x draws x times, from multipliers that are draws x events."""
        sums = self._residuals[:, None, :] * multipliers
        sums.cumsum(2, out=sums)
        if len(self._ends) < sums.shape[2]:
            sums = sums.take(self._ends, 2)
        sums -= sums[:, :, -1].T.copy() @ self._drift
        return sums


def _require_testable(fit: CoxFit) -> None:
    fit.require_scores("a test of proportional hazards")
    fit._require_finite()
    if fit.weights is not None:
        raise InputError("with weights, test proportional hazards by a `time_varying` effect")
    if not fit.names:
        raise InputError("a test of proportional hazards needs arms or covariates")
    if fit.model.rows is not None:
        raise InputError("the model has time-varying effects; test those with its `test` method")
    if np.ptp(fit.data.time[fit.data.event]) == 0:
        raise Undefined("all events share one time, so no effect can be seen to change")

"""Figures that check a Cox model, and the curves that it predicts."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.base.errors import InputError, Undefined, unknown
from simstudy.survival.inference import critical_z
from simstudy.survival.nonparametric.curves import kaplan_meier, nelson_aalen
from simstudy.survival.nonparametric.transforms import Transform
from simstudy.survival.plots.labels import current_labels
from simstudy.survival.plots.steps import StepCurve, plot_steps
from simstudy.survival.plots.style import COLOURS, new_figure, one_panel, plain, series_style
from simstudy.survival.regression.assumption import SupremumTest, TimeScale, scaled_time
from simstudy.survival.regression.cox import CoxFit
from simstudy.survival.regression.model import Formula, build_model
from simstudy.survival.regression.prediction import PredictedCurve
from simstudy.survival.regression.schoenfeld_trend import schoenfeld_trend
from simstudy.survival.sample import Floats, Integers, Sample
from simstudy.survival.terms.design import (
    design_of,
    is_basis,
    read_terms,
    stratum_values,
    value_of,
    variable,
)
from simstudy.survival.terms.parse import Factor, Term
from simstudy.survival.terms.patterns import described
from simstudy.survival.terms.values import Levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 3000
_MOST_GROUPS = 12
_MOST_PANELS = 24


def plot_predicted(
    curves: Sequence[PredictedCurve],
    level: float = 0.95,
    transform: Transform = "log-log",
    *,
    ax: "Axes | None" = None,
) -> "Figure":
    """Predicted curves with their pointwise limits.

    Examples:
        >>> fit = fit_cox(leukaemia)
        >>> figure = plot_predicted([fit.predict(arm=arm) for arm in leukaemia.arms])
        >>> [line.get_label() for line in figure.axes[0].lines]
        ['control', 'maintained']
    """
    patterns = {_pattern(curve) for curve in curves}
    labels = current_labels()
    steps = [
        StepCurve(
            curve.arm if len(patterns) == 1 else f"{labels.arm(curve.arm)}: {_pattern(curve)}",
            curve.time,
            curve.estimate,
            limits=curve.limits(level, transform),
            stop=curve.last_time,
        )
        for curve in curves
    ]
    label = f"{100 * level:g}% pointwise limits"
    figure = plot_steps(steps, ylabel="Predicted survival", limits_label=label, ax=ax)
    if len(patterns) == 1:
        (ax or figure.axes[0]).set_title(plain(patterns.pop()), fontsize=9, wrap=True)
    return figure


def _pattern(curve: PredictedCurve) -> str:
    labels = current_labels()
    pattern = {
        labels.name(name): labels.level(name, value) if isinstance(value, str) else value
        for name, value in curve.pattern.items()
    }
    return replace(curve, pattern=pattern).description


def plot_log_log(
    data: Sample, by: str = "arm", covariates: Sequence[str] = (), *, ax: "Axes | None" = None
) -> "Figure":
    """log(-log S) against log time for each level of `by`: parallel under proportional hazards.

    S is the Kaplan-Meier curve; with `covariates`, the product-limit curve at their means from a
    Cox model that is stratified by `by`.

    Examples:
        The controls' line starts at log(5) and log(-log(10/12)):

        >>> figure = plot_log_log(leukaemia)
        >>> figure.axes[0].lines[0].get_xydata()[0].round(3).tolist()
        [1.609, -1.702]
    """
    factors = [factor for term in read_terms(data, by) for factor in term.factors]
    if len(factors) != 1:
        raise InputError(f"a log-log plot is by one covariate, not by {by}")
    values, codes = np.unique(stratum_values(data, factors[0]), return_inverse=True)
    if len(values) > _MOST_GROUPS:
        raise InputError(f"a log-log plot shows at most {_MOST_GROUPS} groups, and {by} has more")
    known = value_of(data, factors[0])
    labels = [known.labels[int(v)] if isinstance(known, Levels) else f"{v:g}" for v in values]
    groups = Sample._trusted(data.time, data.event, codes, tuple(labels), entry=data.entry)
    terms = tuple(term for term in read_terms(data, covariates) if term.factors != (factors[0],))
    adjusted = _adjusted_within(data, factors[0], terms, codes) if terms else None
    figure, panel = one_panel(ax)
    words = current_labels()
    start, stop = words.window
    for k, label in enumerate(labels):
        curve = adjusted[k] if adjusted else kaplan_meier(groups, k)
        in_window = (curve.time > 0) & (start <= curve.time) & (curve.time <= stop)
        inside = np.flatnonzero(in_window & (curve.estimate > 0) & (curve.estimate < 1))
        shown = inside[_thinned(len(inside))]
        x, y = np.log(curve.time[shown] / words.time_unit), np.log(-np.log(curve.estimate[shown]))
        panel.step(x, y, where="post", label=plain(words.level(by, label)), **series_style(k))
    time = "time" if words.time == "Time" else words.time
    panel.set(xlabel=plain(f"log({time})"), ylabel="log(-log(survival))")
    panel.legend(title=plain(words.name(by)), frameon=False, fontsize=9)
    return figure


def _adjusted_within(
    data: Sample, by: Factor, terms: tuple[Term, ...], codes: Integers
) -> list[PredictedCurve]:
    """Each stratum's curve, with the variables that make the strata as in one of its rows."""
    fit = CoxFit(data, build_model(data, Formula(terms, (by,))), "efron", robust=False)
    values, curves = data._variables.values, []
    for row in np.unique(codes, return_index=True)[1].tolist():
        at = described(
            data, (), {name: values[name][[row]] for name in by.variables if name in values}
        )
        arm = data.arms[data.arm[row] if "arm" in by.variables else 0]
        curves.append(fit.predict(at, arm, baseline="product-limit"))
    return curves


def plot_schoenfeld(
    fit: CoxFit,
    scale: TimeScale = "km",
    *,
    level: float = 0.95,
    coefficient: str | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Scaled Schoenfeld residuals over time. Their spline estimates b(t); the dashes are b.

    Args:
        level: of the spline's pointwise limits.
        coefficient: the only one to draw, as `ax` needs if the model has several.

    Examples:
        There is a point for each event, and their mean is the log hazard ratio:

        >>> figure = plot_schoenfeld(fit_cox(leukaemia))
        >>> points = figure.axes[0].lines[0].get_ydata()
        >>> len(points), round(float(points.mean()), 3)
        (18, -0.916)
    """
    figure, panels = _chosen_panels(fit.names, coefficient, ax)
    labels, trend = current_labels(), schoenfeld_trend(fit, scale)
    residuals, reach = fit.residuals("scaled-schoenfeld"), critical_z(level) * trend.se
    times = fit.data.time[fit.data.event]
    x = scaled_time(fit.data, times, scale)
    shown = (labels.window[0] <= times) & (times <= labels.window[1])
    if not shown.any():
        raise Undefined("no event lies in the range of the time axis")
    for j, panel in panels.items():
        _scatter(panel, x[shown], residuals[shown, j], fit.coefficients[j])
        if labels.time_range:
            panel.set_xlim(panel.get_xlim())
        panel.plot(trend.x, trend.estimate[:, j], color=COLOURS[1])
        limits = trend.estimate[:, j] - reach[:, j], trend.estimate[:, j] + reach[:, j]
        panel.fill_between(trend.x, *limits, color=COLOURS[1], alpha=0.3, linewidth=0, zorder=2)
        _ticks_at_events(panel, x[shown], times[shown] / labels.time_unit)
        panel.set(xlabel=_wrapped(labels.time), ylabel="Log hazard ratio")
        panel.set_title(_wrapped(labels.term(fit.names[j])), fontsize=10)
    return figure


def _ticks_at_events(panel: Any, x: Floats, times: Floats) -> None:
    """Five ticks along a transformed time axis, each with the time of the event there."""
    ticks = np.unique([np.abs(x - at).argmin() for at in np.linspace(x.min(), x.max(), 5)])
    words = [f"{time:.2g}" if time < 10 else f"{time:.0f}" for time in times[ticks]]
    if len(set(words)) < len(words):
        words = [f"{time:.5g}" for time in times[ticks]]
    panel.set_xticks(x[ticks], words)


def plot_score_process(
    test: SupremumTest, *, coefficient: str | None = None, ax: "Axes | None" = None
) -> "Figure":
    """Each observed score process among 20 that were simulated under proportional hazards.

    Args:
        coefficient: the only one to draw, as `ax` needs if the model has several.

    Examples:
        >>> test = supremum_test(fit_cox(leukaemia), np.random.default_rng(1))
        >>> *simulated, observed = plot_score_process(test).axes[0].lines
        >>> len(simulated), round(float(abs(observed.get_ydata()).max()), 3)
        (20, 0.608)
    """
    figure, panels = _chosen_panels([name for name, _ in test.columns], coefficient, ax)
    labels = current_labels()
    for j, panel in panels.items():
        panel.step(test.time, test.simulated[j].T, where="post", color="0.75", linewidth=0.5)
        panel.step(test.time, test.observed[j], where="post", color=COLOURS[0])
        panel.set_ylabel("Standardised score")
        labels.time_axis(panel, most_ticks=5)
        name, term = test.columns[j]
        is_alone = [other for _, other in test.columns].count(term) == 1
        whose = "" if is_alone else f" for {labels.term(term)}"
        title = f"{labels.term(name)}, p = {test.terms[term].p_value:.2g}{whose}"
        panel.set_title(_wrapped(title), fontsize=10)
    return figure


def plot_residuals(fit: CoxFit) -> "Figure":
    """Overall fit, outliers, influence, and the functional form of each continuous column.

    Examples:
        >>> figure = plot_residuals(fit_cox(leukaemia))
        >>> [panel.get_ylabel() for panel in figure.axes]
        ['Its cumulative hazard', 'Deviance residual', 'Likelihood displacement']
    """
    continuous = _continuous(fit)
    influence = fit.ties != "exact"
    figure, panels = _panels(2 + influence + len(continuous))
    _cox_snell(panels[0], fit)
    unit = "Row" if fit.data.subject is None else "Subject"
    _spikes(panels[1], fit.residuals("deviance", by_subject=True), unit, "Deviance residual")
    if influence:
        displacement = fit.residuals("displacement", by_subject=True)
        _spikes(panels[2], displacement, unit, "Likelihood displacement")
    martingale = fit.residuals("martingale")
    for panel, (name, values) in zip(panels[2 + influence :], continuous.items(), strict=False):
        _scatter(panel, values, martingale, 0.0)
        panel.plot(*_smooth(values, martingale), color=COLOURS[1])
        panel.set(xlabel=_wrapped(current_labels().term(name)), ylabel="Martingale residual")
    return figure


def _continuous(fit: CoxFit) -> dict[str, Floats]:
    """The columns that have more than two values. A spline's variable stands for all of its own."""
    data = fit.data
    found: dict[str, Floats | Levels] = {}
    for term in fit.model.formula.terms:
        bases = [factor for factor in term.factors if is_basis(data, factor)]
        if bases:
            names = sorted(name for basis in bases for name in basis.variables)
            found |= {name: variable(data, name) for name in names}
        else:
            design = design_of(data, (term,))
            found |= dict(zip(design.names, design.matrix.T, strict=True))
    numeric = {name: values for name, values in found.items() if not isinstance(values, Levels)}
    return {name: values for name, values in numeric.items() if len(np.unique(values)) > 2}


def _panels(count: int) -> tuple["Figure", list[Any]]:
    if not count:
        raise InputError("the model has no coefficient to plot")
    count = min(count, _MOST_PANELS)
    columns = min(count, 2 if count <= 6 else 3)
    rows = math.ceil(count / columns)
    figure, axes = new_figure(rows, columns, (max(6.5, 3.0 * columns), max(3.2, 2.5 * rows)))
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def _chosen_panels(
    names: Sequence[str], coefficient: str | None, ax: "Axes | None"
) -> tuple["Figure", dict[int, Any]]:
    """A panel for each coefficient, by its position, or for the one that is named."""
    if coefficient is None and ax is None:
        figure, panels = _panels(len(names))
        return figure, dict(enumerate(panels))
    if coefficient is None and len(names) != 1:
        raise InputError(f"ax holds one panel; name its coefficient, one of: {', '.join(names)}")
    if coefficient is not None and coefficient not in names:
        raise InputError(unknown("coefficient", coefficient, names))
    figure, panel = one_panel(ax)
    return figure, {0 if coefficient is None else names.index(coefficient): panel}


def _wrapped(words: str) -> str:
    return plain(textwrap.fill(words, 36))


def _thinned(n: int) -> Any:
    return np.unique(np.linspace(0, n - 1, min(n, _MOST_POINTS)).astype(int))


def _cox_snell(panel: Any, fit: CoxFit) -> None:
    """The residuals' cumulative hazard, which follows the diagonal if the model fits."""
    expected = fit.residuals("cox-snell", by_subject=True)
    observed = np.round(expected + fit.residuals("martingale", by_subject=True))
    if observed.max() > 1:  # with recurrent events, each row is a waiting time of its own
        expected, observed = fit.residuals("cox-snell"), fit.data.event.astype(np.float64)
    curve = nelson_aalen(Sample(np.maximum(expected, 0), observed))
    shown = _thinned(len(curve.time))
    panel.axline((0, 0), slope=1, color="0.4", linewidth=0.8, linestyle="--")
    panel.step(curve.time[shown], curve.estimate[shown], where="post", color=COLOURS[0])
    panel.set(xlabel="Cox-Snell residual", ylabel="Its cumulative hazard")


def _spikes(panel: Any, values: Floats, xlabel: str, ylabel: str) -> None:
    shown = np.union1d(_thinned(len(values)), np.abs(values).argsort()[-100:])
    panel.vlines(shown + 1, 0, values[shown], color=COLOURS[0], linewidth=0.6)
    panel.set(xlabel=xlabel, ylabel=ylabel)


def _scatter(panel: Any, x: Floats, y: Floats, reference: float) -> None:
    shown = np.union1d(_thinned(len(x)), np.abs(y - reference).argsort()[-100:])
    panel.plot(x[shown], y[shown], ".", color="0.6", markersize=3)
    panel.axhline(reference, color="0.2", linewidth=0.8, linestyle="--")


def _smooth(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Local linear regression with tricube weights on the nearest two thirds of the points."""
    grid = np.unique(np.quantile(x, np.linspace(0, 1, 30)))
    fitted = np.empty(len(grid))
    for k, centre in enumerate(grid):
        offset = x - centre
        reach = 1.001 * np.quantile(np.abs(offset), 2 / 3) or np.ptp(x) / 1000 or 1.0
        near = np.abs(offset) < reach
        u = offset[near] / reach
        weights = (1 - np.abs(u) ** 3) ** 3
        middle, height = np.average(u, weights=weights), np.average(y[near], weights=weights)
        spread = weights @ (u - middle) ** 2
        slope = weights @ ((u - middle) * y[near]) / spread if spread > 1e-12 else 0.0
        fitted[k] = height - slope * middle
    return grid, fitted

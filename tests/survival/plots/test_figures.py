"""The Schoenfeld plot's limits, and drawing into a caller's axes."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from simstudy import InputError, Sample, survival
from simstudy.survival.regression.schoenfeld_trend import schoenfeld_trend
from tests.survival.regression.samples import close, leukaemia, r_sample

R = json.loads((Path(__file__).parent / "reference" / "schoenfeld.json").read_text())
"""What R's survival package draws, by reference/schoenfeld.R."""


@pytest.mark.parametrize("case", R)
def test_the_trend_and_its_standard_error_are_rs(case):
    delayed = case == "delayed_in_strata"
    fit = survival.fit_cox(r_sample(delayed), ["x", "z"], strata=["site"] * delayed)
    trend, j = schoenfeld_trend(fit, "km" if delayed else case), fit.names.index("x")
    close(trend.estimate[::3, j], R[case]["estimate"], 1e-7)
    close(trend.se[::3, j], R[case]["se"], 1e-7)


def test_the_plot_shades_the_limits():
    fit = survival.fit_cox(r_sample(), ["x", "z"])
    (panel,) = survival.plot_schoenfeld(fit, level=0.9, coefficient="x").axes
    shaded = panel.collections[0].get_paths()[0].vertices
    at_start = shaded[shaded[:, 0] == shaded[:, 0].min(), 1]
    limits = R["km"]["estimate"][0] + 1.6448536 * R["km"]["se"][0] * np.array([-1, 1])
    close([at_start.min(), at_start.max()], limits, 1e-7)


@pytest.mark.parametrize("times", [[1, 1, 1, 1], [1, 1, 2, 2], [1, 1, 2, 3]])
def test_with_few_times_the_trend_passes_through_the_mean_residual_of_each(times):
    fit = survival.fit_cox(Sample([*times, 4, 4], [1, 1, 1, 1, 0, 0], [0, 1, 0, 1, 0, 1]))
    first = fit.residuals("scaled-schoenfeld")[np.equal(times, 1)].mean()
    close(schoenfeld_trend(fit).estimate[0, 0], first)


def one_panel_figures():
    data, rng = leukaemia(), np.random.default_rng(1)
    fit, curves = survival.fit_cox(data), survival.adjusted_curves(data)
    band = survival.difference_bands(data, rng=rng, draws=100, stop=30)[0]
    return {
        survival.plot_kaplan_meier: [data],
        survival.plot_steps: [[survival.StepCurve("a", [0, 1], [1, 0.5])]],
        survival.plot_adjusted_curves: [curves, data],
        survival.plot_adjusted_differences: [curves, data],
        survival.plot_difference_band: [band, data],
        survival.plot_predicted: [[fit.predict()]],
        survival.plot_log_log: [data],
        survival.plot_schoenfeld: [fit],
        survival.plot_score_process: [survival.supremum_test(fit, rng, 20)],
        survival.plot_quantile_difference: [survival.quantile_difference(data, rng=rng, draws=100)],
    }


def test_a_callers_axes_get_the_same_lines_and_nothing_else_is_touched():
    for plot, arguments in one_panel_figures().items():
        figure = Figure()
        other, mine = figure.subplots(1, 2)
        assert plot(*arguments, ax=mine) is figure
        alone = plot(*arguments).axes[0]
        assert len(mine.lines) == len(alone.lines) > 0
        for ours, theirs in zip(mine.lines, alone.lines, strict=True):
            np.testing.assert_array_equal(ours.get_xydata(), theirs.get_xydata())
        assert not other.has_data() and not other.get_title() and not figure.legends


def test_one_panel_cannot_hold_several_coefficients():
    with pytest.raises(InputError, match="name its coefficient"):
        survival.plot_schoenfeld(survival.fit_cox(r_sample()), ax=Figure().subplots())


def test_labels_end_with_their_block():
    with survival.figure_labels(levels={"arm": {"control": "None"}}):
        assert survival.plot_kaplan_meier(leukaemia()).axes[0].lines[0].get_label() == "None"
    assert survival.plot_kaplan_meier(leukaemia()).axes[0].lines[0].get_label() == "control"

"""What the figures draw, against the counts in the store and SciPy's limits."""

import numpy as np
import pytest
from scipy.stats import binomtest

from simstudy import InputError, figures
from tests.report.stores import RATE, flags, make, target


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_measure_is_drawn_with_wilson_limits_and_the_nominal_line(factorial):
    where = {"case": "late", "x.sd": 1}
    figure = figures.plot_measure(factorial, "coverage", x="n", methods="a", scenario=where)
    (panel,) = figure.axes
    line, nominal = panel.lines
    counts = [179, 174, 169, 164]  # scenarios 21, 26, 31 and 36
    np.testing.assert_allclose(
        line.get_xydata(), np.c_[[50, 100, 200, 400], np.divide(counts, 200)]
    )
    limits = [binomtest(k, 200).proportion_ci(method="wilson") for k in counts]
    np.testing.assert_allclose(np.array(panel.collections[0].get_segments())[:, :, 1], limits)
    assert list(nominal.get_ydata()) == [0.95, 0.95]
    assert legend(figure) == ["a"]


def test_a_method_keeps_its_colour_when_shown_alone(paper):
    together = figures.plot_measure(paper).axes[0].lines[2]
    alone = figures.plot_measure(paper, methods=["logrank"]).axes[0].lines[0]
    assert (alone.get_color(), alone.get_marker()) == (together.get_color(), together.get_marker())


def test_lollipops_run_from_the_nominal_level(factorial):
    panel = figures.plot_lollipop(factorial, "coverage", methods="b", scenario=[2, 40]).axes[0]
    sticks = np.array(panel.collections[0].get_segments())
    np.testing.assert_allclose(sticks[:, :, 0], [[0.95, 102 / 200], [0.95, 140 / 200]])
    assert panel.get_yticklabels()[1].get_text() == "late, n = 400, x sd = 5"


def test_biases_in_different_units_get_their_own_panels(paper):
    titles = [panel.get_title() for panel in figures.plot_lollipop(paper).axes]
    assert titles == ["log hazard ratio", "quantile difference"]


def test_the_nested_loop_has_every_scenario_with_the_strongest_path_outermost(factorial):
    (top,) = figures.plot_nested_loop(factorial, "coverage").axes
    np.testing.assert_allclose(top.lines[1].get_ydata()[::2], np.arange(101, 161) / 200)
    assert [text.get_text().split(":")[0] for text in top.texts] == ["case", "n", "x sd"]


def test_the_heat_plot_puts_each_scenario_in_its_cell(factorial):
    panel = figures.plot_heat(factorial, x="n", methods="b", scenario={"x.sd": 1}).axes[0]
    expected = (101 + 20 * np.arange(3)[:, None] + 5 * np.arange(4)) / 200
    np.testing.assert_allclose(panel.collections[0].get_array(), expected)
    assert [tick.get_text() for tick in panel.get_yticklabels()] == ["early", "late", "never"]


def test_published_values_run_across_and_a_disagreement_is_ringed(paper):
    points, rings, _ = figures.plot_published(paper).axes[0].lines
    assert list(points.get_xdata()) == [0.062, 0.38, 0.665]
    assert list(rings.get_xdata()) == [0.665]


@pytest.mark.parametrize("n", [100, 20_000])
def test_a_zip_changes_colour_at_the_coverage(tmp_path, n):
    def method(values, n, rng):
        misses = rng.permutation(flags(n, n // 5))
        upper = np.where(rng.uniform(size=n) < 0.1, np.inf, 9.0)
        return [target(n, estimate=7.5, lower=6.5 + 0.75 * misses, upper=upper, truth=7)]

    covering, missing = figures.plot_zip(make(tmp_path, {"m": method}, None, n)).axes[0].collections
    low, high = covering.get_paths()[0].vertices, missing.get_paths()[0].vertices
    assert (low[:, 1].max(), high[:, 1].min()) == pytest.approx((80, 80))
    assert (low[:, 0].min(), high[:, 0].min()) == (-0.5, 0.25)
    assert len(low) + len(high) < 2100


def test_p_values_are_compared_with_the_uniform_under_the_null_alone(tmp_path):
    def method(values, n, rng):
        return [target(n, p_value=((np.arange(n) + 0.5) / n) ** 2, truth=values["effect"])]

    outcome = make(tmp_path, {"m": method}, {"effect": [1, 0]})
    (panel,) = figures.plot_p_values(outcome).axes
    level, excess = panel.lines[1].get_data()
    np.testing.assert_allclose(excess, np.sqrt(level) - level, atol=1e-3)  # P(U^2 <= p) = sqrt(p)
    assert panel.get_title() == "effect = 0"
    assert figures.plot_p_values(outcome, scenario=1).axes[0].get_title() == "effect = 1"


def test_band_misses_add_up_to_one_minus_the_coverage(paper):
    stored = paper.store.rows(2, "band")
    time, share = figures.plot_band_misses(paper, scenario=2).axes[0].lines[0].get_data()
    assert share[-1] == pytest.approx(1 - stored["covered"].mean())
    assert share[200] == pytest.approx((stored["miss_time"] <= time[200]).mean())


def test_true_curves_are_read_from_the_folder(paper):
    time, survival = figures.plot_truth(paper, scenario={RATE: 0.2}).axes[0].lines[1].get_data()
    np.testing.assert_allclose(survival, np.exp(-0.2 * time))


@pytest.mark.parametrize(
    ("plot", "options", "words"),
    [
        (figures.plot_measure, {"measure": "covrage"}, "did you mean 'coverage'"),
        (figures.plot_measure, {"x": "rate"}, "unknown varied path 'rate'"),
        (figures.plot_measure, {"scenario": 1}, "nothing varies"),
        (figures.plot_heat, {"methods": ["bnd"]}, "did you mean 'band'"),
        (figures.plot_lollipop, {"target": "diference"}, "did you mean 'difference'"),
        (figures.plot_lollipop, {"methods": "logrank"}, "no bias"),
        (figures.plot_zip, {"scenario": 0}, "no scenario 0"),
        (figures.plot_zip, {"methods": "band"}, "these are bands"),
        (figures.plot_truth, {"scenario": {RATE: 9}}, "unknown value '9'"),
        (figures.plot_published, {"methods": "median"}, "no published value"),
        (figures.plot_band_misses, {"methods": "median"}, "no band"),
    ],
)
def test_a_bad_choice_is_refused_by_name(paper, plot, options, words):
    with pytest.raises(InputError, match=words):
        plot(paper, **options)

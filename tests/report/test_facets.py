"""Figures of many scenarios: their grid, their pages, and the choice of the worst cases."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from simstudy import InputError, figures
from simstudy.report.plots.curves import true_curves_chart
from simstudy.report.plots.margins import fit
from tests.report.stores import RATE, flags, make, target


def place(panel):
    spec = panel.get_subplotspec()
    return spec.rowspan.start, spec.colspan.start


def titles(figure):
    return [panel.get_title().replace("\n", " ") for panel in figure.axes]


def test_factors_run_across_and_down_and_every_scenario_is_in_its_place(factorial):
    figure = figures.plot_measure(factorial, "coverage", methods="b")
    assert titles(figure)[:5] == ["n = 50", "n = 100", "n = 200", "n = 400", ""]
    assert [text.get_text() for p in figure.axes for text in p.texts] == ["early", "late", "never"]
    assert len(figure.axes) == 12
    for panel in figure.axes:
        case, size = place(panel)
        numbers = 20 * case + 5 * size + np.arange(1, 6)
        np.testing.assert_allclose(panel.lines[0].get_ydata(), (100 + numbers) / 200)


@pytest.mark.slow
def test_pages_hold_every_scenario_once(factorial):
    pages = figures.pages(figures.plot_zip, factorial, methods="b")
    # The colour changes at the coverage, which is 50 + k / 2 percent in scenario k.
    changes = [p.collections[0].get_paths()[0].vertices[:, 1].max() for f in pages for p in f.axes]
    assert sorted(changes) == pytest.approx(50 + np.arange(1, 61) / 2)
    assert all(page.get_figheight() < 9.5 for page in pages)
    assert pages[-1].get_label().endswith(f"Page {len(pages)} of {len(pages)}.")


def test_too_many_panels_give_way_to_the_worst_and_the_caption_says_so(factorial):
    figure = figures.plot_zip(factorial, methods="a")
    changes = [p.collections[0].get_paths()[0].vertices[:, 1].max() for p in figure.axes]
    assert sorted(changes) == pytest.approx(100 - np.arange(60, 48, -1) / 2)
    assert "Of 60 panels, these are the 12 whose coverage is furthest" in figure.get_label()


def test_band_misses_keep_all_of_24_scenarios(tmp_path):
    grid = {"a": [0, 1, 2, 3], "b": [0, 1, 2], "c": [0, 1]}

    def band(values, n, rng):
        missed = flags(n, 1 + 6 * values["a"] + 2 * values["b"] + values["c"])
        times = np.where(missed, rng.uniform(size=n), np.nan)
        return [target(n, p_value=0.5) | {"covered": 1 - missed, "miss_time": times}]

    figure = figures.plot_band_misses(make(tmp_path, {"band": band}, grid, 100))
    ends = [line.get_xydata()[-1] for panel in figure.axes for line in panel.lines[:-1]]
    assert sorted(share for _, share in ends) == pytest.approx(np.arange(1, 25) / 100)
    assert len({time for time, _ in ends}) == 1


def test_widths_in_different_units_have_their_own_scales(paper):
    figure = figures.plot_measure(paper, "width")
    assert titles(figure) == ["survival difference", "log hazard ratio", "quantile difference"]
    assert len({panel.get_ylim() for panel in figure.axes}) == 3


@pytest.mark.parametrize("measure", ["mean", "rmse", "median_bias", "width"])
@pytest.mark.parametrize("plot", [figures.plot_measure, figures.plot_lollipop])
def test_any_measure_is_drawn_on_the_users_axes(paper, plot, measure):
    mine = Figure()
    other, ax = mine.subplots(1, 2)
    assert plot(paper, measure, methods="pointwise", ax=ax) is mine
    wanted = paper.summary.query("method == 'pointwise' and measure == @measure")["value"]
    side = int(plot is figures.plot_measure)
    assert any(list(line.get_xydata()[:, side]) == list(wanted) for line in ax.lines)
    assert not (other.lines or mine.legends or mine.texts)


@pytest.mark.parametrize(
    ("plot", "options"),
    [
        (figures.plot_truth, {"scenario": 2}),
        (figures.plot_zip, {"scenario": 2, "methods": "median"}),
        (figures.plot_heat, {"methods": "band"}),
        (figures.plot_nested_loop, {}),
        (figures.plot_p_values, {}),
        (figures.plot_published, {}),
        (figures.plot_band_misses, {}),
    ],
)
def test_one_panel_goes_on_the_users_axes(paper, plot, options):
    ax = Figure().subplots()
    assert plot(paper, ax=ax, **options) is ax.figure
    assert ax.has_data() and (ax.get_xlabel() or ax.get_ylabel())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ax": Figure().subplots()}, "ax holds one panel, and this figure has 3"),
        ({"page": 2}, "no page 2; the last is 1"),
        ({"page": "1"}, "whole number"),
    ],
)
def test_a_page_or_axes_that_cannot_be_are_refused(paper, options, words):
    with pytest.raises(InputError, match=words):
        figures.plot_truth(paper, **options)


@pytest.mark.parametrize("count", [4, 5, 6])
def test_a_sequential_method_keeps_to_one_column(tmp_path, count):
    def method(values, n, rng):
        return [target(n, f"efficacy[{k}]", rejected=flags(n, k)) for k in (1, 2)]

    outcome = make(tmp_path, {f"m{i}": method for i in range(count)}, {RATE: [1, 2]}, 10)
    figure = figures.plot_stopping(outcome)
    assert len(figure.axes) == 2 * count
    heads = {p.get_title(): place(p) for p in figure.axes if p.get_title()}
    across = count if count < 6 else 3
    assert heads == {f"m{i}": (2 * (i // across), i % across) for i in range(count)}


def truth(curves, values, contents=None):
    """`curves` has each scenario's horizon and survival function."""
    rows = [
        (number, "arm", time, survival(time))
        for number, (horizon, survival) in enumerate(curves, 1)
        for time in np.linspace(0, horizon, 101)
    ]
    frame = pd.DataFrame(rows, columns=["scenario", "arm", "time", "survival"])
    contents = dict(enumerate(contents or [{}] * len(values), 1))
    return true_curves_chart(frame, dict(enumerate(values, 1)), contents).figure()


def test_a_curve_is_drawn_once_though_censoring_moves_its_times():
    values = [{"rate": rate, "end": end} for rate in (0.1, 0.102) for end in (7, 30)]
    curves = [(v["end"], lambda t, v=v: np.exp(-np.sqrt(v["rate"] * t))) for v in values]
    figure = truth(curves, values)
    assert titles(figure) == ["rate = 0.1", "rate = 0.102"]
    assert figure.axes[0].lines[0].get_xdata()[-1] == 30


def test_curves_that_may_part_later_are_not_joined():
    curves = [(5, lambda t: np.exp(-t / 9)), (20, lambda t: np.exp(-min(t, 6) / 9))]
    figure = truth(curves, [{"case": "none"}, {"case": "late"}], [{"arms": 1}, {"arms": 2}])
    assert titles(figure) == ["none", "late"]


def test_a_shared_panel_names_all_its_levels():
    values = [{"hr": hr, "delay": delay} for hr in (1, 2) for delay in (0, 3)]
    curves = [
        (9, lambda t, v=v: 0.9 ** (t + (v["hr"] - 1) * max(t - v["delay"], 0))) for v in values
    ]
    assert titles(truth(curves, values))[0] == "hr = 1, delay = 0 and 3"


def test_the_quick_layout_keeps_all_text_on_the_page_and_panels_apart(factorial, awkward):
    for figure in (figures.plot_measure(factorial, "coverage"), figures.plot_zip(awkward)):
        fit(figure, FigureCanvasAgg(figure).get_renderer())
        boxes = [a.get_tightbbox() for a in (*figure.axes, *figure.legends, *figure.texts)]
        assert all(figure.bbox.contains(*b.min) and figure.bbox.contains(*b.max) for b in boxes)
        assert not any(a.overlaps(b) for i, a in enumerate(boxes) for b in boxes[:i])


def test_competing_causes_are_drawn_as_cumulative_incidences(tmp_path):
    outcome = make(tmp_path, {"m": lambda values, n, rng: [target(n, rejected=1)]}, None, 2)
    rows = [
        (1, "arm", time, np.exp(-time), cause, share * (1 - np.exp(-time)))
        for cause, share in (("event", 0.75), ("death", 0.25))
        for time in (0, 1)
    ]
    columns = ["scenario", "arm", "time", "survival", "cause", "risk"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "true_curves.csv", index=False)
    (panel,) = figures.plot_truth(outcome).axes
    ends = [line.get_ydata()[-1] for line in panel.lines]
    assert ends == pytest.approx(np.array([0.75, 0.25]) * (1 - np.exp(-1)))
    assert panel.get_ylabel() == "Cumulative incidence"

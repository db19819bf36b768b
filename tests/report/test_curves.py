"""Tables and figures of curves. The curves are fixed or follow a coin, so the numbers are known."""

import io

import numpy as np
import pandas as pd
import pytest

from simstudy import Curve, Estimand, InputError, figures
from simstudy.report.tables.layout import lay_out
from simstudy.report.tables.spreadsheet import as_csv
from tests.studies_kit import run, study

SURVIVAL = Estimand("survival", 0)


def uneven(data):
    """Widths 0.2, 0.2 and 2 at 0, 1 and 2: 0.8 over the steps, and 1.55 at 0, 2 and 4."""
    half = np.array([0.1, 0.1, 1])
    limits = {"band_lower": 0.9 - half, "band_upper": 0.9 + half}
    return Curve("c", [0, 1, 2], [0.9] * 3, stop=4, estimand=SURVIVAL, **limits)


def short(data, rng):
    stop = 4.0 if rng.random() < 0.5 else 3.0
    return Curve("c", [0], [0.8], se=[0.5], stop=stop, estimand=SURVIVAL)


def late(data):
    return Curve("c", [1], [0.8], se=[0.5], stop=4, estimand=SURVIVAL)


def aimless(data):
    return Curve("c", [0], [0.8], stop=4)


def pair(data, rng, joint=False):
    """Two bands, each of which misses half the time."""
    return [
        Curve(name, [0], [0], band_lower=[u], band_upper=[1], stop=4, truth=0.5, joint=joint)
        for name, u in zip("ab", rng.random(2), strict=True)
    ]


METHODS = {
    **{f.__name__: {"estimator": f} for f in (uneven, short, late, aimless, pair)},
    "joint": {"estimator": pair, "joint": True},
    "cox": "cox",
}
TABLES = [
    {"measures": ["width"], "methods": ["uneven", "cox"]},
    {"measures": ["width", "integrated_width"], "methods": ["uneven"]},
    {"measures": ["coverage"], "methods": ["uneven", "cox"]},
    {"measures": ["integrated_bias"], "methods": ["uneven", "short", "late", "aimless"]},
    {"measures": ["familywise_coverage"]},
]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    tables = [{"rows": ["method"], "columns": ["measure"], **table} for table in TABLES]
    source = study(methods=METHODS, along=[0, 2, 4], tables=tables)
    return run(source, tmp_path_factory.mktemp("curves") / "out")


def shown(table):
    return {
        (row[0], column.heads[0], column.part): cell.value + cell.mark
        for column in table.columns
        for row, cell in zip(table.rows, column.cells, strict=True)
        if cell.value
    }


def test_integrated_width_takes_the_place_of_width_unless_both_are_named(results):
    alone, both = map(shown, lay_out(results)[:2])
    assert set(alone) == {("uneven", "Integrated width", ""), ("cox", "Width", "")}
    assert both == {("uneven", "Width", ""): "0.800", ("uneven", "Integrated width", ""): "1.550"}


def test_the_window_stands_beside_a_bands_coverage(results):
    table = lay_out(results)[2]
    assert shown(table)["uneven", "Coverage", "window"] == "0.000 to 4.000"
    assert ("cox", "Coverage", "window") not in shown(table)
    row = pd.read_csv(io.StringIO(as_csv([table]))).iloc[0]
    assert (row["Coverage window_start"], row["Coverage window_stop"]) == (0, 4)


def test_a_table_says_which_curves_its_means_leave_out(results):
    table = lay_out(results)[3]
    cells, legend = shown(table), " ".join(table.legend)
    whole = int((results.replicates.query("method == 'short'")["window_stop"] == 4).sum())
    assert cells["short", "Integrated bias", "used"] == str(whole)
    assert f"up to {1 - whole / 40:.1%}" in legend
    assert cells["late", "Integrated bias", ""] == "out of reach"
    assert cells["aimless", "Integrated bias", ""] == "no truth"
    assert "3 times from 0 to 4" in legend


def test_only_a_family_that_shares_alpha_is_held_to_the_nominal_level(results):
    marks = {key[0]: text.endswith("*") for key, text in shown(lay_out(results)[4]).items()}
    assert marks == {"pair": False, "joint": True}


def test_the_line_along_time_is_the_measure(results):
    figure = figures.plot_along(results, "bias", methods="late")
    time, bias = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(bias, [np.nan, 0.8 - np.exp(-0.2), 0.8 - np.exp(-0.4)])
    assert list(time) == [0, 2, 4]


def test_the_caption_says_whose_limits_are_a_bands(results):
    figure = figures.plot_along(results, methods=["uneven", "short"])
    assert "those of uneven are a band's" in figure.get_label()
    assert [panel.get_ylabel() for panel in figure.axes][-2:] == ["Band width", "Reach"]


def test_replicates_are_drawn_over_the_truth(results):
    figure = figures.plot_curves(results, methods="uneven")
    assert len(figure.axes) == 4
    estimate, truth, *_ = figure.axes[0].lines
    assert set(estimate.get_ydata()) == {0.9}
    np.testing.assert_allclose(truth.get_ydata(), np.exp(-truth.get_xdata() / 10))


@pytest.mark.parametrize("plot", [figures.plot_along, figures.plot_curves])
def test_a_choice_with_no_curve_is_refused(results, plot):
    with pytest.raises(InputError, match="no "):
        plot(results, methods="cox")
    with pytest.raises(InputError, match="unknown curve 'log_hr'"):
        plot(results, target="log_hr")


@pytest.mark.parametrize(("sizes", "columns"), [([20, 22, 24, 26], 4), ([20, 22, 24, 26, 28], 5)])
def test_scenarios_are_all_drawn_along_time(tmp_path, sizes, columns):
    methods = {"late": {"estimator": late}}
    source = study(methods=methods, along=[2, 4], replicates=2, grid={"n": sizes})
    figure = figures.plot_along(run(source, tmp_path / "out"), ["bias", "reach"])
    assert len(figure.axes) == 2 * columns
    assert {f"n = {n}" for n in sizes} <= {panel.get_title() for panel in figure.axes}

"""Saving a figure: the same picture as matplotlib's own, and the figure left as it was."""

import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from simstudy.report.plots.fonts import set_in, slim_font
from simstudy.report.plots.margins import fit
from simstudy.report.plots.saving import png_and_pdf


@pytest.fixture(scope="module")
def slim():
    with slim_font() as path:
        yield path


def chart(layout="constrained"):
    figure = Figure(figsize=(3, 2), layout=layout)
    panel = figure.subplots()
    panel.plot([-0.3, 1.1], [1e6 + 0.1, 1e6 + 0.8])
    panel.set(xlabel="Time", ylabel="Share", title="Title")
    return figure


def saved(figure):
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=200)
    return Image.open(png)


@pytest.mark.parametrize("layout", ["constrained", "tight", None])
@pytest.mark.parametrize("style", [{}, {"savefig.bbox": "tight", "savefig.transparent": True}])
def test_the_png_is_what_matplotlib_saves(slim, layout, style):
    with mpl.rc_context(style):
        png, _ = png_and_pdf(chart(layout), slim)
        ours, theirs = Image.open(io.BytesIO(png)), saved(chart(layout))
    np.testing.assert_array_equal(ours, theirs)
    assert ours.info["dpi"] == theirs.info["dpi"]


def test_a_figure_outlives_the_small_font_unchanged():
    figure = chart()
    before = figure.canvas, figure.dpi, figure.get_layout_engine()
    with slim_font() as path:
        _, pdf = png_and_pdf(figure, path)
    assert b"/FontFile2" in pdf
    assert (figure.canvas, figure.dpi, figure.get_layout_engine()) == before
    figure.axes[0].set_xlabel("Время")
    figure.savefig(io.BytesIO(), format="pdf")


def test_a_style_may_ask_for_the_pdf_viewers_own_fonts(slim):
    with mpl.rc_context({"pdf.use14corefonts": True}):
        figure = Figure()
        figure.text(0, 0, "Time")
        assert b"/Helvetica" in png_and_pdf(figure, slim)[1]


def test_only_text_that_looks_the_same_gets_the_small_font(slim):
    figure = Figure()
    usual = figure.text(0, 0, "Two\nlines, \N{MINUS SIGN}1")
    others = [
        figure.text(0, 0, "bold", weight="bold"),
        figure.text(0, 0, "serif", family="DejaVu Serif"),
    ]
    with set_in(slim, figure):
        assert usual.get_fontproperties().get_file() == str(slim)
        assert not any(text.get_fontproperties().get_file() for text in others)
    assert usual.get_fontproperties().get_file() is None


@pytest.mark.parametrize("words", ["Доля", r"$\beta$"])
def test_a_figure_that_needs_the_whole_font_keeps_it(slim, words):
    figure = Figure()
    texts = [figure.text(0, 0, "Time"), figure.text(0, 0, words)]
    with set_in(slim, figure):
        assert not any(text.get_fontproperties().get_file() for text in texts)


def test_the_quick_layout_keeps_the_ticks_and_the_places_of_labels():
    ours, theirs = chart(), chart(None)
    fit(ours, FigureCanvasAgg(ours).get_renderer())
    theirs.axes[0].set_position(ours.axes[0].get_position())
    for figure in (ours, theirs):
        FigureCanvasAgg(figure).draw()
    assert ours.axes[0].yaxis.offsetText.get_text() == "+1e6"
    np.testing.assert_allclose(ours.canvas.buffer_rgba(), theirs.canvas.buffer_rgba(), atol=2)

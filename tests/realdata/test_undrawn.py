"""An analysis that writes no figure draws none."""

import pytest

import simstudy
from simstudy import Details, Estimate, InputError, Plot


def mine(data):
    def refuse():
        raise AssertionError("it was drawn")

    return [Estimate("n", estimate=len(data)), Details(lambda: [Plot("costly", refuse)])]


def test_the_figures_are_named_and_not_drawn():
    found = simstudy.analyze("leukaemia", estimator=mine, figures=False)
    assert found.figures == {}
    assert "Figures: costly." in repr(found)


def test_a_range_for_no_figure_is_refused():
    with pytest.raises(InputError, match="figures=False"):
        simstudy.analyze("leukaemia", estimator=mine, figures=False, y_range={"costly": (0, 1)})

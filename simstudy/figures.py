"""The figures of a study, as matplotlib Figures.

Each takes the results of `simstudy.run` or `simstudy.load`, and these options where they apply:

- `methods`: a label or a list of them. Left out, all.
- `target`: a target's label. Left out, each method's main target, or its first curve.
- `scenario`: a number, a list of numbers, or a mapping of varied paths to values. Left out, all, or
  an evenly spaced choice where they would not fit a page.

`figure.get_label()` is a caption, which also says what was left out.
"""

from simstudy.report.plots.along import plot_along
from simstudy.report.plots.curves import plot_truth
from simstudy.report.plots.drawn import plot_curves
from simstudy.report.plots.measures import plot_lollipop, plot_measure
from simstudy.report.plots.overview import plot_heat, plot_nested_loop
from simstudy.report.plots.published import plot_published
from simstudy.report.plots.replicates import plot_band_misses, plot_p_values, plot_zip
from simstudy.report.plots.stopping import plot_stopping

__all__ = [
    "plot_along",
    "plot_band_misses",
    "plot_curves",
    "plot_heat",
    "plot_lollipop",
    "plot_measure",
    "plot_nested_loop",
    "plot_p_values",
    "plot_published",
    "plot_stopping",
    "plot_truth",
    "plot_zip",
]

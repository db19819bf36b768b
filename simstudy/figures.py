"""The figures of a study, as matplotlib Figures.

Each takes the results of `simstudy.run` or `simstudy.load`, and these options where they apply:

- `methods`: a label or a list of them. Left out, all.
- `target`: a target's label. Left out, each method's main target, or its first curve.
- `scenario`: a number, a list of numbers, or a mapping of varied paths to values. Left out, all.
- `page`: a number from 1, for that page of the figure. Left out, one figure has all the panels or,
  of more than 36, the worst cases. `pages` gives every page.
- `ax`: matplotlib axes to draw on, where the choice leaves one panel.

`figure.get_label()` is a caption, which also says if the panels are a choice, and how it was made.
"""

from simstudy.report.plots.along import plot_along
from simstudy.report.plots.chart import pages
from simstudy.report.plots.curves import plot_truth
from simstudy.report.plots.drawn import plot_curves
from simstudy.report.plots.heat import plot_heat
from simstudy.report.plots.lollipop import plot_lollipop
from simstudy.report.plots.measures import plot_measure
from simstudy.report.plots.nested_loop import plot_nested_loop
from simstudy.report.plots.published import plot_published
from simstudy.report.plots.replicates import plot_band_misses, plot_p_values, plot_zip
from simstudy.report.plots.stopping import plot_stopping

__all__ = [
    "pages",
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

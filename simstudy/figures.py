"""The figures of a study, as matplotlib Figures.

Each takes the results of `simstudy.run` or `simstudy.load`, and these options where they apply:

- `methods`: a label or a list of them. Left out, all.
- `target`: a target's label. Left out, each method's main target, or its first curve.
- `scenario`: a number, a list of numbers, or a mapping of varied paths to values. Left out, all.
- `page`: a number from 1, for that page of the figure. Left out, one figure has all the panels or,
  of more than 36, the worst cases. `pages` gives every page.
- `ax`: matplotlib axes to draw on, where the choice leaves one panel.

`figure.get_label()` is a caption, which also says if the panels are a choice, and how it was made.

The examples share these results, of two methods in two scenarios:

>>> control = {"hazard": {"family": "exponential", "rate": 0.1}}
>>> study = {
...     "seed": 1,
...     "replicates": 20,
...     "scenario": {"arms": {"control": control, "treated": {"hazard_ratio": 1}}},
...     "grid": {"n": [40, 80]},
...     "methods": {"cox": {"estimator": "cox"}, "band": {"estimator": "band", "draws": 200}},
...     "along": {"start": 4, "stop": 6, "points": 3},
...     "expect": [{"method": "cox", "measure": "coverage", "value": 0.94, "replicates": 500}],
... }
>>> results = simstudy.run(study, out="small", jobs=1, report=False, progress=False)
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

"""The public names, for editors, type checkers and the lazy imports of `__init__.py`."""

from .adjusted import plot_adjusted_curves as plot_adjusted_curves
from .adjusted import plot_adjusted_differences as plot_adjusted_differences
from .adjusted import plot_difference_band as plot_difference_band
from .cox import plot_log_log as plot_log_log
from .cox import plot_predicted as plot_predicted
from .cox import plot_residuals as plot_residuals
from .cox import plot_schoenfeld as plot_schoenfeld
from .cox import plot_score_process as plot_score_process
from .kaplan_meier import plot_kaplan_meier as plot_kaplan_meier
from .labels import figure_labels as figure_labels
from .quantiles import plot_quantile_difference as plot_quantile_difference
from .risks import plot_risk_curves as plot_risk_curves
from .risks import plot_risk_differences as plot_risk_differences
from .steps import StepCurve as StepCurve
from .steps import plot_steps as plot_steps
from .weights import plot_balance as plot_balance
from .weights import plot_weights as plot_weights

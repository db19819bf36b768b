"""What an estimator returns: a dict of numbers, one of these results, or a list of them.

In a list, the first target is the method's main one: tables show it, and an `expect` entry with no
`target` means it. A target keeps its label from one replicate to the next.
"""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from math import nan
from typing import TYPE_CHECKING, Any

from simstudy.scenario.estimand import Estimand

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike, NDArray


@dataclass(slots=True)
class Estimate:
    """A test, an estimate with its interval, or both. Give any subset.

    Limits that are left out are derived from `se`. Rejection is decided by the first that is given
    of `reject`, `p_value` (at most alpha), the limits (they exclude `null_value`) and `se`.

    Attributes:
        target: the label of what is estimated.
        estimand: lets the scenario supply the true value.
        truth: the true value on this replicate, where the scenario cannot supply it.
        null_value: the value under the null hypothesis. Left at 0, it follows the estimand: 1 for
            a ratio, and none for one arm's own value. None where nothing is tested, or where the
            test is neither of a value nor of equal arms, as a test of a model's fit is.
        joint: whether alpha is shared among the method's joint targets, so that each alone may
            reject less, and cover more, than the nominal level.
        failure: why this target has no answer on this sample, though the method's others may.
        warning: a caution that is stored and shown with the answer, and is no failure.
        information: the variance of a test's score, for a sequential design. Left out, it is
            1 / se^2.

    Examples:
        The limits are derived from `se`, as 2 -+ 1.96 x 0.5:

        >>> def mine(data):
        ...     return Estimate("effect", estimate=2.0, se=0.5)
        >>> found = simstudy.analyze("leukaemia", estimator=mine).estimates
        >>> found[["lower", "upper"]].iloc[0].round(2).tolist()
        [1.02, 2.98]
    """

    target: str = "estimate"
    _: KW_ONLY
    estimate: float = nan
    se: float = nan
    lower: float = nan
    upper: float = nan
    statistic: float = nan
    p_value: float = nan
    reject: bool | None = None
    estimand: Estimand | None = None
    null_value: float | None = 0.0
    failure: str | None = None
    truth: float | None = None
    joint: bool = False
    warning: str | None = None
    information: float = nan


COLUMNS = ("estimate", "se", "lower", "upper", "statistic", "p_value", "reject", "information")
"""The fields of `Estimates` that have a value for each sample."""


@dataclass(slots=True)
class Estimates:
    """One target's `Estimate` on each sample of a `Batch`, as an estimator's batch form gives it.

    The numbers and `reject` are arrays with a value for each sample; give any subset. A NaN among
    them leaves that sample to the estimator itself. The other fields hold for all samples.

    Examples:
        >>> batch = Batch([Sample([3, 1], [1, 0]), Sample([5, 4, 6], [1, 1, 0])])
        >>> rate = batch.sums(batch.rows.event) / batch.sums(batch.rows.time)
        >>> Estimates("rate", estimate=rate).estimate.round(3).tolist()
        [0.25, 0.133]
    """

    target: str = "estimate"
    _: KW_ONLY
    estimate: "NDArray[Any] | None" = None
    se: "NDArray[Any] | None" = None
    lower: "NDArray[Any] | None" = None
    upper: "NDArray[Any] | None" = None
    statistic: "NDArray[Any] | None" = None
    p_value: "NDArray[Any] | None" = None
    reject: "NDArray[Any] | None" = None
    information: "NDArray[Any] | None" = None
    estimand: Estimand | None = None
    null_value: float | None = 0.0
    joint: bool = False


@dataclass(slots=True)
class Curve:
    """A step function: `estimate[i]` holds from `time[i]` until the next time, or `stop`.

    A study judges the band, or with none the pointwise limits as if they were one. It covers when
    the true curve lies inside at both ends of every step. Rejection is decided by the first that
    is given of `reject`, `p_value` and the judged limits (they exclude `null_value` anywhere).

    Attributes:
        lower: pointwise limits, with `upper`. With no limits at all, they are derived from `se`.
        band_lower: simultaneous limits, with `band_upper`.
        stop: where the last step ends; left out, at its start.
        linear: the values and limits are joined by straight lines, as for a smooth curve on a grid,
            and a band is judged at its times alone.
        truth: the true curve on this replicate, where the scenario cannot supply it: a function of
            an array of times, or a value for each of `time`, which are joined by straight lines.
        null_value: as for an `Estimate`, and so are `estimand`, `joint` and `warning`.

    Examples:
        The pointwise limits are derived from `se`:

        >>> def mine(data):
        ...     return Curve("survival", [5, 10], [0.8, 0.6], se=[0.05, 0.1], stop=20)
        >>> simstudy.analyze("leukaemia", estimator=mine).curves["lower"].round(3).tolist()
        [0.702, 0.404]
    """

    target: str
    time: "ArrayLike"
    estimate: "ArrayLike"
    _: KW_ONLY
    se: "ArrayLike | None" = None
    lower: "ArrayLike | None" = None
    upper: "ArrayLike | None" = None
    band_lower: "ArrayLike | None" = None
    band_upper: "ArrayLike | None" = None
    stop: float | None = None
    statistic: float = nan
    p_value: float = nan
    reject: bool | None = None
    estimand: Estimand | None = None
    null_value: float | None = 0.0
    truth: "ArrayLike | Callable[[Any], ArrayLike] | None" = None
    joint: bool = False
    warning: str | None = None
    linear: bool = False


@dataclass(slots=True)
class Table:
    """A table that `analyze` writes as `name`.csv.

    Examples:
        >>> def mine(data):
        ...     return [Estimate(estimate=data.event.mean()), Table("rows", data.frame)]
        >>> len(simstudy.analyze("leukaemia", estimator=mine).tables["rows"])
        23
    """

    name: str
    frame: "pd.DataFrame"


class Plot:
    """A figure that `analyze` writes as `name`.png and `name`.pdf.

    Give a function of no arguments as `figure`, and it is called only if the figure is wanted.

    Examples:
        >>> from simstudy.survival import plot_kaplan_meier
        >>> def mine(data):
        ...     return [Estimate(estimate=data.event.mean()), Plot("km", plot_kaplan_meier(data))]
        >>> list(simstudy.analyze("leukaemia", estimator=mine).figures)
        ['km']
    """

    __slots__ = ("_figure", "name")

    def __init__(self, name: str, figure: "Figure | Callable[[], Figure]") -> None:
        self.name = name
        self._figure = figure

    @property
    def figure(self) -> "Figure":
        if callable(self._figure):
            self._figure = self._figure()
        return self._figure

    @figure.setter
    def figure(self, figure: "Figure | Callable[[], Figure]") -> None:
        self._figure = figure


@dataclass(slots=True)
class Details:
    """Further output for real data. `analyze` calls `build`; a study never does.

    Examples:
        >>> def mine(data):
        ...     details = Details(lambda: [Table("rows", data.frame)])
        ...     return [Estimate(estimate=data.event.mean()), details]
        >>> list(simstudy.analyze("leukaemia", estimator=mine).tables)
        ['rows']
    """

    build: Callable[[], Iterable[Estimate | Curve | Table | Plot]]

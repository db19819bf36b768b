"""What figures call the arms, the covariates and time, and how they draw the time axis."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from simstudy.base.errors import InputError
from simstudy.survival.plots.style import plain
from simstudy.survival.terms.formula import split_column
from simstudy.survival.terms.values import label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVEL = re.compile(r"(?P<name>[^\[]+)\[(?P<level>.*)\]", re.S)
_WORD = re.compile(
    r"""
    "[^"]*" | '[^']*' | \[.*\]                     # text and levels, which are not names
    | `(?P<quoted>[^`]*)`
    | (?P<bare>[\w.]+) (?![\w.] | \s*\( | \s*=[^=])  # neither a function nor its option
    """,
    re.X,
)
_BARE_CODE = re.compile(r"[-+]?[\d.]+|.|true|false|yes|no", re.I)


@dataclass(frozen=True, kw_only=True)
class Labels:
    """The arguments of `figure_labels`, and the words and axes that follow from them."""

    names: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    time: str = "Time"
    time_unit: float = 1.0
    time_range: tuple[float, float] | None = None

    def name(self, variable: str) -> str:
        """What a covariate, or `arm`, is called."""
        return self.names.get(variable, variable)

    def level(self, variable: str, level: str) -> str:
        """What one of its levels is called."""
        return self.levels.get(variable, {}).get(level, level)

    def arm(self, level: str) -> str:
        """An arm in words that stand alone: a bare code, such as 1 or yes, gets the arms' name."""
        words = self.level("arm", level)
        is_bare = "arm" in self.names and _BARE_CODE.fullmatch(words)
        return f"{self.names['arm']} = {words}" if is_bare else words

    def arms_title(self, arms: Sequence[str]) -> str | None:
        """The arms' name as the title of a legend, unless their own words say it already."""
        name = self.names.get("arm", "arm")
        is_said = all(name in " ".join(words.split()) for words in arms)
        return None if name == "arm" or is_said else name

    def contrast(self, arm: str, reference: str) -> str:
        """The difference between two arms."""
        return f"{self.arm(arm)} minus {self.arm(reference)}"

    def term(self, column: str) -> str:
        """A model's column, such as `age`, `log(age)`, `stage[II]` or `arm[1]:age`."""
        if not self.names and not self.levels:
            return column
        return " \N{MULTIPLICATION SIGN} ".join(map(self._factor, split_column(column)))

    def _factor(self, text: str) -> str:
        found = _LEVEL.fullmatch(text)
        if text in self.names:
            return self.name(text)
        if not found or found["name"] not in {*self.names, *self.levels}:
            return _WORD.sub(lambda w: self.names.get(w["quoted"] or w["bare"], w[0]), text)
        return f"{self.name(found['name'])}: {self.level(found['name'], found['level'])}"

    @property
    def window(self) -> tuple[float, float]:
        """The times that are shown, in the sample's own unit."""
        start, stop = self.time_range or (0.0, math.inf)
        return start * self.time_unit, stop * self.time_unit

    def time_axis(self, panel: "Axes", most_ticks: int = 9) -> None:
        """Label, limit and graduate a horizontal axis on which the sample's times are drawn."""
        panel.set_xlabel(plain(self.time))
        if self.time_range is None:
            panel.set_xlim(left=0)
        else:
            panel.set_xlim(self.window)
        self.graduate(panel, most_ticks)

    def graduate(self, panel: "Axes", most_ticks: int = 9) -> None:
        """Put the ticks at round numbers of the unit shown. Coordinates stay the sample's own."""
        from matplotlib.ticker import MaxNLocator

        left, right = panel.get_xlim()
        rounds = MaxNLocator(most_ticks, steps=[1, 2, 5, 10])
        shown = rounds.tick_values(left / self.time_unit, right / self.time_unit)
        slack = 1e-9 * (right - left)
        ticks = [tick for tick in shown if left - slack <= tick * self.time_unit <= right + slack]
        words = [f"{tick + 0.0:.10g}".replace("-", "\N{MINUS SIGN}") for tick in ticks]
        panel.set_xticks([tick * self.time_unit for tick in ticks], words)


_CURRENT: ContextVar[Labels | None] = ContextVar("figure_labels", default=None)


def current_labels() -> Labels:
    """Those of the innermost `figure_labels`, or the plain ones."""
    return _CURRENT.get() or Labels()


@contextmanager
def using_labels(labels: Labels) -> Iterator[None]:
    """Draw every figure of the block with these labels."""
    token = _CURRENT.set(labels)
    try:
        yield
    finally:
        _CURRENT.reset(token)


@contextmanager
def figure_labels(
    *,
    names: Mapping[str, str] | None = None,
    levels: Mapping[str, Mapping[object, str]] | None = None,
    time: str = "Time",
    time_unit: float = 1.0,
    time_range: tuple[float, float] | None = None,
) -> Iterator[None]:
    """Set the words and the time axis of every `plot_` function that is called in the block.

    Args:
        names: what to call `arm` and each covariate.
        levels: for `arm` and each covariate, what to call its levels.
        time: the title of the time axis.
        time_unit: the sample's time in one unit of the axis: 365.25 shows days as years.
        time_range: the first and last time to show, in the unit of the axis.

    Examples:
        >>> from simstudy import Sample, survival
        >>> data = Sample([200, 400, 500, 900], [1, 1, 0, 1], [0, 1, 0, 1])
        >>> with survival.figure_labels(names={"arm": "Dose"}, time="Years", time_unit=365.25):
        ...     figure = survival.plot_kaplan_meier(data)
        >>> figure.axes[0].get_xlabel(), figure.axes[0].lines[0].get_label()
        ('Years', 'Dose = 0')
    """
    if not 0 < time_unit < math.inf:
        raise InputError(f"time_unit should be a positive number, but is {time_unit}")
    labels = Labels(
        names=dict(names or {}),
        levels={
            variable: {label_of(level): words for level, words in given.items()}
            for variable, given in (levels or {}).items()
        },
        time=time,
        time_unit=time_unit,
        time_range=None if time_range is None else checked_range("time_range", time_range, 0),
    )
    with using_labels(labels):
        yield


def checked_range(name: str, given: object, least: float = -math.inf) -> tuple[float, float]:
    """The two ends of an axis, from a pair or from text such as `0,15`."""
    try:
        low, high = map(float, given.split(",") if isinstance(given, str) else given)  # type: ignore[call-overload]
    except (TypeError, ValueError):
        raise InputError(f"{name} should be two numbers, as in 0,15, but is {given}") from None
    if not (least <= low < high and math.isfinite(high - low)):
        start = f", from {least:g} or later," if math.isfinite(least) else ""
        raise InputError(f"{name} should run{start} to a larger number, but is {low:g},{high:g}")
    return low, high

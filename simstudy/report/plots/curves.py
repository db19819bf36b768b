"""The scenarios' true survival curves."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from simstudy.base.csvfile import unescape
from simstudy.report.labels import scenario_labels
from simstudy.report.plots import canvas
from simstudy.report.plots.choose import NothingToDraw, Scenarios, narrow, thin
from simstudy.survival.plots.style import series_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from simstudy.performance.outcome import Outcome


def plot_truth(results: "Outcome", *, scenario: Scenarios = None) -> "Figure":
    """Each arm's true survival curve, averaged over the population's covariates."""
    path = results.store.folder / "true_curves.csv"
    if not path.is_file():
        raise NothingToDraw(f"{results.store.folder} holds no true curves")
    try:
        kinds = {"scenario": int, "arm": str, "time": float, "survival": float}
        frame = pd.read_csv(path, usecols=list(kinds), dtype=kinds, keep_default_na=False)
    except ValueError:
        raise NothingToDraw(f"{path} is damaged; run the study again to write it anew") from None
    frame["arm"] = frame["arm"].map({arm: unescape(arm) for arm in frame["arm"].unique()})
    frame = narrow(results.manifest, frame, None, scenario)
    return plot_true_curves(frame, scenario_labels(results.manifest), scenario)


def plot_true_curves(
    frame: pd.DataFrame, labels: Mapping[int, str], chosen: Scenarios = None
) -> "Figure":
    """A panel for each distinct set of curves: all if they were `chosen`, and else up to nine.

    Args:
        frame: the columns `scenario`, `arm`, `time` and `survival`.
        labels: each scenario's title, by its number.
    """
    alike: dict[tuple[bytes, tuple[str, ...]], list[int]] = {}
    for number, own in frame.groupby("scenario", sort=False):
        points = own[["time", "survival"]].to_numpy(float).round(9).tobytes()
        alike.setdefault((points, tuple(own["arm"].unique())), []).append(number)
    if not alike:
        raise NothingToDraw("the scenarios have no true curves")
    shown, left_out = thin(list(alike.values()), 9, chosen, "panels")
    frame = frame[frame["scenario"].isin([numbers[0] for numbers in shown])]
    styles = {str(arm): series_style(i) for i, arm in enumerate(frame["arm"].unique())}
    ends = frame.groupby("scenario")["time"].max()
    one_scale = bool(ends.max() <= 2 * ends.min())
    figure, axes = canvas.panels(len(shown), sharex=one_scale, sharey=True)
    for panel, numbers in zip(axes, shown, strict=True):
        for arm, own in frame[frame["scenario"] == numbers[0]].groupby("arm", sort=False):
            panel.plot(own["time"], own["survival"], linewidth=1.4, **styles[str(arm)])
        panel.margins(x=0)
        canvas.set_title(panel, _title(numbers, labels) if len(labels) > len(numbers) else "")
    if one_scale:
        axes[0].set_xlim(0, ends.min())
    axes[0].set_ylim(0, 1.02)
    caption = "True survival curves, averaged over any covariates of the whole population."
    if any(len(numbers) > 1 for numbers in shown):
        caption += " Scenarios with the same curves share a panel."
    caption += left_out
    return canvas.finish(figure, caption, "Time", "Survival probability", canvas.keys(styles))


def _title(numbers: list[int], labels: Mapping[int, str]) -> str:
    """What the labels of some scenarios share and no other has; or else the first, and a count."""
    parts = {number: label.split(", ") for number, label in labels.items()}
    first = labels.get(numbers[0]) or f"scenario {numbers[0]}"
    common = [part for part in first.split(", ") if all(part in parts.get(n, ()) for n in numbers)]
    if sum(set(common) <= set(own) for own in parts.values()) == len(numbers):
        return ", ".join(common)
    return first + f", and {len(numbers) - 1:,} more" * (len(numbers) > 1)

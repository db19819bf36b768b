"""Whether a study's samples resemble the data: each arm's curves against simulated ones."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from simstudy.base import waiting
from simstudy.base.errors import Undefined
from simstudy.planning.like.ties import recording_step
from simstudy.survival.nonparametric.risk import number_at_risk, risk_table
from simstudy.survival.plots.labels import current_labels
from simstudy.survival.plots.likeness import UNDER_OBSERVATION, Comparison
from simstudy.survival.sample import Floats, Sample

_SAMPLES = 50, 200
_SUBJECTS = 2_000_000  # in all samples together, unless that leaves too few
_TIMES = 200
_AT_RISK = 10
_LEAST_SD = 0.01
_RARE = 0.01


def compare(data: Sample, draw: Callable[[np.random.Generator], Sample]) -> list[Comparison]:
    """Each curve of each arm, while the data have 10 at risk there, or a quarter of a small arm.

    A gap is the distance from the simulated mean, in simulated standard deviations of at least
    0.01. A curve is unlike if its largest gap is above that of 99% of the samples. Without the
    floor, a large file would be faulted for gaps that are too small to matter.
    """
    rng, samples = np.random.default_rng(1), []
    times = np.linspace(recording_step(data) or 0, data.time.max(), _TIMES + 2)[1:-1]
    kinds = ["Event", *(f"Competing cause: {cause}" for cause in data.causes[1:]), "Censoring"]
    kinds += [UNDER_OBSERVATION] * (data.entry is not None)
    least = np.clip(np.bincount(data.arm) // 4, 1, _AT_RISK)
    is_followed = number_at_risk(data, times) >= least[:, None]
    # With delayed entry, one event among the first few to enter would move a whole curve.
    starts = times[is_followed.argmax(axis=1)] if data.entry is not None else -np.ones(len(least))
    count = int(np.clip(_SUBJECTS // len(data), *_SAMPLES))
    for _ in waiting.counted(range(count), "Drawing samples to compare"):
        with suppress(Undefined):
            samples.append(_curves(draw(rng), times, starts)[: len(kinds)])
    if len(samples) < _SAMPLES[0] // 2:
        raise Undefined("few samples can be drawn from the fitted models")
    simulated, observed = np.array(samples), _curves(data, times, starts)
    found = []
    for k, kind in enumerate(kinds):
        for a, arm in enumerate(data.arms):
            shown = slice(0, int(np.flatnonzero(is_followed[a]).max(initial=0)) + 1)
            own, seen = simulated[:, k, a, shown], observed[k, a, shown]
            mean, sd = own.mean(0), np.maximum(own.std(0), _LEAST_SD)
            gaps, usual = np.abs(seen - mean) / sd, (np.abs(own - mean) / sd).max(1)
            lower, upper = np.quantile(own, [0.025, 0.975], axis=0)
            found.append(
                Comparison(
                    kind=kind,
                    arm=arm,
                    time=times[shown],
                    observed=seen,
                    mean=mean,
                    lower=lower,
                    upper=upper,
                    worst=int(gaps.argmax()),
                    is_alike=bool(gaps.max() <= np.quantile(usual, 1 - _RARE)),
                )
            )
    return found


def _curves(data: Sample, times: Floats, starts: Floats) -> Floats:
    """Kinds x arms x times: Kaplan-Meier's of each cause and of censoring; the share at risk."""
    curves = []
    for cause in (*range(1, len(data.causes) + 1), 0):
        table = risk_table(data._with(event=data.cause == cause, cause=None, causes=("event",)))
        events = table.events * (table.time > starts[:, None])
        steps = np.cumprod(1 - events / np.maximum(table.at_risk, 1), axis=1)
        steps = np.column_stack([np.ones(len(steps)), steps])
        curves.append(steps[:, table.time.searchsorted(times, "right")])
    sizes = np.maximum(np.bincount(data.arm, minlength=len(data.arms)), 1)
    return np.array([*curves, number_at_risk(data, times) / sizes[:, None]])


def verdict(comparisons: list[Comparison]) -> list[str]:
    """In words: that the likeness holds, or where it does not."""
    labels = current_labels()
    is_compared = len({each.arm for each in comparisons}) > 1
    lines = [
        f"  {each.kind}{f' ({labels.arm(each.arm)})' * is_compared}: the curve is "
        f"{each.observed[each.worst]:.2f} in the data and {each.mean[each.worst]:.2f} in the "
        f"samples, at time {each.time[each.worst] / labels.time_unit:.4g}."
        for each in comparisons
        if not each.is_alike
    ]
    if not lines:
        return ["The likeness holds: each arm's curves are within what the samples show by chance."]
    advice = (
        "The study describes data that differ from yours in this way. A covariate may be missing "
        "or need a transform; or change the model in the study."
    )
    if any(each.kind == UNDER_OBSERVATION for each in comparisons):
        advice += (
            " A scenario counts censoring from entry, and draws entry apart from the covariates, "
            "so it has no common last time or age."
        )
    return ["The likeness does NOT hold:", *lines, advice]

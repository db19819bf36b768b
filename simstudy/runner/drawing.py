"""The samples of some replicates, one by one and as batches."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import groupby
from math import nan
from typing import NamedTuple

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.base.machine import stop_if_of_the_machine
from simstudy.runner.recorder import Stamp
from simstudy.runner.streams import Streams
from simstudy.runner.task import DRAWING, ELSEWHERE, REPLICATE, STAGE, Watch, Work, scenario_space
from simstudy.scenario.batches import counts_each, draw_batch
from simstudy.scenario.scenario import Designed
from simstudy.survival.batch import Batch
from simstudy.survival.sample import Floats, Sample


class Drawn(NamedTuple):
    """Consecutive replicates, each with its sample or the error that drawing it raised.

    Attributes:
        stamps: replicates x the fields of a `Stamp`.
        batch: all of the samples, if a batch was wanted.
    """

    stamps: Floats
    samples: Sequence[Sample | BaseException] | Batch
    batch: Batch | None

    def stamp(self, position: int) -> Stamp:
        replicate, subjects, events = self.stamps[position].tolist()
        return int(replicate), subjects, events


def draw(
    work: Work, streams: Streams, replicates: range, watch: Watch, takes_batches: Sequence[bool]
) -> list[Drawn]:
    """The replicates in their order, in the form that suits the methods."""
    generator = getattr(work.scenario, "generator", None)
    try:
        with scenario_space(), generator.function.space if generator else nullcontext():
            if all(takes_batches) and (drawn := _at_once(work, streams, replicates, watch)):
                return [drawn]
            each = list(_one_by_one(work, streams, replicates, watch))
    finally:
        watch.marker[STAGE] = ELSEWHERE
    runs = groupby(each, lambda pair: any(takes_batches) and isinstance(pair[1], Sample))
    return [_together(list(pairs), is_batch) for is_batch, pairs in runs]


def _at_once(work: Work, streams: Streams, replicates: range, watch: Watch) -> Drawn | None:
    """None if the scenario is a generator's, or if any replicate is in trouble."""
    scenario = work.scenario
    if not isinstance(scenario, Designed) or len(replicates) == 1 or watch.lost:
        return None
    watch.marker[REPLICATE], watch.marker[STAGE] = -replicates[0], DRAWING
    try:
        batch = draw_batch(scenario, list(map(streams, replicates)))
    except Exception:
        return None
    stamps = np.column_stack([replicates, counts_each(scenario, batch)])
    return Drawn(stamps, batch, batch)


def _one_by_one(
    work: Work, streams: Streams, replicates: range, watch: Watch
) -> Iterator[tuple[Stamp, Sample | BaseException]]:
    for replicate, rng in zip(replicates, list(map(streams, replicates)), strict=True):
        watch.marker[REPLICATE], watch.marker[STAGE] = replicate, DRAWING
        try:
            if watch.lost and (replicate, DRAWING) in watch.lost:
                raise Undefined(watch.lost[replicate, DRAWING])
            sample = work.scenario.draw(rng)
        except (Exception, SystemExit) as error:
            stop_if_of_the_machine(error)
            yield (replicate, nan, nan), error
        else:
            yield (replicate, *work.scenario.counts(sample)), sample


def _together(pairs: list[tuple[Stamp, Sample | BaseException]], is_batch: bool) -> Drawn:
    stamps, samples = zip(*pairs, strict=True)
    return Drawn(np.array(stamps, np.float64), samples, Batch(samples) if is_batch else None)

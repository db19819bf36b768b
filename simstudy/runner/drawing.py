"""The samples of some replicates, one by one and as batches."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import groupby
from math import nan
from typing import NamedTuple

from simstudy.base.errors import Undefined
from simstudy.base.machine import stop_if_of_the_machine
from simstudy.runner.recorder import Stamp
from simstudy.runner.streams import Streams
from simstudy.runner.task import DRAWING, ELSEWHERE, REPLICATE, STAGE, Watch, Work, scenario_space
from simstudy.survival.batch import Batch
from simstudy.survival.sample import Sample


class Drawn(NamedTuple):
    """Consecutive replicates, each with its sample or the error that drawing it raised.

    Attributes:
        batch: all of the samples, if a batch was wanted.
    """

    stamps: Sequence[Stamp]
    samples: Sequence[Sample | BaseException] | Batch
    batch: Batch | None = None


def draw(
    work: Work, streams: Streams, replicates: range, watch: Watch, in_batches: bool
) -> list[Drawn]:
    """The replicates in their order. Those with no sample are kept apart from any batch."""
    generator = getattr(work.scenario, "generator", None)
    with scenario_space(), generator.function.space if generator else nullcontext():
        each = list(_one_by_one(work, streams, replicates, watch))
    watch.marker[STAGE] = ELSEWHERE
    runs = groupby(each, lambda pair: in_batches and isinstance(pair[1], Sample))
    return [_together(list(pairs), is_batch) for is_batch, pairs in runs]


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
    return Drawn(stamps, samples, Batch(samples) if is_batch else None)

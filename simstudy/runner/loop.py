"""The replicate loop: draw a sample, give it to each method, record what happens."""

import gc
import random
import warnings
from collections.abc import Mapping, MutableSequence, Sequence
from contextlib import nullcontext
from math import inf, nan
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from simstudy.base import clock, spaces
from simstudy.base.errors import Undefined
from simstudy.base.loaded import Loaded
from simstudy.base.machine import stop_if_of_the_machine
from simstudy.base.origins import foundations
from simstudy.plugins.contract import MalformedResult
from simstudy.plugins.method import Method
from simstudy.runner.reasons import Listener, reason_of, traceback_of
from simstudy.runner.recorder import Recorder, Stamp
from simstudy.runner.streams import Streams
from simstudy.runner.supplies import Supplies
from simstudy.runner.task import (
    DRAWING,
    ELSEWHERE,
    REPLICATE,
    STAGE,
    Done,
    Part,
    Timing,
    Work,
    method_space,
    scenario_space,
)
from simstudy.survival.sample import Sample

# Each step is done for a few replicates in a row, which keeps its code in the processor's caches.
_LARGEST_BATCH, _BATCH_SECONDS = 24, 0.1
_WARNING_FAILS = "A warning counts as a failure, unless the method says on_warning: keep."

_Drawn = tuple[Stamp, Sample | BaseException]

_called: set[tuple[str, str]] = set()
"""The methods whose first call in this process is over. That call may set things up."""
spaces.on_forgetting.append(_called.clear)


class _Watch(NamedTuple):
    """Where the loop is, and the calls that lost a worker."""

    marker: MutableSequence[int]
    lost: Mapping[tuple[int, int], str]


class _Running:
    """One method during a run of replicates."""

    def __init__(self, method: Method, work: Work) -> None:
        self.method = method
        self.space = method_space(method.label)
        self.space.used.clear()
        with self.space:
            self.call = method.bound()
        self.supplies = Supplies(method, work)
        self.recorder = Recorder(method, work.scenario, work.along)
        self.listener = Listener(__file__)
        self.traceback: str | None = None
        self.seconds: list[float] = []
        self.is_warm = (method.label, method.code) in _called

    def run(self, batch: list[_Drawn], stage: int, watch: _Watch) -> None:
        extras = [self.supplies(stamp[0]) for stamp, _ in batch]
        _listen(self.listener)
        with self.space, self.method.function.space:
            for (stamp, sample), extra in zip(batch, extras, strict=True):
                if not isinstance(sample, Sample):
                    self._fail(stamp, f"no sample: {reason_of(sample)}", sample)
                elif watch.lost and (stamp[0], stage) in watch.lost:
                    self._fail(stamp, watch.lost[stamp[0], stage])
                else:
                    self._apply(sample, stamp, extra, stage, watch.marker)
            self.recorder.settle()

    def _apply(
        self,
        sample: Sample,
        stamp: Stamp,
        extra: dict[str, Any],
        stage: int,
        marker: MutableSequence[int],
    ) -> None:
        listener = self.listener
        listener.heard = None
        marker[REPLICATE], marker[STAGE] = stamp[0], stage
        restarts, start = clock.marks[clock.RESTARTS], perf_counter()
        try:
            try:
                returned = self.call(sample, **extra)
            except MemoryError:  # it may be another program that has taken the memory
                clock.restart()
                gc.collect()
                returned = self.call(sample, **self.supplies(stamp[0]))
            finally:
                if self.is_warm and restarts == clock.marks[clock.RESTARTS]:
                    self.seconds.append(perf_counter() - start)
                marker[STAGE], self.is_warm = ELSEWHERE, True
            warning = listener.heard
            if warning:
                stop_if_of_the_machine(warning)
            if warning and self.method.fail_on_warning:
                self.traceback = self.traceback or f"{listener.first}\n{_WARNING_FAILS}"
                self.recorder.fail(stamp, warning)
            else:
                self.recorder.add(stamp, sample, returned, warning)
        except (Exception, SystemExit) as error:
            stop_if_of_the_machine(error)
            stop_if_of_the_machine(listener.heard or "")
            self._fail(stamp, reason_of(error), error, listener.heard)

    def _fail(
        self,
        stamp: Stamp,
        reason: str,
        error: BaseException | None = None,
        warning: str | None = None,
    ) -> None:
        if self.traceback is None:
            self.traceback = reason
            if error is not None and not isinstance(error, MalformedResult):
                self.traceback = traceback_of(error)
        self.recorder.fail(stamp, reason, warning)

    def part(self, work: Work, shared: Loaded) -> Part:
        if self.is_warm:
            _called.add((self.method.label, self.method.code))
        seconds = np.array(self.seconds)
        return Part(
            columns=self.recorder.columns(),
            usable=self.recorder.usable,
            traceback=self.traceback,
            loaded=shared | self.space.loaded(work.folder),
            timing=Timing(len(seconds), float(seconds.sum()), float(seconds @ seconds)),
            warned=self.listener.first,
        )


def run_replicates(
    work: Work,
    labels: Sequence[str],
    replicates: range,
    *,
    seconds: float = inf,
    lost: Mapping[tuple[int, int], str] | None = None,
    marker: MutableSequence[int] | None = None,
) -> Done:
    """Run the labelled methods on `replicates`, or on as many as fit into `seconds`."""
    methods = {method.label: method for method in work.methods}
    streams = Streams(work.seed, work.stream)
    watch = _Watch([0, 0] if marker is None else marker, lost or {})
    scenario_space().used.clear()
    with warnings.catch_warnings():
        running = [_Running(methods[label], work) for label in labels]
        state = _global_rng_state()
        start = warm = perf_counter()
        count, size, each = 0, 1, 0.0
        while numbers := replicates[count : count + size]:
            batch = _draw(work, streams, numbers, watch)
            for stage, one in enumerate(running):
                one.run(batch, stage, watch)
            count, now = count + len(numbers), perf_counter()
            each = (now - warm) / max(count - 1, 1)
            if count == 1:
                warm = now  # the first call loads libraries and compiled code
            if now - start >= seconds:
                break
            size = int(min(max(_BATCH_SECONDS / max(each, 1e-9), 1), _LARGEST_BATCH))
    shared = work.built_with | foundations() | scenario_space().loaded(work.folder)
    parts = {one.method.label: one.part(work, shared) for one in running}
    return Done(replicates[:count], parts, each, _global_rng_state() != state)


def _draw(work: Work, streams: Streams, replicates: range, watch: _Watch) -> list[_Drawn]:
    """Each replicate's sample, or the error that it raised."""
    batch: list[_Drawn] = []
    generator = getattr(work.scenario, "generator", None)
    _listen(lambda *_: None)
    with scenario_space(), generator.function.space if generator else nullcontext():
        for replicate, rng in zip(replicates, list(map(streams, replicates)), strict=True):
            watch.marker[REPLICATE], watch.marker[STAGE] = replicate, DRAWING
            try:
                if watch.lost and (replicate, DRAWING) in watch.lost:
                    raise Undefined(watch.lost[replicate, DRAWING])
                sample = work.scenario.draw(rng)
            except (Exception, SystemExit) as error:
                stop_if_of_the_machine(error)
                batch.append(((replicate, nan, nan), error))
            else:
                batch.append(((replicate, *work.scenario.counts(sample)), sample))
    watch.marker[STAGE] = ELSEWHERE
    return batch


def _listen(listener: Any) -> None:
    """Send every warning to `listener`, whatever filters the code before it has set."""
    warnings.resetwarnings()
    warnings.simplefilter("always")
    warnings.showwarning = listener


def _global_rng_state() -> tuple[Any, ...]:
    legacy: Any = np.random.get_state()  # noqa: NPY002
    return legacy[1].tobytes(), legacy[2:], random.getstate()

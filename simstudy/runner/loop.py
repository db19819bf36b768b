"""The replicate loop: draw a sample, give it to each method, record what happens."""

import gc
import random
import warnings
from collections.abc import Mapping, MutableSequence, Sequence
from math import inf
from time import perf_counter
from typing import Any

import numpy as np

from simstudy.base import clock, spaces
from simstudy.base.loaded import Loaded
from simstudy.base.machine import stop_if_of_the_machine
from simstudy.base.origins import foundations
from simstudy.plugins.batches import Disagreement
from simstudy.plugins.contract import MalformedResult
from simstudy.plugins.method import Method
from simstudy.runner.drawing import Drawn, draw
from simstudy.runner.reasons import Listener, reason_of, traceback_of
from simstudy.runner.recorder import Block, Recorder, Stamp
from simstudy.runner.streams import Streams
from simstudy.runner.supplies import Supplies
from simstudy.runner.task import (
    ELSEWHERE,
    REPLICATE,
    STAGE,
    Done,
    Part,
    Timing,
    Watch,
    Work,
    method_space,
    scenario_space,
)
from simstudy.survival.sample import Booleans, Sample

# Each step is done for a few replicates in a row, which keeps its code in the processor's caches.
# Where all methods take batches, the steps are longer, as far as the rows fit into those caches.
_FEW, _MANY, _MOST_ROWS, _STEP_SECONDS = 96, 512, 60_000, 0.1
_WARNING_FAILS = "A warning counts as a failure, unless the method says on_warning: keep."

_called: set[tuple[str, str]] = set()
"""The methods whose first call in this process is over. That call may set things up."""
spaces.on_forgetting.append(_called.clear)


class _Running:
    """One method during a run of replicates."""

    def __init__(self, method: Method, work: Work, singly: bool) -> None:
        self.method = method
        self.space = method_space(method.label)
        self.space.used.clear()
        with self.space:
            self.call = method.bound()
            self.route = None if singly else method.in_batches()
        self.supplies = Supplies(method, work)
        self.recorder = Recorder(method, work.scenario, work.along)
        self.listener = Listener(__file__)
        self.traceback: str | None = None
        self.readings: list[tuple[float, int]] = []  # the seconds of each of so many samples
        self.is_warm = (method.label, method.code) in _called

    def run(self, step: list[Drawn], stage: int, watch: Watch) -> None:
        _listen(self.listener)
        with self.space, self.method.function.space:
            for drawn in step:
                block, answered = self._in_batch(drawn, stage, watch.marker)
                left, start = np.flatnonzero(~answered).tolist(), 0
                stamps = list(map(drawn.stamp, left))
                extras = [self.supplies(stamp[0]) for stamp in stamps]
                for position, stamp, extra in zip(left, stamps, extras, strict=True):
                    if block and start < position:
                        self.recorder.add_block(block, slice(start, position))
                    self._alone(stamp, drawn.samples[position], extra, stage, watch)
                    start = position + 1
                if block:
                    self.recorder.add_block(block, slice(start, None))
            self.recorder.settle()

    def _in_batch(
        self, drawn: Drawn, stage: int, marker: MutableSequence[int]
    ) -> tuple[Block | None, Booleans]:
        """The rows that the batch form gives, and the samples that it has answered."""
        nothing = None, np.zeros(len(drawn.stamps), bool)
        if self.route is None or drawn.batch is None:
            return nothing
        marker[REPLICATE], marker[STAGE] = -drawn.stamp(0)[0], stage
        restarts, start = clock.marks[clock.RESTARTS], perf_counter()
        answers = self.route(drawn.batch)
        seconds, marker[STAGE] = perf_counter() - start, ELSEWHERE
        if answers is None:
            return nothing
        try:
            block = self.recorder.block(drawn.stamps, drawn.batch, answers)
        except Exception:  # a malformed estimand, or a user's own truth, which fail each alone
            return nothing
        if self.is_warm and restarts == clock.marks[clock.RESTARTS]:
            self.readings.append((seconds / len(drawn.batch), int(answers.answered.sum())))
        self.is_warm = True
        return block, answers.answered

    def _alone(
        self,
        stamp: Stamp,
        sample: Sample | BaseException,
        extra: dict[str, Any],
        stage: int,
        watch: Watch,
    ) -> None:
        if not isinstance(sample, Sample):
            self._fail(stamp, f"no sample: {reason_of(sample)}", sample)
        elif watch.lost and (stamp[0], stage) in watch.lost:
            self._fail(stamp, watch.lost[stamp[0], stage])
        else:
            self._apply(sample, stamp, extra, stage, watch.marker)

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
                    self.readings.append((perf_counter() - start, 1))
                marker[STAGE], self.is_warm = ELSEWHERE, True
            warning = listener.heard
            if warning:
                stop_if_of_the_machine(warning)
            if warning and self.method.fail_on_warning:
                self.traceback = self.traceback or f"{listener.first}\n{_WARNING_FAILS}"
                self.recorder.fail(stamp, warning)
            else:
                self.recorder.add(stamp, sample, returned, warning)
        except Disagreement:  # of a method inside this one
            raise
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
        seconds, calls = np.reshape(self.readings, (-1, 2)).T
        fault = self.route and self.route.fault
        return Part(
            columns=self.recorder.columns(),
            usable=self.recorder.usable,
            traceback=self.traceback,
            loaded=shared | self.space.loaded(work.folder),
            timing=Timing(
                calls=int(calls.sum()),
                seconds=float(calls @ seconds),
                squares=float(calls @ seconds**2),
                shared=int(calls.sum()) - len(calls),
            ),
            warned=self.listener.first,
            batch_fault=traceback_of(fault) if fault else None,
        )


def run_replicates(
    work: Work,
    labels: Sequence[str],
    replicates: range,
    *,
    seconds: float = inf,
    lost: Mapping[tuple[int, int], str] | None = None,
    singly: bool = False,
    marker: MutableSequence[int] | None = None,
) -> Done:
    """Run the labelled methods on `replicates`, or on as many as fit into `seconds`.

    With `singly`, no method's batch form is used.
    """
    methods = {method.label: method for method in work.methods}
    streams = Streams(work.seed, work.stream)
    watch = Watch([0, 0] if marker is None else marker, lost or {})
    scenario_space().used.clear()
    with warnings.catch_warnings():
        running = [_Running(methods[label], work, singly) for label in labels]
        takes_batches = [one.route is not None for one in running]
        state = _global_rng_state()
        start = warm = perf_counter()
        count, size, each = 0, 1, 0.0
        while numbers := replicates[count : count + size]:
            _listen(lambda *_: None)
            step = draw(work, streams, numbers, watch, takes_batches)
            for stage, one in enumerate(running):
                one.run(step, stage, watch)
            count, now = count + len(numbers), perf_counter()
            each = (now - warm) / max(count - 1, 1)
            if count == 1:
                warm = now  # the first call loads libraries and compiled code
            if now - start >= seconds:
                break
            size = _next_size(step, each, start + seconds - now, all(takes_batches))
    shared = work.built_with | foundations() | scenario_space().loaded(work.folder)
    parts = {one.method.label: one.part(work, shared) for one in running}
    return Done(replicates[:count], parts, each, _global_rng_state() != state)


def _next_size(
    step: list[Drawn], seconds_each: float, seconds_left: float, in_batches: bool
) -> int:
    """How many replicates the next step should take. No result depends on it."""
    most = _MANY if in_batches else _FEW
    if batch := step[-1].batch:
        most = min(most, _MOST_ROWS * len(batch) // batch.starts[-1])
    return int(max(min(min(_STEP_SECONDS, seconds_left) / max(seconds_each, 1e-9), most), 1))


def _listen(listener: Any) -> None:
    """Send every warning to `listener`, whatever filters the code before it has set."""
    warnings.resetwarnings()
    warnings.simplefilter("always")
    warnings.showwarning = listener


def _global_rng_state() -> tuple[Any, ...]:
    legacy: Any = np.random.get_state()  # noqa: NPY002
    return legacy[1].tobytes(), legacy[2:], random.getstate()

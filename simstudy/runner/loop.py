"""The replicate loop: draw a sample, give it to each method, record what happens."""

import random
import time
import traceback
import warnings
from collections.abc import Mapping, MutableSequence, Sequence
from math import inf, nan
from typing import Any

import numpy as np

from simstudy.base.errors import Undefined
from simstudy.plugins.contract import MalformedResult
from simstudy.plugins.method import Method
from simstudy.runner.recorder import Recorder, Stamp
from simstudy.runner.streams import Streams
from simstudy.runner.task import DRAWING, ELSEWHERE, REPLICATE, STAGE, Done, Part, Work
from simstudy.survival.sample import Sample

# These speak of the code or its installation, not of the result on this sample.
_UNRELATED = (
    DeprecationWarning, PendingDeprecationWarning, FutureWarning, ImportWarning, ResourceWarning,
)  # fmt: skip
_LONGEST_REASON = 500


class _Running:
    """One method during a run of replicates."""

    def __init__(self, method: Method, work: Work) -> None:
        self.method = method
        self.call = method.bound()
        self.streams = None
        if "rng" in method.supplied:
            self.streams = Streams(work.seed, work.stream, method.label)
        self.recorder = Recorder(method, work.scenario)
        self.traceback: str | None = None
        # An estimator in another language starts its interpreter here, off the clock.
        self.start = getattr(method.function.given, "start", None)

    def apply(
        self,
        sample: Sample,
        stamp: Stamp,
        heard: list[str],
        marker: MutableSequence[int],
        stage: int,
    ) -> None:
        heard.clear()
        try:
            if self.start is not None:
                marker[STAGE] = ELSEWHERE
                self.start()
            marker[STAGE] = stage
            if self.streams is None:
                returned = self.call(sample)
            else:
                returned = self.call(sample, rng=self.streams(stamp[0]))
            marker[STAGE] = ELSEWHERE
            warning = heard[0] if heard else None
            if warning and self.method.fail_on_warning:
                self.traceback = self.traceback or (
                    f"{warning}\nA warning counts as a failure, unless the method says "
                    "on_warning: keep."
                )
                self.recorder.fail(stamp, warning)
            else:
                self.recorder.add(stamp, sample, returned, warning)
        except (Exception, SystemExit) as error:
            self.fail(stamp, reason_of(error), error, heard[0] if heard else None)

    def fail(
        self,
        stamp: Stamp,
        reason: str,
        error: BaseException | None = None,
        warning: str | None = None,
    ) -> None:
        if self.traceback is None:
            self.traceback = reason
            if error is not None and not isinstance(error, MalformedResult):
                self.traceback = _traceback_of(error)
        self.recorder.fail(stamp, reason, warning)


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
    running = [_Running(methods[label], work) for label in labels]
    streams = Streams(work.seed, work.stream)
    marker = [0, 0, 0] if marker is None else marker
    state = _global_rng_state()
    heard: list[str] = []

    def hear(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if not issubclass(category, _UNRELATED) and not category.__module__.startswith("numba"):
            heard.append(_shortened(f"{category.__name__}: {message}"))

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = hear  # type: ignore[assignment]
        start = warm = time.perf_counter()
        for replicate in replicates:
            marker[REPLICATE] = replicate
            _replicate(work, streams, replicate, running, heard, lost or {}, marker)
            now = time.perf_counter()
            if replicate == replicates.start:
                warm = now  # the first call loads libraries and compiled code
            if now - start > seconds:
                break
    marker[STAGE] = ELSEWHERE
    done = range(replicates.start, replicate + 1)
    parts = {
        one.method.label: Part(one.recorder.columns(), one.recorder.usable, one.traceback)
        for one in running
    }
    each = (now - warm) / (len(done) - 1) if len(done) > 1 else now - start
    return Done(done, parts, each, _global_rng_state() != state)


def _replicate(
    work: Work,
    streams: Streams,
    replicate: int,
    running: list[_Running],
    heard: list[str],
    lost: Mapping[tuple[int, int], str],
    marker: MutableSequence[int],
) -> None:
    marker[STAGE] = DRAWING
    try:
        if lost and (replicate, DRAWING) in lost:
            raise Undefined(lost[replicate, DRAWING])
        sample = work.scenario.draw(streams(replicate))
    except (Exception, SystemExit) as error:
        for one in running:
            one.fail((replicate, nan, nan), f"no sample: {reason_of(error)}", error)
        return
    subjects = len(sample.time if sample.subject is None else np.unique(sample.subject))
    stamp = replicate, subjects, int(np.count_nonzero(sample.event))
    for stage, one in enumerate(running):
        if lost and (replicate, stage) in lost:
            one.fail(stamp, lost[replicate, stage])
        else:
            one.apply(sample, stamp, heard, marker, stage)


def reason_of(error: BaseException) -> str:
    """An exception as the one line that the store keeps."""
    if isinstance(error, Undefined):
        return _shortened(str(error) or "undefined")
    kind = "malformed result" if isinstance(error, MalformedResult) else type(error).__name__
    return _shortened(f"{kind}: {error}".removesuffix(": "))


def _shortened(text: str) -> str:
    line = " ".join(text.encode(errors="replace").decode().split())
    return line if len(line) <= _LONGEST_REASON else f"{line[:_LONGEST_REASON]}..."


def _traceback_of(error: BaseException) -> str:
    """The traceback from where the loop left off."""
    frames = error.__traceback__.tb_next if error.__traceback__ else None
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def _global_rng_state() -> tuple[Any, ...]:
    legacy: Any = np.random.get_state()  # noqa: NPY002
    return legacy[1].tobytes(), legacy[2:], random.getstate()

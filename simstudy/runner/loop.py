"""The replicate loop: draw a sample, give it to each method, record what happens."""

import random
import time
import traceback
import warnings
from collections.abc import Mapping, MutableSequence, Sequence
from math import inf, nan
from typing import Any, NamedTuple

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
# Each step is done for a few replicates in a row, which keeps its code in the processor's caches.
_LARGEST_BATCH, _BATCH_SECONDS = 24, 0.1

_Drawn = tuple[Stamp, Sample | BaseException]


class _Watch(NamedTuple):
    """Where the loop is, the warnings of the present call, and the calls that lost a worker."""

    marker: MutableSequence[int]
    heard: list[str]
    lost: Mapping[tuple[int, int], str]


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

    def run(self, batch: list[_Drawn], stage: int, watch: _Watch) -> None:
        streams = self.streams
        extras = [{"rng": streams(stamp[0])} if streams else {} for stamp, _ in batch]
        for (stamp, sample), extra in zip(batch, extras, strict=True):
            if not isinstance(sample, Sample):
                self.fail(stamp, f"no sample: {reason_of(sample)}", sample)
            elif watch.lost and (stamp[0], stage) in watch.lost:
                self.fail(stamp, watch.lost[stamp[0], stage])
            else:
                self._apply(sample, stamp, extra, stage, watch)
        self.recorder.settle()

    def _apply(
        self, sample: Sample, stamp: Stamp, extra: dict[str, Any], stage: int, watch: _Watch
    ) -> None:
        marker, heard = watch.marker, watch.heard
        heard.clear()
        try:
            if self.start is not None:
                self.start()
            marker[REPLICATE], marker[STAGE] = stamp[0], stage
            returned = self.call(sample, **extra)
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
            marker[STAGE] = ELSEWHERE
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
    watch = _Watch([0, 0] if marker is None else marker, [], lost or {})
    state = _global_rng_state()

    def hear(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if not issubclass(category, _UNRELATED) and not category.__module__.startswith("numba"):
            watch.heard.append(_shortened(f"{category.__name__}: {message}"))

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = hear  # type: ignore[assignment]
        start = warm = time.perf_counter()
        count, size, each = 0, 1, 0.0
        while numbers := replicates[count : count + size]:
            batch = _draw(work, streams, numbers, watch)
            for stage, one in enumerate(running):
                one.run(batch, stage, watch)
            count, now = count + len(numbers), time.perf_counter()
            each = (now - warm) / max(count - 1, 1)
            if count == 1:
                warm = now  # the first call loads libraries and compiled code
            if now - start >= seconds:
                break
            size = int(min(max(_BATCH_SECONDS / max(each, 1e-9), 1), _LARGEST_BATCH))
    parts = {
        one.method.label: Part(one.recorder.columns(), one.recorder.usable, one.traceback)
        for one in running
    }
    return Done(replicates[:count], parts, each, _global_rng_state() != state)


def _draw(work: Work, streams: Streams, replicates: range, watch: _Watch) -> list[_Drawn]:
    """Each replicate's sample, or the error that it raised."""
    batch: list[_Drawn] = []
    for replicate, rng in zip(replicates, list(map(streams, replicates)), strict=True):
        watch.marker[REPLICATE], watch.marker[STAGE] = replicate, DRAWING
        try:
            if watch.lost and (replicate, DRAWING) in watch.lost:
                raise Undefined(watch.lost[replicate, DRAWING])
            sample = work.scenario.draw(rng)
        except (Exception, SystemExit) as error:
            batch.append(((replicate, nan, nan), error))
        else:
            batch.append(((replicate, *work.scenario.counts(sample)), sample))
    watch.marker[STAGE] = ELSEWHERE
    return batch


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

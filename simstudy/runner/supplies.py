"""What the runner hands an estimator that names it: its own generator, and further samples."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from simstudy.base.errors import Undefined
from simstudy.plugins.method import Method
from simstudy.runner.streams import Streams
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from simstudy.runner.task import Work


class Supplies:
    """A method's keyword arguments for each replicate.

    The independent samples have a stream of their own, which all methods share: each one's first
    call in a replicate gives the same sample, so that their true values are paired.
    """

    def __init__(self, method: Method, work: "Work") -> None:
        self._scenario = work.scenario
        self._own = self._independent = None
        if "rng" in method.supplied:
            self._own = Streams(work.seed, work.stream, method.label)
        if "independent_sample" in method.supplied:
            # Two names, so that no method's label can stand for the same stream.
            self._independent = Streams(work.seed, work.stream, "independent", "sample")

    def __call__(self, replicate: int) -> dict[str, Any]:
        supplies: dict[str, Any] = {}
        if self._own is not None:
            supplies["rng"] = self._own(replicate)
        if self._independent is not None:
            supplies["independent_sample"] = self._drawing(self._independent, replicate)
        return supplies

    def _drawing(self, streams: Streams, replicate: int) -> Callable[[], Sample]:
        rng = streams(replicate)

        def independent_sample() -> Sample:
            try:
                return self._scenario.draw(rng)
            except Undefined as reason:
                raise Undefined(f"no independent sample: {reason}") from None

        return independent_sample

"""What a worker is asked to do, and what it sends back."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from simstudy.base.errors import InputError
from simstudy.base.fingerprint import is_users
from simstudy.base.loaded import Loaded
from simstudy.plugins.method import Method
from simstudy.runner.rows import Columns

if TYPE_CHECKING:
    from simstudy.scenario.scenario import Scenario

# The slots of the marker through which a worker shows where it is, even when it hangs or dies.
REPLICATE, STAGE, COMPILER, IMPORTS = range(4)
MARKER_BYTES = 32
# A stage is a method's position, or one of these.
DRAWING, ELSEWHERE = -1, -2
# How the failure of a call that lost its worker begins.
TIMED_OUT, DIED = "no result within the time limit", "the worker process died"


@dataclass(frozen=True)
class Work:
    """A scenario with its methods. `stream` names the random streams, together with the seed."""

    scenario: "Scenario"
    methods: tuple[Method, ...]
    seed: int
    stream: str

    def packed(self) -> bytes:
        """The work as bytes. A function given itself travels as code, not as a name to import."""
        import cloudpickle

        given = [method.function.given for method in self.methods]
        homes = {getattr(function, "__module__", None) or "" for function in given}
        registered = cloudpickle.list_registry_pickle_by_value()
        own: list[Any] = [
            module
            for name in homes - registered
            if is_users(name) and hasattr(module := sys.modules.get(name), "__file__")
        ]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(self)
        except Exception as error:
            raise InputError(f"the study cannot be sent to a worker process: {error}") from error
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)


@dataclass(frozen=True)
class Task:
    """Some methods of a packed `Work` on a run of replicates.

    Attributes:
        seconds: the worker stops early after this long, so that results are stored often.
        lost: for a (replicate, stage) that hung or killed a worker, the failure to record instead.
        run: tells one run's tasks from the next one's.
        library: the fingerprint of the code that the worker's machine must have.
    """

    scenario: int
    work: bytes
    labels: tuple[str, ...]
    replicates: range
    seconds: float
    time_limit: float | None = None
    lost: Mapping[tuple[int, int], str] = field(default_factory=dict)
    run: str = ""
    library: str | None = None


class Timing(NamedTuple):
    """How many calls of a method were timed, and the sums of their seconds and of the squares."""

    calls: int = 0
    seconds: float = 0.0
    squares: float = 0.0


@dataclass
class Part:
    """One method's rows.

    Attributes:
        traceback: that of its first failure.
        loaded: what the method and the scenario loaded to make them.
    """

    columns: Columns
    usable: int
    traceback: str | None
    loaded: Loaded = field(default_factory=Loaded)
    timing: Timing = field(default_factory=Timing)


@dataclass
class Done:
    """The replicates that a worker finished, which begin where the task's did."""

    replicates: range
    parts: dict[str, Part]
    seconds_each: float
    used_global_rng: bool = False

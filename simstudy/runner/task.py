"""What a worker is asked to do, and what it sends back."""

import pickle
from collections.abc import Mapping, MutableSequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from simstudy.base.loaded import Loaded
from simstudy.base.spaces import Space, space_of
from simstudy.plugins.method import Method
from simstudy.runner.rows import Columns

if TYPE_CHECKING:
    from simstudy.scenario.scenario import Scenario

# The slots of the marker through which a worker shows where it is, even when it hangs or dies.
# The clock's marks follow them. In a call for a whole batch, the replicate is minus its first.
REPLICATE, STAGE, CLOCK = range(3)
MARKER_BYTES = 32
# A stage is a method's position, or one of these.
DRAWING, ELSEWHERE = -1, -2
# How the failure of a call that lost its worker begins.
TIMED_OUT, DIED = "no result within the time limit", "the worker process died"


@dataclass(frozen=True)
class Work:
    """A scenario with its methods.

    Attributes:
        stream: names the random streams, together with the seed.
        along: the times at which curves are judged.
        folder: the study's.
        built_with: what was loaded to build the scenario.
    """

    scenario: "Scenario"
    methods: tuple[Method, ...]
    seed: int
    stream: str
    along: tuple[float, ...] = ()
    folder: Path = field(default_factory=Path.cwd)
    built_with: Loaded = field(default_factory=Loaded)

    def packed(self) -> bytes:
        """The work as bytes. Each part is packed alone, to be unpacked in its own space."""
        from simstudy.runner.packing import pack

        methods = {method.label: pack(method, method.functions) for method in self.methods}
        rest = replace(self, scenario=None, methods=())  # type: ignore[arg-type]
        return pickle.dumps((rest, pack(self.scenario, []), methods))

    @staticmethod
    def unpacked(packed: bytes) -> "Work":
        rest, scenario, methods = pickle.loads(packed)
        with scenario_space():
            scenario = pickle.loads(scenario)
        for label in methods:
            with method_space(label) as space:
                methods[label] = pickle.loads(methods[label])
                for function in methods[label].functions:
                    home = getattr(function.given, "__module__", None) or ""
                    space.own_package(home.partition(".")[0])
        return replace(rest, scenario=scenario, methods=tuple(methods.values()))


def scenario_space() -> Space:
    return space_of("the scenario")


def method_space(label: str) -> Space:
    return space_of(f"method {label}")


@dataclass(frozen=True)
class Task:
    """Some methods of a packed `Work` on a run of replicates.

    Attributes:
        seconds: the worker stops early after this long, so that results are stored often.
        lost: for a (replicate, stage) that hung or killed a worker, the failure to record instead.
        singly: whether to do without batches, since one has lost a worker and none was to blame.
        run: tells one run's tasks from the next one's.
    """

    scenario: int
    work: bytes
    labels: tuple[str, ...]
    replicates: range
    seconds: float
    time_limit: float | None = None
    lost: Mapping[tuple[int, int], str] = field(default_factory=dict)
    singly: bool = False
    run: str = ""


class Watch(NamedTuple):
    """Where the loop is, and the calls that lost a worker."""

    marker: MutableSequence[int]
    lost: Mapping[tuple[int, int], str]


class Timing(NamedTuple):
    """How many calls of a method were timed, and the sums of their seconds and of the squares.

    Each sample of a batch counts as a call, with an equal share of the time. All but one of them
    are also counted in `shared`, since they tell nothing more of how the times vary.
    """

    calls: int = 0
    seconds: float = 0.0
    squares: float = 0.0
    shared: int = 0


@dataclass
class Part:
    """One method's rows.

    Attributes:
        traceback: that of its first failure.
        loaded: what the method and the scenario loaded to make them.
        warned: its first warning, after the calls that led to it.
        batch_fault: the traceback of a mistake in its batch form, which cost only time.
    """

    columns: Columns
    usable: int
    traceback: str | None
    loaded: Loaded = field(default_factory=Loaded)
    timing: Timing = field(default_factory=Timing)
    warned: str | None = None
    batch_fault: str | None = None


@dataclass
class Done:
    """The replicates that a worker finished, which begin where the task's did."""

    replicates: range
    parts: dict[str, Part]
    seconds_each: float
    used_global_rng: bool = False

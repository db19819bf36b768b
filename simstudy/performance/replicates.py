"""The stored replicates of one method in one scenario, as arrays by target."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simstudy.runner.store import Store

if TYPE_CHECKING:
    import pyarrow as pa

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

OF_CURVES = (
    "family_covered",
    "window_start",
    "window_stop",
    "integrated_error",
    "integrated_squared_error",
    "integrated_width",
    "reached",
)
"""The columns that only a curve has, and that older results lack."""
_VERDICTS = ("rejected", "covered", "miss_low", "miss_high")
MEASURED = ("estimate", "se", "lower", "upper", "truth", *_VERDICTS, "width", *OF_CURVES)
FLAGS = (*_VERDICTS, "family_covered", "reached")  # 0, 1 or NaN, so two bytes hold one
COMPARED = (*MEASURED, "statistic", "p_value")
_OTHERS = (
    "replicate",
    "target",
    "subjects",
    "events",
    "estimand",
    "no_truth",
    "failure",
    "warning",
)
_NUMBER = re.compile(r"0x[0-9a-fA-F]+|(?<![\w.])[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Target:
    """A target's numbers, on the replicates where it has an answer. NaN means not given."""

    label: str
    replicate: Integers
    numbers: dict[str, Floats]
    estimand: str = ""
    no_truth: str = ""

    def __getitem__(self, column: str) -> Floats:
        return self.numbers[column].astype(np.float64, copy=False)

    def on(self, replicates: Integers) -> "Target":
        """The same target on those of `replicates` that it has."""
        keep = np.isin(self.replicate, replicates)
        if keep.all():
            return self
        numbers = {name: values[keep] for name, values in self.numbers.items()}
        return replace(self, replicate=self.replicate[keep], numbers=numbers)


@dataclass
class Message:
    """Failures or warnings that differ only in their numbers; `text` is the first of them."""

    kind: str
    target: str
    text: str
    first: int
    count: int = 0


@dataclass(frozen=True)
class Replicates:
    """All that is stored of a method in a scenario.

    Attributes:
        stored: the replicates' numbers, ascending; `subjects` and `events` run beside it.
        targets: the main one first. A method that never answered has one, with an empty label.
    """

    stored: Integers
    subjects: Floats
    events: Floats
    targets: list[Target]
    messages: list[Message] = field(default_factory=list)

    def on(self, replicates: Integers) -> "Replicates":
        keep = np.isin(self.stored, replicates)
        targets = [target.on(replicates) for target in self.targets]
        return Replicates(self.stored[keep], self.subjects[keep], self.events[keep], targets)


def read_replicates(
    store: Store,
    scenario: int,
    method: str,
    columns: tuple[str, ...] = MEASURED,
    replicates: int | None = None,
) -> Replicates:
    """Read the first `replicates`, or all that were asked for, holding one chunk at a time."""
    reader = _Reader(columns)
    for table in store.tables(scenario, method, [*columns, *_OTHERS], replicates):
        reader.add(table)
    return reader.finish()


class _Reader:
    def __init__(self, columns: tuple[str, ...]) -> None:
        self.columns = columns
        self.sample: dict[str, list[NDArray]] = defaultdict(list)
        self.pieces: dict[str, dict[str, list[NDArray]]] = {}
        self.texts: dict[tuple[str, str], str] = {}
        self.leads: Counter[str] = Counter()
        self.messages: dict[tuple[str, str, str], Message] = {}

    def add(self, table: "pa.Table") -> None:
        arrays = {name: table[name].to_numpy() for name in ("replicate", *self.columns)}
        arrays |= {name: arrays[name].astype(np.float16) for name in FLAGS if name in arrays}
        replicate = arrays["replicate"]
        first_row = np.diff(replicate, prepend=0) != 0
        for name in ("replicate", "subjects", "events"):
            self.sample[name].append(_lean(table[name].to_numpy()[first_row]))
        labels, codes = _coded(table["target"])
        failures, failure = _coded(table["failure"])
        for code, label in enumerate(labels):
            own = codes == code
            self._count("failure", label, failures, failure[own], replicate[own])
            if code == 0:
                continue
            self.leads[label] += int(np.count_nonzero(own & first_row))
            rows = np.flatnonzero(own & (failure == 0))
            pieces = self.pieces.setdefault(label, defaultdict(list))
            for name, values in arrays.items():
                pieces[name].append(_lean(values[rows]))
            self._keep_texts(table, label, rows, np.isnan(arrays["truth"][rows]))
        self._count("warning", "", *_coded(table["warning"]), replicate)

    def _keep_texts(self, table: "pa.Table", label: str, rows: NDArray, no_truth: NDArray) -> None:
        for name, where in (("estimand", rows), ("no_truth", rows[no_truth])):
            if where.size and (label, name) not in self.texts:
                self.texts[label, name] = table[name][int(where[0])].as_py() or ""

    def _count(
        self, kind: str, target: str, texts: list[str], codes: NDArray, replicate: Integers
    ) -> None:
        rows = np.flatnonzero(codes)
        if not rows.size:
            return
        patterns = [_NUMBER.sub("#", text) for text in texts]
        seen = set()
        for code, number in zip(codes[rows].tolist(), replicate[rows].tolist(), strict=True):
            key = kind, target, patterns[code]
            if key not in self.messages:
                self.messages[key] = Message(kind, target, texts[code], number)
            self.messages[key].count += (key, number) not in seen
            seen.add((key, number))

    def finish(self) -> Replicates:
        labels = list(self.pieces) or [""]
        main = max(labels, key=lambda label: self.leads[label])
        targets = [self._target(label) for label in sorted(labels, key=lambda one: one != main)]
        stored, subjects, events = (
            _join(self.sample[name]) for name in ("replicate", "subjects", "events")
        )
        messages = sorted(
            self.messages.values(), key=lambda m: (m.kind, -m.count, m.first, m.target)
        )
        return Replicates(stored.astype(np.int64), subjects, events, targets, messages)

    def _target(self, label: str) -> Target:
        pieces = self.pieces.pop(label, {})
        replicate = _join(pieces.pop("replicate", [])).astype(np.int64)
        numbers = {name: _join(pieces.pop(name, [])) for name in self.columns}
        texts = (self.texts.get((label, name), "") for name in ("estimand", "no_truth"))
        return Target(label, replicate, numbers, *texts)


def _coded(column: "pa.ChunkedArray") -> tuple[list[str], NDArray]:
    """The distinct texts in order of appearance, after the empty one, and each row's position."""
    if column.null_count == len(column):
        return [""], np.zeros(len(column), np.intp)
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    positions = {"": 0}
    codes = [positions.setdefault(t or "", len(positions)) for t in encoded.dictionary.to_pylist()]
    return list(positions), np.array(codes)[encoded.indices.to_numpy()]


def _lean(values: NDArray) -> NDArray:
    """A long column of one value, or of NaN alone, in the memory of one number."""
    if len(values) > 256 and (np.isnan(values).all() or (values == values[0]).all()):
        return np.broadcast_to(values[0], values.shape)
    return values


def _join(pieces: list[NDArray]) -> NDArray:
    if len(pieces) == 1:
        return pieces[0]
    return _lean(np.concatenate(pieces)) if pieces else np.empty(0)

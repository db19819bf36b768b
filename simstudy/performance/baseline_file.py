"""A baseline as one small text file: all that a comparison by replicate needs, and no more.

It is JSON with a line for each column, and holds no date, version or path, so the same results give
the same bytes. Nothing is compressed, since compressors differ and git does it anyway.

A column is written in the first of these forms that fits it:

- `= X`: every replicate has the value X.
- `usual`: it follows from the columns before it, by the formula in `_usual`.
- `flags ...`: a character for each replicate, 0, 1, or - for none.
- `numbers ...`: in base 64, the first five bytes of each big-endian double, rounded.

A column with no number at all is left out.
"""

import base64
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from math import nan, sqrt
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import scipy
from pydantic import Field

from simstudy.base.errors import InputError
from simstudy.base.spec import Probability, Spec, validate
from simstudy.base.text import read_text, write_whole
from simstudy.performance.paired import is_same
from simstudy.performance.replicates import (
    COMPARED,
    OF_CURVES,
    Floats,
    Replicates,
    Target,
    read_replicates,
)
from simstudy.performance.summary import Row
from simstudy.runner.manifest import MethodRecord, ScenarioRecord
from simstudy.runner.store import Store
from simstudy.study.spec import MAX_REPLICATES
from simstudy.survival.inference import critical_z

MARK = "simstudy_baseline"
LEAST_TOLERANCE = 1e-8
"""Five bytes keep a number to 2e-9 of itself, and a `usual` column is within half of this."""
_ORDER = (
    "estimate",
    "se",
    "truth",
    "lower",
    "upper",
    "width",
    "statistic",
    "p_value",
    "rejected",
    "covered",
    "miss_low",
    "miss_high",
    *OF_CURVES,
)
_SAMPLES_KEPT = 40  # their counts of events show whether a later run has the same samples


class DamagedBaseline(InputError):
    """A baseline file that cannot be read, and that an update may replace."""


class SavedTarget(Spec):
    """`measures` is for those who read a diff. `failed` lists the replicates with no answer."""

    measures: dict[str, str] = {}
    failed: str = ""
    columns: dict[str, str] = {}


class SavedMethod(Spec):
    alpha: Probability
    level: Probability
    events: str
    targets: Annotated[dict[str, SavedTarget], Field(min_length=1)]


class SavedScenario(Spec):
    values: dict[str, Any]
    fingerprint: str
    settings: str
    replicates: Annotated[int, Field(ge=1, le=MAX_REPLICATES)]
    methods: dict[str, SavedMethod]

    def read(self, label: str) -> Replicates:
        """A method's replicates, as they were stored but for rounding."""
        method, stored = self.methods[label], np.arange(1, self.replicates + 1)
        events, first = np.full(len(stored), nan), np.array(method.events.split(), float)
        events[: len(first)] = first
        targets = []
        for name, target in method.targets.items():
            answered = np.setdiff1d(stored, np.array(target.failed.split(), np.int64))
            columns: dict[str, Floats] = {}
            for column in _ORDER:
                text = target.columns.get(column, "= nan")
                usual = _usual(column, columns, method) if text == "usual" else None
                columns[column] = _decoded(text, len(answered)) if usual is None else usual
            targets.append(Target(name, answered, columns))
        return Replicates(stored, np.full(len(stored), nan), events, targets)


class SavedRun(Spec):
    simstudy_baseline: Literal[1]
    seed: Annotated[int, Field(ge=0)]
    along: list[float] = []
    scenarios: Annotated[list[SavedScenario], Field(min_length=1)]


def is_baseline_file(path: Path) -> bool:
    """Whether it begins as one, even if a merge has left its marks further down."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return f'"{MARK}"'.encode() in file.read(200).replace(b"\0", b"")


def read_baseline_file(path: Path) -> SavedRun:
    """The file, with every column tried, so that damage shows before any replicate is run."""
    text = read_text(path)
    version = re.search(rf'"{MARK}":\s*(\d+)', text)
    if version and version[1] != "1":
        raise InputError(f"the baseline {path} was written by a newer simstudy; upgrade this one")
    try:
        saved = validate(SavedRun, json.loads(text))
        for scenario in saved.scenarios:
            for label in scenario.methods:
                scenario.read(label)
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        cause = "a merge left a conflict in it" if "\n<<<<<<< " in text else error
        raise DamagedBaseline(
            f"the baseline {path} is damaged ({cause}); restore it, or write it again with --update"
        ) from None
    return saved


def write_baseline_file(path: Path, store: Store, rows: Mapping[int, Sequence[Row]]) -> bool:
    """Write a finished run as a baseline, and say whether the file changed."""
    content = {
        MARK: 1,
        "seed": store.manifest.seed,
        "along": store.manifest.along,
        "scenarios": [
            {
                "values": scenario.values,
                "fingerprint": scenario.fingerprint,
                "settings": settings_of(scenario),
                "replicates": scenario.replicates,
                "methods": {
                    label: _method(store, scenario, label, rows[scenario.number])
                    for label in scenario.methods
                },
            }
            for scenario in store.manifest.scenarios
        ],
    }
    text = json.dumps(content, indent=1, ensure_ascii=False) + "\n"
    if path.is_file() and read_text(path) == text:
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, text)
    return True


def settings_of(scenario: ScenarioRecord) -> str:
    """A hash of the methods' options, which tells apart scenarios that have the same content."""
    settings = [(label, m.options, m.alpha) for label, m in scenario.methods.items()]
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:12]


def _method(
    store: Store, scenario: ScenarioRecord, label: str, rows: Sequence[Row]
) -> dict[str, Any]:
    method = scenario.methods[label]
    held = read_replicates(store, scenario.number, label, COMPARED)
    targets = {}
    for target in held.targets:
        own = (row for row in rows if (row.method, row.target) == (label, target.label))
        saved = SavedTarget(
            measures={row.measure: _in_brief(row) for row in own},
            failed=" ".join(map(str, np.setdiff1d(held.stored, target.replicate))),
            columns=_columns(target, method),
        )
        targets[target.label] = saved.model_dump(exclude_defaults=True)
    events = " ".join(f"{count:.0f}" for count in held.events[:_SAMPLES_KEPT])
    return {"alpha": method.alpha, "level": method.level, "events": events, "targets": targets}


def _in_brief(row: Row) -> str:
    """Rounded so that the last bits, in which machines differ, do not show."""
    return f"{round(row.value, 12):z.4g} ({round(row.mcse, 12):.2g})"


def _columns(target: Target, method: MethodRecord) -> dict[str, str]:
    texts: dict[str, str] = {}
    as_read: dict[str, Floats] = {}
    for name in _ORDER:
        values, usual = target[name], _usual(name, as_read, method)
        text = _encoded(values)
        if (
            usual is not None
            and not text.startswith("=")
            and is_same(name, values, usual, as_read["estimate"], LEAST_TOLERANCE / 2).all()
        ):
            texts[name], as_read[name] = "usual", usual
        else:
            texts[name], as_read[name] = text, _decoded(text, len(values))
    return {name: text for name, text in texts.items() if text != "= nan"}


def _usual(name: str, c: Mapping[str, Floats], method: MethodRecord | SavedMethod) -> Floats | None:
    """A column as the normal approximation gives it.

    These formulas are a part of the format. They must stay as they are, whatever the runner does.
    """
    z = critical_z(method.level)
    formulas = {
        "lower": lambda: c["estimate"] - z * c["se"],
        "upper": lambda: c["estimate"] + z * c["se"],
        "width": lambda: c["upper"] - c["lower"],
        "statistic": lambda: c["estimate"] / c["se"],
        "p_value": lambda: scipy.special.erfc(np.abs(c["estimate"] / c["se"]) / sqrt(2)),
        "rejected": lambda: 1.0 * (c["p_value"] <= method.alpha),
        "covered": lambda: 1.0 * ((c["lower"] <= c["truth"]) & (c["truth"] <= c["upper"])),
        "miss_low": lambda: 1.0 * (c["upper"] < c["truth"]),
        "miss_high": lambda: 1.0 * (c["lower"] > c["truth"]),
    }
    with np.errstate(all="ignore"):
        return formulas[name]() if name in formulas else None


def _encoded(values: Floats) -> str:
    missing = np.isnan(values)
    if missing.all():
        return "= nan"
    if (values == values[0]).all():
        return f"= {values[0]:z.10g}"
    if (missing | (values == 0) | (values == 1)).all():
        return "flags " + "".join(np.where(missing, "-", np.where(values == 1, "1", "0")))
    plain = np.where(missing, nan, values + 0.0)  # one NaN, and one zero
    rounded = (plain.view(np.uint64) + np.uint64(1 << 23)).astype(">u8")
    first_bytes = rounded.view(np.uint8).reshape(-1, 8)[:, :5]
    return "numbers " + base64.b64encode(first_bytes.tobytes()).decode()


def _decoded(text: str, count: int) -> Floats:
    form, _, body = text.partition(" ")
    if form == "=":
        return np.broadcast_to(float(body), count)
    if form == "flags":
        values = np.array([{"0": 0.0, "1": 1.0, "-": nan}[flag] for flag in body])
    elif form == "numbers":
        first_bytes = np.frombuffer(base64.b64decode(body, validate=True), np.uint8).reshape(-1, 5)
        values = np.pad(first_bytes, ((0, 0), (0, 3))).view(">f8").ravel().astype(np.float64)
    else:
        raise ValueError(f"a column begins with '{form[:20]}'")
    if len(values) != count:
        raise ValueError(f"a column has {len(values):,} values for {count:,} replicates")
    return values

"""An R function as an estimator, named as `file.R:function`.

The function takes the sample as a data frame, then its options. Its text travels with it, so a
worker needs R but not the file.
"""

import inspect
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.base import clock, spaces
from simstudy.base.errors import InputError, Undefined, unknown
from simstudy.base.fingerprint import digest
from simstudy.base.machine import MachineFault, is_to_blame
from simstudy.base.spaces import Source
from simstudy.base.usercode import UserFunction, find_file, read_source
from simstudy.plugins.r_results import from_r_result, plain
from simstudy.plugins.r_session import REnded, RError, Session, close_sessions, session_for
from simstudy.scenario.generator.table import Column, columns_of
from simstudy.survival.sample import Sample

_SOURCE_CALL = re.compile(r"""(?m)^[^#\n]*?\bsource\s*\(\s*(?:file\s*=\s*)?(["'])(.+?)\1\s*[,)]""")
_Supply = Callable[[Mapping[str, Any]], Mapping[str, Any]]
"""From R's request for a further sample to that sample."""


class RWarning(UserWarning):
    """A warning that R gave. `calls` are the lines of the user's files that led to it."""

    def __init__(self, message: str, calls: str = "") -> None:
        super().__init__(message)
        self.calls = calls


def find_r_function(reference: str, folder: Path) -> UserFunction:
    """Resolve `reference`, with its file relative to `folder`, and check that R can load it."""
    home, _, name = reference.rpartition(":")
    if not home or not name:
        raise InputError(f"'{reference}' should read file.R:function")
    path = find_file(home, folder)
    script = read_source(path)
    sourced: dict[str, Source] = {}
    _collect_sourced(script.text, (path.parent, folder, Path()), sourced)
    fingerprint = digest(name, script.text, *sorted((k, one.text) for k, one in sourced.items()))
    try:
        return UserFunction(reference, fingerprint, given=RFunction(name, script, sourced))
    except RError as error:
        raise InputError(f"{path}: {error}") from None


def _collect_sourced(text: str, folders: Sequence[Path], found: dict[str, Source]) -> None:
    """Each file that is sourced by a literal name, and those that they source."""
    for _, name in _SOURCE_CALL.findall(text.replace(";", "\n")):
        places = (folder / Path(name).expanduser() for folder in folders)
        path = next((place for place in places if place.is_file()), None)
        if path is not None and name not in found:
            found[name] = read_source(path.resolve())
            _collect_sourced(found[name].text, (*folders, path.parent), found)


class _Formal(inspect.Parameter):
    """A keyword whose name, such as `conf.level` or `lambda`, Python would not allow."""

    def __init__(self, name: str, default: Any) -> None:
        super().__init__("option", inspect.Parameter.KEYWORD_ONLY, default=default)
        self._in_r = name

    @property
    def name(self) -> str:
        return self._in_r


class RFunction:
    """Calls the function in its script's R, which is seeded from `rng` for every call."""

    def __init__(self, name: str, script: Source, sourced: Mapping[str, Source]) -> None:
        self._script, self._sourced = script, sourced
        self._key = digest(script, *sorted(sourced.items()))
        self.__name__ = name
        self.__doc__ = f"The R function {name} in {Path(script.path).name}."
        close_sessions(but=self._key)  # they were only asked for their functions' arguments
        session = session_for(self._key)
        with session.lock:
            formals = self._load(session)
        if not formals:
            raise RError(f"{name} should take the sample: function(data, ...)")
        self.takes_any = "..." in formals
        self.defaults = {
            name: plain(about).get("default", inspect.Parameter.empty)
            for name, about in list(formals.items())[1:]
            if name not in ("...", "rng")
        }

    @property
    def __signature__(self) -> inspect.Signature:
        kind = inspect.Parameter
        sample = kind("_sample", kind.POSITIONAL_ONLY)
        named = [_Formal(*pair) for pair in {**self.defaults, "rng": kind.empty}.items()]
        rest = [kind("_options", kind.VAR_KEYWORD)] if self.takes_any else []
        return inspect.Signature([sample, *named, *rest])

    def __call__(self, data: Sample, /, *, rng: np.random.Generator, **options: Any) -> Any:
        draw = options.pop("independent_sample", None)
        request = {
            "name": self.__name__,
            "sample": _for_r(data),
            "looks": _looks_for_r(data),
            "state": np.frombuffer(rng.bytes(4 * 624), "<i4"),
            "options": options,
            "setting": digest(self.__name__, options),
            "can_draw": draw is not None,
        }
        reply = self._answer(request, partial(_wanted, data, draw))
        for message in reply["warnings"]:
            warning = RWarning(" ".join(message.split()), reply["warned_at"] or "")
            warnings.warn(warning, stacklevel=2)
        return from_r_result(reply["value"])

    def _answer(self, request: Mapping[str, Any], supply: _Supply) -> Any:
        """R's reply. If R ends meanwhile, it is asked again, since it may have been killed."""
        session = session_for(self._key)
        spaces.report_use(session)
        drawn: list[Mapping[str, Any]] = []
        deaths = 0
        with session.lock:
            while True:
                self._prepare(session)
                try:
                    return _ask(session, request, supply, drawn)
                except REnded as ended:
                    deaths += 1
                    if is_to_blame(deaths, ended.status):
                        raise RError(str(ended)) from None

    def _prepare(self, session: Session) -> None:
        """Start R and load the script, unless that is done. It did load when the study was read."""
        deaths = 0
        while not session.knows(self.__name__):
            try:
                with clock.stopped():
                    self._load(session)
            except (RError, InputError) as error:
                deaths += 1
                if not isinstance(error, REnded) or is_to_blame(deaths, error.status):
                    raise MachineFault(f"{self._script.path} does not load: {error}") from None

    def _load(self, session: Session) -> dict[str, Any]:
        """Run the script. Returns the function's formal arguments."""
        session.start()
        request = {
            "name": self.__name__,
            "file": self._script.path,
            "text": self._script.text,
            "sourced": {name: [one.text, one.path] for name, one in self._sourced.items()},
        }
        (outcome,), (value,) = _ask(session, request, None, [])["value"]
        if outcome == "defined":
            raise RError(unknown("function", self.__name__, value))
        session.functions.add(self.__name__)
        session.files |= {
            one.path: one.hash or "" for one in (self._script, *self._sourced.values())
        }
        return dict(zip(*value, strict=True)) if value else {}


def _ask(
    session: Session,
    request: Mapping[str, Any],
    supply: _Supply | None,
    drawn: list[Mapping[str, Any]],
) -> dict[str, Any]:
    """R's reply, once it has had each further sample that it asks for: first those `drawn`."""
    reply, count = session.ask(request), 0
    while "wants_a_sample" in reply and supply is not None:
        try:
            if count == len(drawn):
                drawn.append(supply(reply))
        except Undefined as reason:
            drawn.append({"error": str(reason)})
        except BaseException:
            session.close()  # R is waiting in the middle of a call
            raise
        reply, count = session.ask(drawn[count]), count + 1
    if "error" in reply:
        error = RError(reply["error"].strip())
        if reply["failed_at"]:
            error.add_note(f"In R:\n{reply['failed_at']}")
        raise error
    return reply


def _wanted(
    data: Sample, draw: Callable[[], Sample] | None, wish: Mapping[str, Any]
) -> dict[str, Any]:
    """The sample that R asks for: a look, a cut of its own, or an independent one."""
    if wish["wants_a_sample"] == "independent" and draw is not None:
        return _for_r(draw())
    if wish["wants_a_sample"] == "look":
        sample = data.looks[int(wish["look"]) - 1]
    else:
        events = wish.get("events")
        sample = data.looks.cut(events=events and int(events), time=wish.get("time"))
    return _for_r(sample) | {"time": sample.looks.times[-1]}


def _looks_for_r(data: Sample) -> dict[str, Any]:
    looks = data.looks
    return {
        "times": np.array(looks.times, float),
        "dropouts": np.array(looks.dropouts, float),
        "planned_events": np.array(looks.planned_events, float),
    }


def _for_r(data: Sample) -> dict[str, Any]:
    columns, levels = columns_of(data, np.int32)
    return {
        "columns": {name: _column_for_r(values) for name, values in columns.items()},
        "dates": [name for name, values in columns.items() if values.dtype.kind == "M"],
        "levels": levels,
        "arms": data.arms,
    }


def _column_for_r(column: Column) -> Column:
    """Numbers as they are, dates as seconds since 1970, and anything else as text."""
    if column.dtype.kind == "M":
        return (column - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return column if column.dtype.kind in "if" else column.astype(str)

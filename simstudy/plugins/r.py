"""An R function as an estimator, named as `file.R:function`.

The function takes the sample as a data frame, then its options. Its text travels with it, so a
worker needs R but not the file.
"""

import inspect
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, unknown
from simstudy.base.text import read_text
from simstudy.base.usercode import UserFunction, digest, find_file
from simstudy.plugins.contract import MalformedResult
from simstudy.plugins.r_session import SESSION, RError
from simstudy.plugins.r_values import Named
from simstudy.plugins.results import Estimate
from simstudy.survival.sample import Sample

_SOURCE_CALL = re.compile(r"""(?m)^[^#\n]*?\bsource\s*\(\s*(?:file\s*=\s*)?(["'])(.+?)\1\s*[,)]""")
_KEYS = frozenset(field.name for field in fields(Estimate))


class RWarning(UserWarning):
    """A warning that R gave."""


def find_r_function(reference: str, folder: Path) -> UserFunction:
    """Resolve `reference`, with its file relative to `folder`, and check that R can load it."""
    home, _, name = reference.rpartition(":")
    if not home or not name:
        raise InputError(f"'{reference}' should read file.R:function")
    path = find_file(home, folder)
    text = read_text(path)
    sourced: dict[str, str] = {}
    _collect_sourced(text, (path.parent, folder, Path()), sourced)
    fingerprint = digest(name, text, *sorted(sourced.items()))
    script = {"key": fingerprint, "name": name, "file": path.name, "text": text, "sourced": sourced}
    try:
        return UserFunction(reference, fingerprint, given=RFunction(script))
    except RError as error:
        raise InputError(f"{path}: {error}") from None


def _collect_sourced(text: str, folders: Sequence[Path], found: dict[str, str]) -> None:
    """The text of each file that is sourced by a literal name, and of those that they source."""
    for _, name in _SOURCE_CALL.findall(text.replace(";", "\n")):
        places = (folder / Path(name).expanduser() for folder in folders)
        path = next((place for place in places if place.is_file()), None)
        if path is not None and name not in found:
            found[name] = read_text(path)
            _collect_sourced(found[name], (*folders, path.parent), found)


class _Formal(inspect.Parameter):
    """A keyword whose name, such as `conf.level` or `lambda`, Python would not allow."""

    def __init__(self, name: str, default: Any) -> None:
        super().__init__("option", inspect.Parameter.KEYWORD_ONLY, default=default)
        self._in_r = name

    @property
    def name(self) -> str:
        return self._in_r


class RFunction:
    """Calls the function in this process's R, which is seeded from `rng` for every call."""

    def __init__(self, script: Mapping[str, Any]) -> None:
        self.script = script
        self.__name__ = script["name"]
        self.__doc__ = f"The R function {script['name']} in {script['file']}."
        with SESSION.lock:
            SESSION.start()
            formals = self._load()
        if not formals:
            raise RError(f"{script['name']} should take the sample: function(data, ...)")
        self.takes_any = "..." in formals
        self.defaults = {
            name: _plain(about).get("default", inspect.Parameter.empty)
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

    def start(self) -> None:
        """Start R and load the script, unless that is done."""
        with SESSION.lock:
            SESSION.start()
            if self.script["key"] not in SESSION.loaded:
                self._load()

    def __call__(self, data: Sample, /, *, rng: np.random.Generator, **options: Any) -> Any:
        whole = {"subject": data.subject, "event": data.event, "arm": data.arm}
        columns = {"entry": data.entry, "time": data.time}
        columns |= {name: v.astype(np.int32) for name, v in whole.items() if v is not None}
        request = {
            "key": self.script["key"],
            "columns": {k: v for k, v in columns.items() if v is not None} | dict(data.covariates),
            "levels": data.levels,
            "arms": data.arms,
            "state": np.frombuffer(rng.bytes(4 * 624), "<i4"),
            "options": options,
        }
        with SESSION.lock:
            self.start()
            reply = _ask(request)
        for message in reply["warnings"]:
            warnings.warn(" ".join(message.split()), RWarning, stacklevel=2)
        return _plain(reply["value"])

    def _load(self) -> dict[str, Any]:
        """Run the script. Returns the function's formal arguments."""
        (outcome,), (value,) = _ask(self.script)["value"]
        if outcome == "defined":
            raise RError(unknown("function", self.script["name"], value))
        SESSION.loaded.add(self.script["key"])
        return dict(zip(*value, strict=True)) if value else {}


def _ask(request: Mapping[str, Any]) -> dict[str, Any]:
    reply = SESSION.ask(request)
    if "error" in reply:
        raise RError(reply["error"].strip())
    return reply


def _plain(value: Any, key: str | None = None) -> Any:
    """What R returned, as the dicts and lists that a Python estimator would return."""
    if not isinstance(value, Named):
        return [_plain(item) for item in value] if isinstance(value, list) else value
    if key in _KEYS and len(value.values) == 1:
        return value.values[0]  # such as estimate = coef(fit), which keeps the term's name
    if len(set(value.names)) < len(value.names):
        raise MalformedResult("the names in the R function's result repeat or are missing")
    result = {name: _plain(item, name) for name, item in zip(*value, strict=True)}
    if result.get("reject") != result.get("reject"):
        result |= {"reject": None, "failure": "reject is NA"}
    if isinstance(result.get("failure"), float):
        result["failure"] = None  # NA, in a data frame's column of reasons
    return result

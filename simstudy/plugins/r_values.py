"""Values to and from R, in R's own binary serialisation (version 2), so doubles stay exact.

Only bare vectors and lists travel. Each value is the pair of its names and its elements, as
r_server.R expects.
"""

import struct
from collections.abc import Mapping
from io import BytesIO
from math import nan
from typing import Any, NamedTuple

import numpy as np

from simstudy.base.errors import InputError

_LOGICAL, _INTEGER, _DOUBLE, _STRINGS, _LIST, _NULL = 10, 13, 14, 16, 19, 254
_UTF8_STRING = 9 | 8 << 12
_NA = -(2**31)
_HEADER = b"X\n" + struct.pack(">iii", 2, 0x040000, 0x020300)


class Named(NamedTuple):
    """A named list or vector. R lets names repeat or be empty."""

    names: list[str]
    values: list[Any]


def to_r(value: Any) -> bytes:
    """A mapping becomes a named list, and a sequence of like scalars a vector."""
    return _HEADER + _pair(value)


def from_r(serialised: bytes) -> Any:
    """A `Named`, a list, a scalar (for an unnamed vector of one), or None. NA becomes NaN."""
    return _unpaired(_read(BytesIO(serialised[len(_HEADER) :])))


def _vector(kind: int, length: int, body: bytes) -> bytes:
    return struct.pack(">ii", kind, length) + body


def _pair(value: Any) -> bytes:
    if isinstance(value, Mapping):
        names = _elements([str(key) for key in value])
        return _vector(_LIST, 2, names + _list(list(value.values())))
    return _vector(_LIST, 2, _elements(None) + _elements(value))


def _list(items: list[Any]) -> bytes:
    return _vector(_LIST, len(items), b"".join(map(_pair, items)))


def _elements(value: Any) -> bytes:
    if value is None:
        return struct.pack(">i", _NULL)
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "biuf":
        kind = {"bool": _LOGICAL, "int32": _INTEGER}.get(value.dtype.name, _DOUBLE)
        return _vector(
            kind, len(value), value.astype(">f8" if kind == _DOUBLE else ">i4").tobytes()
        )
    if isinstance(value, str | int | float | np.number | np.bool_):
        value = [value]
    if not isinstance(value, list | tuple | range | np.ndarray):
        raise InputError(f"a {type(value).__name__} cannot be passed to R")
    if all(isinstance(item, str) for item in value):
        encoded = [str(item).encode() for item in value]
        texts = [_vector(_UTF8_STRING, len(item), item) for item in encoded]
        return _vector(_STRINGS, len(texts), b"".join(texts))
    if all(isinstance(item, bool | np.bool_) for item in value):
        return _elements(np.array(value, bool))
    if all(isinstance(item, int | float | np.number) for item in value):
        return _elements(np.array(value, float))
    return _list(list(value))


def _read(stream: BytesIO) -> Any:
    """A vector as a list, and an R list as a tuple."""
    kind = stream.read(4)[3]
    if kind == _NULL:
        return None
    (length,) = struct.unpack(">i", stream.read(4))
    if kind == _DOUBLE:
        doubles = struct.unpack(f">{length}d", stream.read(8 * length))
        return [x if x == x else nan for x in doubles]
    if kind == _LOGICAL:
        flags = struct.unpack(f">{length}i", stream.read(4 * length))
        return [nan if flag == _NA else bool(flag) for flag in flags]
    if kind in (_STRINGS, _LIST):
        items = [_read(stream) for _ in range(length)]
        return items if kind == _STRINGS else tuple(items)
    return None if length < 0 else stream.read(length).decode(errors="replace")


def _unpaired(pair: tuple[Any, Any]) -> Any:
    names, elements = pair
    values = [_unpaired(item) for item in elements] if isinstance(elements, tuple) else elements
    if names is not None:
        return Named(names, values)
    return values[0] if isinstance(elements, list) and len(values) == 1 else values

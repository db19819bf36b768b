"""The bytes of a user's file, unpacked and within limits, and the libraries that read them."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Collection
from importlib import import_module
from pathlib import Path
from typing import Any

from simstudy.base.errors import InputError, require_choice
from simstudy.reading.settings import Settings

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 50_000_000
_PACKED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
_UNPACKERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def inner_name(file: Path) -> Path:
    """The name that tells the format: trial.csv for trial.csv.gz."""
    return file.with_suffix("") if file.suffix.lower() in _PACKED_SUFFIXES else file


def read_bytes(file: Path, limit: int | None) -> bytes:
    """The file as it is stored."""
    with file.open("rb") as stream:
        stored = stream.read(-1 if limit is None else limit + 1)
    if limit is not None and len(stored) > limit:
        raise InputError(f"larger than the limit of {limit:,} bytes")
    return stored


def unpacked(stored: bytes, limit: int | None) -> bytes:
    """What a file holds, if gzip, bzip2 or xz has packed it; otherwise the bytes themselves."""
    unpack = next((how for mark, how in _UNPACKERS.items() if re.match(mark, stored)), None)
    if unpack is None:
        return stored
    limit = limit or MAX_UNPACKED_BYTES
    content = io.BytesIO()
    try:
        with unpack(io.BytesIO(stored)) as stream:
            while piece := stream.read(1 << 20):
                content.write(piece)
                check_unpacked_size(content.tell(), limit)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"cannot be unpacked ({error}); is the copy complete?") from None
    return content.getvalue()


def check_unpacked_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"unpacks to more than the limit of {limit:,} bytes; save only the columns that are "
            "needed"
        )


def check_cell_count(rows: int, columns: int) -> None:
    """Refuse a table that a small file could describe, but that would not fit in memory."""
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows of {columns:,} columns are more than the limit of {MAX_CELLS:,} cells; "
            "save only the columns that are needed"
        )


def library(name: str) -> Any:
    """A module of the `files` extra."""
    try:
        return import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise InputError(
            f"reading this kind of file needs {package}: pip install {package}"
        ) from None


def chosen_table(kind: str, tables: Collection[str], settings: Settings) -> str:
    """The name of the table to read, of a file that can hold several of this `kind`."""
    if settings.sheet is not None:
        require_choice(kind, settings.sheet, tables)
        return settings.sheet
    if len(tables) > 1:
        advice = settings.remedy(
            f"choose one of its {kind}s with {settings.option('sheet')}",
            f"save one of its {kind}s in a file of its own",
        )
        raise InputError(f"{advice}: {', '.join(tables)}")
    return next(iter(tables))

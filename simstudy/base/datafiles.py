"""Noting the data files that a user's module reads as it loads."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from simstudy.base.loaded import code_hash
from simstudy.base.origins import is_in_a_site

LARGEST_BYTES = 100_000_000
_CODE = (".py", ".pyc", ".nbc")
_noting: list[dict[str, str] | None] = []


@contextmanager
def noted_in(hashes: dict[str, str] | None) -> Iterator[None]:
    """Within, each file that Python opens only to read it is hashed into `hashes`, by its path."""
    _install()
    _noting.append(hashes)
    try:
        yield
    finally:
        _noting.pop()


@cache
def _install() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if not _noting or event != "open" or (hashes := _noting[-1]) is None:
        return
    name, _, flags = arguments
    if isinstance(name, int) or flags & (os.O_WRONLY | os.O_RDWR):
        return
    with noted_in(None), suppress(OSError, ValueError):
        path = Path(os.fsdecode(name)).resolve()
        is_data = path.suffix not in _CODE and not is_in_a_site(path) and path.is_file()
        if is_data and 0 < path.stat().st_size <= LARGEST_BYTES:
            hashes.setdefault(str(path), code_hash(path.read_bytes()))

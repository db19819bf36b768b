"""How a command that writes a results folder ends when the machine stops it."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from simstudy.base.errors import InputError
from simstudy.base.signals import as_interrupt

_OF_THE_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.EPERM)


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """End cleanly on SIGTERM, and turn a full or read-only disk into a message."""
    try:
        with as_interrupt():
            yield
    except OSError as error:
        if error.errno not in _OF_THE_DISK:
            raise
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. What was stored is safe: once that is "
            "mended, the same command goes on from there."
        ) from None

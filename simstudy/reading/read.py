"""Reading a table from a file of any kind. docs/reference/tables.md says what is recognised."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.base import waiting
from simstudy.base.errors import InputError, unknown
from simstudy.reading import files, rfiles, typed
from simstudy.reading.cells import to_frame, without_codes
from simstudy.reading.delimited import read_delimited
from simstudy.reading.grid import Grid
from simstudy.reading.settings import DEFAULTS, Settings
from simstudy.reading.workbook import read_workbook

_UNREAD = (".xls", ".xlsb", ".ods", ".numbers", ".zip", ".tar", ".tgz", ".feather", ".json")


def read_table(path: str | PathLike[str], settings: Settings = DEFAULTS) -> pd.DataFrame:
    """The table in a file, indexed by the line or row on which each record stands.

    A column becomes numbers only if every cell is a number or missing; `columns.numbers` says what
    is wrong with any other. Text has the type `object`. A factor, or a column whose values all have
    labels, is categorical.

    The frame's `attrs` hold `source`, `settings`, `notes` (what the user should be told) and, by
    column, `remarks` (likewise), `titles` (its own label), `labels` (code to label) and `doubts`
    (why it has two readings). `twins` are the names that several columns have, which
    `columns.match_column` refuses.
    """
    file = Path(path).expanduser()
    return table_in(file, stored_bytes(file, settings), settings)


def stored_bytes(file: Path, settings: Settings) -> bytes:
    """The bytes of a file that exists and is within the limit."""
    if not file.exists():
        beside = sorted(other.name for other in file.parent.glob(f"*{file.suffix}"))
        raise InputError(f"in {file.parent.resolve()}: {unknown('file', file.name, beside)}")
    with naming(file):
        return files.read_bytes(file, settings.limit)


def table_in(
    file: Path, stored: bytes, settings: Settings, as_typed: Collection[str] = ()
) -> pd.DataFrame:
    """As `read_table`, from the file's bytes. The columns `as_typed` are left as text."""
    with naming(file):
        content = content_of(file, stored, settings)
        frame = to_frame(content, settings, as_typed) if isinstance(content, Grid) else content
        if frame.empty:
            raise InputError("the table has no rows")
    frame.attrs |= {"source": str(file), "settings": settings}
    return without_codes(frame, settings)


def content_of(
    file: Path, stored: bytes, settings: Settings, as_shown: bool = False
) -> Grid | pd.DataFrame:
    """The cells of a text file or workbook, or the table of a format whose columns have types.

    Args:
        as_shown: spell a workbook's numbers as their formats do.
    """
    suffix = files.inner_name(file).suffix.lower()
    if suffix in _UNREAD:
        raise InputError(f"{suffix} files are not read; save the table as CSV or xlsx")
    content = files.unpacked(stored, settings.limit)
    if suffix in (".xlsx", ".xlsm"):
        return read_workbook(content, settings, as_shown)
    if suffix in rfiles.SUFFIXES:
        return rfiles.read_r(content, settings)
    if settings.sheet is not None:
        raise InputError(f"{settings.option('sheet')} applies to workbooks and R's files only")
    if suffix in (".parquet", ".pq") or content[:4] == content[-4:] == b"PAR1":
        return typed.read_parquet(content)
    if suffix in typed.STATISTICAL:
        return typed.read_statistical(content, suffix, settings)
    return read_delimited(content, settings)


@contextmanager
def naming(file: Path) -> Iterator[None]:
    """Put the file's name before whatever goes wrong in reading it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def read_data(
    data: str | PathLike[str] | pd.DataFrame, settings: Settings, missing: object = None
) -> pd.DataFrame:
    """A file, or a copy of a user's DataFrame in the form that `read_table` gives.

    Args:
        missing: one code for a missing value or several, as a caller in Python gives them.
    """
    if missing is not None:
        settings = replace(settings, missing=tuple(map(str, several(missing))))
    if not isinstance(data, pd.DataFrame):
        with waiting.step("Reading the file"):
            return read_table(data, settings)
    for key in ("sheet", "encoding", "decimal"):
        if getattr(settings, key) is not None:
            raise InputError(f"'{key}' applies to a file, not to a DataFrame")
    if data.empty:
        raise InputError("the table has no rows")
    frame = typed.tidied(data)
    frame.attrs |= {"settings": settings}
    return without_codes(frame, settings)


def several(given: object) -> list[object]:
    """A list of what may be given as one value or as several."""
    return list(given) if isinstance(given, list | tuple | set | range | np.ndarray) else [given]

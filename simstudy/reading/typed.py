"""Tables whose columns have types already: DataFrames, Parquet, and SAS, Stata and SPSS files."""

import io
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from simstudy.base.errors import InputError
from simstudy.reading import files
from simstudy.reading.settings import Settings
from simstudy.reading.spelling import tidy

STATISTICAL = {
    ".sas7bdat": "sas7bdat",
    ".xpt": "xport",
    ".dta": "dta",
    ".sav": "sav",
    ".zsav": "sav",
}
_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")


def tidied(given: pd.DataFrame) -> pd.DataFrame:
    """A copy with tidy names and text. Text has the type `object`, in every version of pandas."""
    frame = given.rename(columns=lambda name: tidy(str(name)))
    repeated = frame.columns.duplicated()
    twins = set(frame.columns[repeated])
    frame = frame.loc[:, ~repeated].copy()
    frame.attrs = {"twins": twins}
    for name, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind not in "OSU":
            continue
        cells = [(tidy(cell) or None) if isinstance(cell, str) else cell for cell in column]
        column = pd.Series(cells, frame.index, object)
        column = column.where(column.notna(), None)
        is_numeric = pd.api.types.infer_dtype(column, skipna=True) in _NUMERIC
        frame[name] = column.astype(float) if is_numeric else column
    return frame


def from_file(given: pd.DataFrame) -> pd.DataFrame:
    """A library's reading of a file, tidied and with its rows numbered from 1."""
    frame = tidied(given.set_axis(pd.RangeIndex(1, len(given) + 1, name="row")))
    for name, column in frame.items():
        if column.dtype == "float32":
            frame[name] = _as_typed(column)
    frame.attrs |= {"notes": [], "remarks": {}, "labels": {}}
    return frame


def _as_typed(column: pd.Series) -> pd.Series:
    """Single precision holds 0.1 as 0.10000000149; take the decimal that was typed."""
    return pd.Series(column.to_numpy("float32").astype(str).astype(float), column.index)


def apply_labels(
    frame: pd.DataFrame, name: str, given: Mapping[float, str], settings: Settings
) -> None:
    """Make a column categorical if each of its values has a label, and remark on it if some do."""
    present = set(frame[name].dropna())
    words = {code: tidy(given[code]) for code in sorted(present) if code in given}
    if not words:
        return
    frame.attrs["labels"][name] = words
    if len(set(words.values())) == len(present):
        frame[name] = pd.Categorical(frame[name].map(words), list(words.values()))
    else:
        held = ", ".join(f"{code:g} '{word}'" for code, word in words.items())
        frame.attrs["remarks"][name] = (
            f"Column '{name}' is read as numbers, though some have labels: {held}. "
            f"List any missing-value code under {settings.option('missing')}."
        )


def read_parquet(content: bytes) -> pd.DataFrame:
    """The table in a Parquet file. An index of pandas is a column, if it has a name."""
    import pyarrow
    import pyarrow.parquet

    try:
        stored = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        about = stored.metadata
        files.check_cell_count(about.num_rows, about.num_columns)
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        files.check_unpacked_size(size, files.MAX_UNPACKED_BYTES)
        frame = stored.read(use_threads=False).to_pandas(use_threads=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"not a readable Parquet file ({error})") from None
    named = [name for name in frame.index.names if name is not None and name not in frame]
    return from_file(frame.reset_index(named) if named else frame)


def read_statistical(content: bytes, suffix: str, settings: Settings) -> pd.DataFrame:
    """The table in a file of SAS, Stata or SPSS, with its value labels as levels."""
    read = getattr(files.library("pyreadstat"), f"read_{STATISTICAL[suffix]}")
    with TemporaryDirectory() as folder:  # older versions of pyreadstat take only a path
        copy = Path(folder, f"table{suffix}")
        copy.write_bytes(content)
        try:
            given, about = read(str(copy), encoding=settings.encoding)
        except Exception as error:
            advice = settings.remedy(
                f"name its code page with {settings.option('encoding')}", "save it as UTF-8"
            )
            hint = f"; {advice}" if "cod" in str(error) else ""
            raise InputError(f"not a readable {suffix} file ({error}){hint}") from None
    frame = from_file(given)
    titles = about.column_names_to_labels.items()
    frame.attrs["titles"] = {tidy(name): tidy(title) for name, title in titles if title}
    for stored in given:
        name = tidy(stored)
        kind = about.readstat_variable_types[stored]
        if kind == "float" and frame[name].dtype.kind == "f":
            frame[name] = _as_typed(frame[name])
        if kind != "string" and stored in about.variable_value_labels:
            apply_labels(frame, name, about.variable_value_labels[stored], settings)
    return frame

"""A chunk: one Parquet file with a run of replicates of one method in one scenario.

Its name says all that resuming needs: SCENARIO-KEY-FIRST-LAST-CHECKSUM.parquet.
"""

import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.base.errors import InputError
from simstudy.base.text import write_whole
from simstudy.runner.rows import COLUMNS, Columns

if TYPE_CHECKING:
    import pyarrow as pa

_NAME = re.compile(r"(\d+)-([0-9a-f]+)-(\d+)-(\d+)-([0-9a-f]{8})\.parquet")


@dataclass(frozen=True)
class Chunk:
    path: Path
    scenario: int
    key: str
    replicates: range
    checksum: int

    def is_intact(self) -> bool:
        return zlib.crc32(self.path.read_bytes()) == self.checksum

    def read(self, columns: list[str] | None = None, only: range | None = None) -> "pa.Table":
        """The named columns, or all, of the replicates `only`, or of all.

        A column that is newer than the chunk reads as missing.
        """
        import pyarrow as pa
        import pyarrow.parquet as pq

        content = self.path.read_bytes()
        if zlib.crc32(content) != self.checksum:
            raise InputError(f"{self.path} is damaged; run the study again to redo that part")
        file = pq.ParquetFile(pa.BufferReader(content))
        names, held = list(columns or COLUMNS), set(file.schema_arrow.names)
        table = file.read([name for name in names if name in held], use_threads=False)
        if not held.issuperset(names):
            rows = file.metadata.num_rows
            table = pa.table({n: table[n] if n in held else _column(n, None, rows) for n in names})
        if only is None or only == self.replicates:
            return table
        start, stop = table["replicate"].to_numpy().searchsorted([only.start, only.stop])
        return table.slice(start, stop - start)


def list_chunks(folder: Path) -> list[Chunk]:
    """The chunks in `folder` by first replicate, the longest first among equals."""
    chunks = []
    for path in folder.glob("*.parquet"):
        if match := _NAME.fullmatch(path.name):
            scenario, key, first, last, checksum = match.groups()
            replicates = range(int(first), int(last) + 1)
            chunks.append(Chunk(path, int(scenario), key, replicates, int(checksum, 16)))
    return sorted(chunks, key=lambda chunk: (chunk.replicates.start, -chunk.replicates.stop))


def as_table(columns: Columns) -> "pa.Table":
    """A table with the store's schema. A column may be one value for all rows, or be left out."""
    import pyarrow as pa

    rows = len(columns["replicate"])
    return pa.table({name: _column(name, columns.get(name), rows) for name in COLUMNS})


def _column(name: str, values: Any, rows: int) -> "pa.Array":
    """Missing is NaN among numbers, and null among texts and lists such as `list<float64>`."""
    import pyarrow as pa

    kind = COLUMNS[name]
    item = kind.removeprefix("list<").removesuffix(">")
    arrow = pa.type_for_alias(kind) if item == kind else pa.list_(pa.type_for_alias(item))
    if values is None and kind == "float64":
        values = np.nan
    if values is None or np.isscalar(values):
        return pa.repeat(pa.scalar(values, arrow), rows)
    return pa.array(values, arrow, from_pandas=kind == "string")  # pandas 3 has NaN for no text


def write_chunk(
    folder: Path, scenario: int, key: str, replicates: range, table: "pa.Table"
) -> Chunk:
    """Write `table` whole or not at all, with `scenario` as its rows' scenario number."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = table.set_column(0, "scenario", pa.repeat(pa.scalar(scenario, pa.int64()), len(table)))
    buffer = pa.BufferOutputStream()
    texts = [name for name, kind in COLUMNS.items() if kind == "string"]
    pq.write_table(table, buffer, use_dictionary=texts, write_statistics=False)
    content = buffer.getvalue().to_pybytes()
    checksum = zlib.crc32(content)
    name = f"{scenario:05}-{key}-{replicates[0]:09}-{replicates[-1]:09}-{checksum:08x}.parquet"
    write_whole(folder / name, content)
    return Chunk(folder / name, scenario, key, replicates, checksum)


def gaps(wanted: range, held: Iterable[range]) -> list[range]:
    """The runs of `wanted` that none of `held` covers."""
    missing, start = [], wanted.start
    for run in sorted(held, key=lambda run: run.start):
        missing.append(range(start, min(run.start, wanted.stop)))
        start = max(start, run.stop)
    return [run for run in (*missing, range(start, wanted.stop)) if run]

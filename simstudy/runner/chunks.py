"""A chunk: one Parquet file with a run of replicates of one method in one scenario.

Its name says all that resuming needs: SCENARIO-KEY-FIRST-LAST-CHECKSUM.parquet.
"""

import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simstudy.base.errors import InputError
from simstudy.base.loaded import Loaded
from simstudy.base.text import write_whole
from simstudy.runner.arrays import from_table
from simstudy.runner.origins import Origin, as_json, from_json, pooled
from simstudy.runner.rows import COLUMNS, Columns
from simstudy.runner.runs import EVERY, within

if TYPE_CHECKING:
    import pyarrow as pa
    import pyarrow.parquet as pq

_NAME = re.compile(r"(\d+)-([0-9a-f]+)-(\d+)-(\d+)-([0-9a-f]{8})\.parquet")
_ORIGINS = b"simstudy.origins"


class Header(NamedTuple):
    """What a chunk says of itself. `size` is in bytes."""

    columns: tuple[str, ...]
    rows: int
    size: int
    origins: list[Origin]


@dataclass(frozen=True)
class Chunk:
    """`versions` are its manifest's, which is all that format 1 recorded of a chunk's origin."""

    path: Path
    scenario: int
    key: str
    replicates: range
    checksum: int
    versions: Mapping[str, str] = field(default_factory=dict, compare=False)

    def is_intact(self) -> bool:
        return zlib.crc32(self.path.read_bytes()) == self.checksum

    @cached_property
    def header(self) -> Header:
        file, size = self._open()
        text = (file.metadata.metadata or {}).get(_ORIGINS)
        unrecorded = [Origin([self.replicates], Loaded(packages=dict(self.versions)))]
        origins = unrecorded if text is None else from_json(text)
        return Header(tuple(file.schema_arrow.names), file.metadata.num_rows, size, origins)

    def read(self, columns: Sequence[str] | None = None, only: range | None = None) -> "pa.Table":
        """The named columns, or all, of the replicates `only`, or of all.

        A column that is newer than the chunk reads as missing.
        """
        import pyarrow as pa

        file, _ = self._open()
        names, held = list(columns or COLUMNS), set(file.schema_arrow.names)
        table = file.read([name for name in names if name in held], use_threads=False)
        rows = file.metadata.num_rows
        table = pa.table({n: table[n] if n in held else _column(n, None, rows) for n in names})
        if only is None or only == self.replicates:
            return table
        return rows_of(table, only)

    def _open(self) -> tuple["pq.ParquetFile", int]:
        import pyarrow as pa
        import pyarrow.parquet as pq

        content = self.path.read_bytes()
        if zlib.crc32(content) != self.checksum:
            raise InputError(f"{self.path} is damaged; run the study again to redo that part")
        return pq.ParquetFile(pa.BufferReader(content)), len(content)


class Slice(NamedTuple):
    """Some or all of a chunk's replicates."""

    chunk: Chunk
    replicates: range


def list_chunks(folder: Path, versions: Mapping[str, str] | None = None) -> list[Chunk]:
    """The chunks in `folder`, by first replicate."""
    chunks = []
    for path in folder.glob("*.parquet"):
        if match := _NAME.fullmatch(path.name):
            scenario, key, first, last, checksum = match.groups()
            run = range(int(first), int(last) + 1)
            chunks.append(Chunk(path, int(scenario), key, run, int(checksum, 16), versions or {}))
    return in_order(chunks)


def in_order(chunks: Iterable[Chunk]) -> list[Chunk]:
    """By first replicate, and the longest first among equals."""
    return sorted(chunks, key=lambda chunk: (chunk.replicates.start, -chunk.replicates.stop))


def slices(chunks: Iterable[Chunk], wanted: Sequence[range] = (EVERY,)) -> list[Slice]:
    """Each of the `wanted` replicates that the chunks hold, once and in order.

    Chunks overlap after a kill during compaction, and among shards.
    """
    found, start = [], 1
    for chunk in in_order(chunks):
        new = range(max(start, chunk.replicates.start), chunk.replicates.stop)
        found += [Slice(chunk, run) for run in within(new, wanted)]
        start = max(start, new.stop)
    return found


def rows_of(table: "pa.Table", replicates: range) -> "pa.Table":
    """Those of a chunk's rows that belong to a run of replicates."""
    numbers = from_table(table.select(["replicate"]))["replicate"]
    start, stop = numbers.searchsorted([replicates.start, replicates.stop]).tolist()
    return table.slice(start, stop - start)


def origins_of(parts: Iterable[Slice]) -> list[Origin]:
    return pooled(origin.cut_to(run) for chunk, run in parts for origin in chunk.header.origins)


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
    if values is None:
        return pa.nulls(rows, arrow)
    if np.isscalar(values):
        return pa.repeat(pa.scalar(values, arrow), rows)
    return pa.array(values, arrow, from_pandas=kind == "string")  # pandas 3 has NaN for no text


def write_chunk(
    folder: Path,
    scenario: int,
    key: str,
    replicates: range,
    table: "pa.Table",
    origins: Sequence[Origin] = (),
    durable: bool = False,
) -> Chunk:
    """Write `table` whole or not at all, with `scenario` as its rows' scenario number."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = table.set_column(0, "scenario", pa.repeat(pa.scalar(scenario, pa.int64()), len(table)))
    table = table.combine_chunks().replace_schema_metadata({_ORIGINS: as_json(origins)})
    buffer = pa.BufferOutputStream()
    texts = [name for name, kind in COLUMNS.items() if kind == "string"]
    pq.write_table(table, buffer, use_dictionary=texts, write_statistics=False)
    content = buffer.getvalue().to_pybytes()
    checksum = zlib.crc32(content)
    name = f"{scenario:05}-{key}-{replicates[0]:09}-{replicates[-1]:09}-{checksum:08x}.parquet"
    write_whole(folder / name, content, durable)
    return Chunk(folder / name, scenario, key, replicates, checksum)

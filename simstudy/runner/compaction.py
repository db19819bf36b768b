"""Writing many chunks as few. A kill at any moment leaves every replicate in some chunk."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from simstudy.runner.chunks import Chunk, Slice, origins_of, write_chunk

# A reader holds one chunk at a time, so these bound its memory.
MOST_ROWS, MOST_BYTES = 200_000, 16_000_000
_ENOUGH_ROWS = 10_000  # to join such a chunk to others would cost more than it saves


def rewrite(folder: Path, scenario: int, key: str, parts: Sequence[Slice]) -> list[Chunk]:
    """Chunks in `folder` that hold `parts`, safe on the disk. Those that would not change stay."""
    chunks, is_written = [], False
    for group in _groups(parts):
        first = group[0].chunk
        run = range(group[0].replicates.start, group[-1].replicates.stop)
        place = first.path.parent, first.scenario, first.key, first.replicates
        if len(group) == 1 and place == (folder, scenario, key, run):
            chunks.append(first)
            continue
        import pyarrow as pa

        table = pa.concat_tables(chunk.read(first.header.columns, own) for chunk, own in group)
        origins = origins_of(group)
        chunks.append(write_chunk(folder, scenario, key, run, table, origins, durable=True))
        is_written = True
    if is_written:
        _flush_names(folder)
    return chunks


def remove(chunks: Iterable[Chunk], but: Iterable[Chunk] = ()) -> None:
    for path in {chunk.path for chunk in chunks} - {chunk.path for chunk in but}:
        with contextlib.suppress(FileNotFoundError):
            path.unlink()


def _groups(parts: Sequence[Slice]) -> Iterator[list[Slice]]:
    """Consecutive replicates with the same columns, up to the size of one chunk."""
    group: list[Slice] = []
    rows = size = 0
    for part in parts:
        header = part.chunk.header
        rows, size = rows + header.rows, size + header.size
        if group and not (_joins(part, group[-1]) and rows <= MOST_ROWS and size <= MOST_BYTES):
            yield group
            group, rows, size = [], header.rows, header.size
        group.append(part)
    if group:
        yield group


def _joins(part: Slice, last: Slice) -> bool:
    before, after = last.chunk.header, part.chunk.header
    is_next = part.replicates.start == last.replicates.stop
    are_small = max(before.rows, after.rows) < _ENOUGH_ROWS
    return is_next and are_small and after.columns == before.columns


def _flush_names(folder: Path) -> None:
    """So that a power cut cannot keep the removal of the old chunks, and lose the new ones."""
    with contextlib.suppress(OSError):  # Windows and some network drives cannot, and need not
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)

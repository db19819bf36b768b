"""earlier/N: a results folder as it stood before a change, and its reuse when that is undone."""

import os
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from simstudy.base.errors import InputError
from simstudy.runner.agreement import lost
from simstudy.runner.arrays import from_table
from simstudy.runner.chunks import Chunk, list_chunks, slices
from simstudy.runner.ledger import read_ledger
from simstudy.runner.lock import LEASE, LOCK
from simstudy.runner.manifest import Cell, Manifest, read_manifest
from simstudy.runner.migration import cells_by_key
from simstudy.runner.recheck import Recheck, methods_in_words
from simstudy.runner.runs import runs_of
from simstudy.runner.shards import share
from simstudy.runner.store import EARLIER, REPLICATES, Store, copy_numbers
from simstudy.runner.task import TIMED_OUT

_DISCARDED = ".fresh"


def keep_copy(folder: Path, chunks: Iterable[Chunk], fresh: bool) -> Path:
    """Make earlier/N a whole results folder. Chunks never change, so it can share their files."""
    earlier = folder / EARLIER
    partial = earlier / "unfinished"
    shutil.rmtree(partial, ignore_errors=True)
    (partial / REPLICATES).mkdir(parents=True)
    for chunk in chunks:
        try:
            os.link(chunk.path, partial / REPLICATES / chunk.path.name)
        except OSError:
            shutil.copy2(chunk.path, partial / REPLICATES)
    for path in folder.iterdir():
        if path.is_file() and path.name not in (LOCK, LEASE):
            shutil.copy2(path, partial)
    if fresh:
        (partial / _DISCARDED).touch()
    return partial.rename(earlier / str(max(copy_numbers(folder), default=0) + 1))


def copies(folder: Path) -> Iterator[Path]:
    """The folder's earlier states, the latest first, back to the last `--fresh`."""
    for number in sorted(copy_numbers(folder), reverse=True):
        copy = folder / EARLIER / str(number)
        if (copy / _DISCARDED).exists():
            return
        yield copy


def timed_out(chunks: Iterable[Chunk], before: Manifest, now: Manifest) -> list[range]:
    """The replicates that ran out of time under another limit than the present one."""
    if before.time_limit == now.time_limit:
        return []
    tables = (from_table(chunk.read(["replicate", "failure"])) for chunk in chunks)
    return runs_of(number for table in tables for number in lost(table, (TIMED_OUT,)))


def reuse(store: Store, copy: Path, recheck: Recheck, say: Callable[[str], None]) -> None:
    """Take from an earlier state what `store` lacks, if it passes the same recheck as any."""
    now = store.manifest
    lacking = {
        (number, label): runs
        for number, label in now.cell_keys()
        if (
            runs := store.missing(
                number, label, share(store.scenario(number).replicates, now.shard)
            )
        )
    }
    if not lacking:
        return
    try:
        before = read_manifest(copy)
    except InputError:  # the user may have removed part of it
        return
    cells, held = cells_by_key(before, now), defaultdict(list)
    for chunk in list_chunks(copy / REPLICATES, before.versions):
        if chunk.key in cells:
            held[cells[chunk.key]].append(chunk)
    labels = {cell[1] for cell, chunks in held.items() if slices(chunks, lacking.get(cell, []))}
    # A method is judged on all its scenarios, as it was when it was set aside.
    offered: dict[Cell, list[Chunk]] = {
        cell: intact
        for cell, chunks in held.items()
        if cell[1] in labels and (intact := [chunk for chunk in chunks if chunk.is_intact()])
    }
    ledger = read_ledger(copy)
    cleared = {cell: ledger.confirmed.get(store.key(*cell), []) for cell in offered}
    verdict = recheck.judge(offered, cleared, salvage=False)
    taken = []
    for cell in (cell for cell in offered if cell in lacking and cell not in verdict.stale):
        key = store.key(*cell)
        if store.take(*cell, offered[cell], timed_out(offered[cell], before, now)):
            store.ledger.add_time(key, ledger.timing_of(key))
            store.ledger.confirm(key, cleared[cell] + verdict.confirmed.get(cell, []))
            taken.append(cell[1])
    if taken:
        store.save_ledger()
        say(f"Reusing the results of {methods_in_words(taken)} from {copy}.")
        for note in verdict.notes:
            say(note)

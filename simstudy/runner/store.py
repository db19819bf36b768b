"""A results folder: its manifest, and its replicates one method and scenario at a time."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.base.errors import InputError
from simstudy.base.loaded import Loaded
from simstudy.runner.chunks import Chunk, as_table, in_order, list_chunks, slices, write_chunk
from simstudy.runner.compaction import remove, rewrite
from simstudy.runner.corrections import CORRECTIONS
from simstudy.runner.ledger import Ledger, read_ledger
from simstudy.runner.manifest import Manifest, ScenarioRecord, read_manifest
from simstudy.runner.origins import Origin
from simstudy.runner.rows import Columns
from simstudy.runner.runs import EVERY, gaps
from simstudy.runner.task import Timing

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

REPLICATES, EARLIER = "replicates", "earlier"
_MOST_LOOSE_CHUNKS = 200
_SAVE_SECONDS = 10


class Store:
    """Reads a results folder. To write one, get the store from `folder.claim`.

    A cell is one method in one scenario.
    """

    def __init__(
        self, folder: Path, manifest: Manifest | None = None, chunks: Iterable[Chunk] | None = None
    ) -> None:
        self._named, self._place = folder, folder.absolute()
        self._latest_copy = max(copy_numbers(folder), default=0)
        self.manifest = manifest or read_manifest(folder)
        self._chunks = _by_key(self._listed() if chunks is None else chunks)
        self._loose: Counter[str] = Counter()
        self._saved = time.monotonic()

    @property
    def folder(self) -> Path:
        """As it was named, unless a change of working directory has made that name another's."""
        with suppress(FileNotFoundError):  # the working directory may have been removed
            if self._named.absolute() == self._place:
                return self._named
        return self._place

    @property
    def as_opened(self) -> Path:
        """Where these results are now: under earlier/, if a later run has set them aside."""
        later = [number for number in copy_numbers(self.folder) if number > self._latest_copy]
        return self.folder / EARLIER / str(min(later)) if later else self.folder

    def _listed(self) -> list[Chunk]:
        return list_chunks(self.as_opened / REPLICATES, self.manifest.versions)

    @cached_property
    def ledger(self) -> Ledger:
        return read_ledger(self.as_opened)

    def scenario(self, number: int) -> ScenarioRecord:
        return self.manifest.scenarios[number - 1]

    def key(self, scenario: int, method: str) -> str:
        return self.scenario(scenario).methods[method].key

    def chunks(self, scenario: int, method: str) -> list[Chunk]:
        return in_order(self._chunks[self.key(scenario, method)])

    def timing(self, scenario: int, method: str) -> Timing:
        return self.ledger.timing_of(self.key(scenario, method))

    def missing(self, scenario: int, method: str, wanted: range | None = None) -> list[range]:
        """The runs of replicates that are not stored, of `wanted` or of all that were asked for."""
        if wanted is None:
            wanted = range(1, self.scenario(scenario).replicates + 1)
        return gaps(wanted, (chunk.replicates for chunk in self.chunks(scenario, method)))

    def tables(
        self, scenario: int, method: str, columns: list[str] | None, replicates: int | None = None
    ) -> Iterator["pa.Table"]:
        """The first `replicates`, or all that were asked for, a chunk at a time and each once."""
        stop = (self.scenario(scenario).replicates if replicates is None else replicates) + 1
        parts = slices(self.chunks(scenario, method), [range(1, stop)])[::-1]
        while parts:
            chunk, run = parts[-1]
            try:
                table = chunk.read(columns, run)
            except FileNotFoundError:  # it was compacted or set aside, or the directory changed
                self._find_again(chunk, [part.replicates for part in reversed(parts)])
                parts = slices(self.chunks(scenario, method), [range(run.start, stop)])[::-1]
                continue
            parts.pop()
            if len(table):
                yield table

    def _find_again(self, gone: Chunk, needed: Sequence[range]) -> None:
        listed = _by_key(self._listed())
        held = slices(listed[gone.key], needed)
        if gone in listed[gone.key] or sum(len(run) for _, run in held) < sum(map(len, needed)):
            raise InputError(f"{self.folder} has changed since it was opened; load it again")
        self._chunks[gone.key] = listed[gone.key]

    def rows(
        self,
        scenario: int,
        method: str,
        columns: list[str] | None = None,
        answers_to: str | None = None,
    ) -> "pd.DataFrame":
        """The rows of the replicates asked for, by replicate and in the order of the targets.

        Text columns are categorical. `columns` picks from `rows.COLUMNS`; `replicate` always comes.
        `answers_to` keeps the rows of one target that are not failures.
        """
        import pyarrow as pa
        import pyarrow.compute as pc

        names = None if columns is None else list(dict.fromkeys(["replicate", *columns]))
        read = names
        if names is not None and answers_to is not None:
            read = list(dict.fromkeys([*names, "target", "failure"]))
        tables = []
        for table in chain([as_table({"replicate": []})], self.tables(scenario, method, read)):
            if answers_to is not None:
                own = pc.equal(table["target"], answers_to)
                table = table.filter(pc.and_(own, table["failure"].is_null()))
            tables.append(table if names is None else table.select(names))
        return pa.concat_tables(tables).to_pandas(strings_to_categorical=True, use_threads=False)

    def add(
        self,
        scenario: int,
        method: str,
        replicates: range,
        columns: Columns,
        loaded: Loaded | None = None,
    ) -> None:
        """Store all the rows of a run of replicates, given by replicate, and what made them."""
        key, table = self.key(scenario, method), as_table({**columns, "method": method})
        origins = [Origin([replicates], loaded or Loaded(), len(CORRECTIONS))]
        self._chunks[key].append(
            write_chunk(self.folder / REPLICATES, scenario, key, replicates, table, origins)
        )
        self._loose[key] += 1
        if self._loose[key] >= _MOST_LOOSE_CHUNKS:
            self.compact(scenario, method)
        self._credit(origins)
        if time.monotonic() - self._saved > _SAVE_SECONDS:
            self.save_ledger()

    def take(
        self, scenario: int, method: str, chunks: Iterable[Chunk], without: Sequence[range] = ()
    ) -> set[Chunk]:
        """Copy the replicates that a cell lacks from another folder; returns the chunks used."""
        key = self.key(scenario, method)
        held = [chunk.replicates for chunk in self._chunks[key]]
        parts = slices(chunks, gaps(EVERY, [*held, *without]))
        copies = rewrite(self.folder / REPLICATES, scenario, key, parts)
        self._chunks[key] += copies
        self._credit(origin for chunk in copies for origin in chunk.header.origins)
        self.compact(scenario, method)
        return {part.chunk for part in parts}

    def compact(self, scenario: int, method: str) -> None:
        """Join a cell's small chunks."""
        key = self.key(scenario, method)
        self._loose[key] = 0
        if len(old := self._chunks[key]) > 1:
            self._chunks[key] = rewrite(self.folder / REPLICATES, scenario, key, slices(old))
            remove(old, but=self._chunks[key])

    def save_ledger(self) -> None:
        self.ledger.write(self.folder)
        self._saved = time.monotonic()

    def _credit(self, origins: Iterable[Origin]) -> None:
        if self.manifest.add_versions(origin.loaded.packages for origin in origins):
            self.manifest.write(self.folder)


def copy_numbers(folder: Path) -> list[int]:
    """Each N for which there is an earlier/N."""
    return [int(path.name) for path in (folder / EARLIER).glob("*") if path.name.isdecimal()]


def _by_key(chunks: Iterable[Chunk]) -> dict[str, list[Chunk]]:
    found = defaultdict(list)
    for chunk in chunks:
        found[chunk.key].append(chunk)
    return found

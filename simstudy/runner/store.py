"""A results folder: its manifest, and its replicates one method and scenario at a time."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.runner.chunks import Chunk, as_table, gaps, list_chunks, write_chunk
from simstudy.runner.manifest import Manifest, ScenarioRecord, read_manifest
from simstudy.runner.rows import Columns

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

REPLICATES = "replicates"


class Store:
    """Reads a results folder. To write one, get the store from `folder.claim`."""

    def __init__(self, folder: Path, manifest: Manifest | None = None) -> None:
        self.folder = folder
        self.manifest = manifest or read_manifest(folder)
        self._chunks: dict[str, list[Chunk]] = defaultdict(list)
        for chunk in list_chunks(folder / REPLICATES):
            self._chunks[chunk.key].append(chunk)

    def scenario(self, number: int) -> ScenarioRecord:
        return self.manifest.scenarios[number - 1]

    def chunks(self, scenario: int, method: str) -> list[Chunk]:
        held = self._chunks[self.scenario(scenario).methods[method].key]
        return sorted(held, key=lambda chunk: chunk.replicates.start)

    def missing(self, scenario: int, method: str, wanted: range | None = None) -> list[range]:
        """The runs of replicates that are not stored, of `wanted` or of all that were asked for."""
        if wanted is None:
            wanted = range(1, self.scenario(scenario).replicates + 1)
        return gaps(wanted, (chunk.replicates for chunk in self.chunks(scenario, method)))

    def tables(
        self, scenario: int, method: str, columns: list[str] | None, replicates: int | None = None
    ) -> Iterator["pa.Table"]:
        """The first `replicates`, or all that were asked for, a chunk at a time and each once."""
        start = 1
        stop = (self.scenario(scenario).replicates if replicates is None else replicates) + 1
        for chunk in self.chunks(scenario, method):
            if run := range(max(start, chunk.replicates.start), min(stop, chunk.replicates.stop)):
                if len(table := chunk.read(columns, run)):
                    yield table
                start = run.stop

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

    def add(self, scenario: int, method: str, replicates: range, columns: Columns) -> None:
        """Store all the rows of a run of replicates, given by replicate."""
        key = self.scenario(scenario).methods[method].key
        self._write(scenario, key, replicates, as_table({**columns, "method": method}))

    def take_from(self, other: "Store") -> list[Chunk]:
        """Copy what this store lacks from one of the same study; returns the damaged chunks."""
        damaged = []
        for scenario in self.manifest.scenarios:
            for label, method in scenario.methods.items():
                for chunk in other.chunks(scenario.number, label):
                    if not chunk.is_intact():
                        damaged.append(chunk)
                        continue
                    for run in self.missing(scenario.number, label, chunk.replicates):
                        self._write(scenario.number, method.key, run, chunk.read(None, run))
        return damaged

    def _write(self, scenario: int, key: str, replicates: range, table: "pa.Table") -> None:
        chunk = write_chunk(self.folder / REPLICATES, scenario, key, replicates, table)
        self._chunks[key].append(chunk)

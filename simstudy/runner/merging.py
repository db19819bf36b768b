"""Joining shards, which are held to the same rule as any stored results."""

import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from simstudy.base import waiting
from simstudy.base.errors import InputError
from simstudy.base.loaded import Loaded
from simstudy.runner.chunks import Chunk, list_chunks
from simstudy.runner.engine import Engine
from simstudy.runner.manifest import FILE_NAME, Cell, read_manifest
from simstudy.runner.migration import cells_by_key
from simstudy.runner.origins import changes, in_words
from simstudy.runner.progress import Progress
from simstudy.runner.recheck import Verdict
from simstudy.runner.resolve import manifest_of
from simstudy.runner.shards import what_is_missing
from simstudy.runner.store import REPLICATES, Store
from simstudy.study.document import Document
from simstudy.study.load import resolve

_SCENARIOS_CHECKED = 5


def open_shard(folder: Path, progress: Progress) -> Store:
    """A shard without its damaged chunks."""
    manifest, intact = read_manifest(folder), []
    listed = list_chunks(folder / REPLICATES, manifest.versions)
    for chunk in waiting.counted(listed, "Verifying the stored files"):
        if chunk.is_intact():
            intact.append(chunk)
        else:
            progress.say(f"{chunk.path} is damaged, and is left out.")
    return Store(folder, manifest, intact)


def join(shards: Sequence[Store], merged: Store) -> None:
    """Copy what `merged` lacks, and refuse to call it whole if it is not."""
    others = [shard for shard in shards if shard.folder.resolve() != merged.folder.resolve()]
    for cell, key in waiting.counted(merged.manifest.cell_keys().items(), "Joining the shards"):
        used = merged.take(*cell, (chunk for shard in others for chunk in shard.chunks(*cell)))
        for shard in (shard for shard in others if not used.isdisjoint(shard.chunks(*cell))):
            merged.ledger.add_time(key, shard.timing(*cell))
    merged.save_ledger()
    for curves in (shard.folder / "true_curves.csv" for shard in others):
        if curves.is_file():
            shutil.copyfile(curves, merged.folder / curves.name)
    counts = {shard.manifest.shard[1] for shard in shards if shard.manifest.shard}
    if missing := what_is_missing(merged, counts.pop() if len(counts) == 1 else None):
        raise InputError(
            f"missing: {missing}. {merged.folder} holds the rest: merge again when they are done, "
            "or run the study on that folder to compute them here."
        )


def require_agreement(shards: Sequence[Store], out: Path, progress: Progress) -> None:
    """Refuse shards that other code made, or that give other results. `out` may hold some too."""
    stores = {shard.folder.resolve(): shard for shard in shards}
    if out.resolve() not in stores and (out / FILE_NAME).is_file():
        held = open_shard(out, progress)
        if held.manifest.cell_keys() == shards[0].manifest.cell_keys():
            stores[out.resolve()] = held
    if len(stores) < 2:
        return
    mixed = _mixed_versions(list(stores.values()))
    try:
        verdicts = _verdicts(list(stores.values()), progress)
    except InputError as error:
        if mixed:
            raise InputError(
                f"{mixed}, and the study cannot be run here to see whether that matters ({error}). "
                "Merge where it can, or run the shards again with the same versions."
            ) from None
        return
    stale = {folder: verdict.stale for folder, verdict in verdicts.items() if verdict.stale}
    if not stale:
        if mixed:
            count = sum(verdict.compared for verdict in verdicts.values())
            progress.say(f"{mixed}. {count:,} results were computed again here, and all agree.")
        return
    folder, why = next((folder, min(reasons.values())) for folder, reasons in stale.items())
    labels = {frozenset(cell[1] for cell in verdict.stale) for verdict in verdicts.values()}
    if mixed or len(labels) > 1:
        raise InputError(
            f"the shards do not agree. In {folder}, {why}. Run the study again on "
            f"{', '.join(map(str, stale))}: that redoes only what is stale. Then merge."
        )
    progress.say(f"The shards were made alike, but a run here would redo some of them: {why}.")


def _mixed_versions(stores: Sequence[Store]) -> str:
    """Which packages differ between the stores, in words. The user's own code must not."""
    first: dict[str, list[tuple[Path, Loaded]]] = defaultdict(list)
    words = ""
    for store in waiting.counted(stores, "Comparing the shards' versions"):
        for cell in store.manifest.cell_keys():
            seen = first[cell[1]]
            for loaded in (o.loaded for c in store.chunks(*cell) for o in c.header.origins):
                if any(loaded == earlier for _, earlier in seen):
                    continue
                for folder, earlier in (pair for pair in seen if pair[0] != store.folder):
                    made = f"{folder} and {store.folder} were made with different versions of"
                    if edited := changes(earlier.files, loaded.files):
                        raise InputError(
                            f"{made} {min(edited)}. Run both again, which redoes only what is "
                            "stale, and then merge."
                        )
                    if changed := changes(earlier.packages, loaded.packages):
                        words = words or f"{made} {in_words(changed)}"
                seen.append((store.folder, loaded))
    return words


def _verdicts(stores: Sequence[Store], progress: Progress) -> dict[Path, Verdict]:
    """Recheck each store here, on the same few scenarios."""
    folder, stored = stores[0].folder, stores[0].manifest
    content = {key: value for key, value in stored.study.items() if key not in ("expect", "tables")}
    study = resolve(Document(content), (folder / (stored.folder or ".")).resolve())
    cells = cells_by_key(stored, manifest_of(study, folder))
    if any(cells.get(key) != cell for cell, key in stored.cell_keys().items()):
        raise InputError("its files have changed since")
    recheck = Engine(study, None, None, progress).recheck
    return {store.folder: recheck.judge(held) for store in stores if (held := _checked(store))}


def _checked(store: Store) -> dict[Cell, list[Chunk]]:
    numbers = np.linspace(1, len(store.manifest.scenarios), _SCENARIOS_CHECKED).round()
    cells = (cell for cell in store.manifest.cell_keys() if cell[0] in numbers)
    return {cell: chunks for cell in cells if (chunks := store.chunks(*cell))}

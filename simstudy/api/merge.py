"""Joining the shards of a run."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from simstudy.api.results import Folder, Results
from simstudy.api.run import writing
from simstudy.base.errors import InputError
from simstudy.runner.folder import claim
from simstudy.runner.progress import Progress
from simstudy.runner.resolve import relative
from simstudy.runner.shards import common_manifest, what_is_missing
from simstudy.runner.store import Store


def merge(shards: Iterable[Folder], *, out: Folder | None = None, report: bool = True) -> Results:
    """Copy the shards' replicates into one folder, by default results/<name>, and summarise it.

    If any are missing, the error names them. The folder then keeps what there is, so that another
    `merge`, or a `run` on it, need only add the rest.
    """
    folders = [shards] if isinstance(shards, str | os.PathLike) else list(shards)
    if not folders:
        raise InputError("name the shards' folders")
    stores = [Store(Path(folder)) for folder in folders]
    manifest = common_manifest(stores)
    folder = Path("results", manifest.name) if out is None else Path(out)
    if manifest.folder is not None:
        manifest.folder = relative(stores[0].folder / manifest.folder, folder)
    counts = {store.manifest.shard[1] for store in stores if store.manifest.shard}
    say = Progress().say
    with writing(folder), claim(folder, manifest, say) as merged:
        for store in stores:
            if store.folder.resolve() == folder.resolve():
                continue
            for chunk in merged.take_from(store):
                say(f"{chunk.path} is damaged, and is left out.")
            if (store.folder / "true_curves.csv").is_file():
                shutil.copyfile(store.folder / "true_curves.csv", folder / "true_curves.csv")
        if missing := what_is_missing(merged, counts.pop() if len(counts) == 1 else None):
            raise InputError(
                f"missing: {missing}. {folder} holds the rest: merge again when they are done, "
                "or run the study on that folder to compute them here."
            )
        results = Results(merged)
        results.write_all(report)
    return results

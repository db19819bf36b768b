"""Joining the shards of a run."""

import os
from collections.abc import Iterable
from pathlib import Path

from simstudy.api.results import Folder, Results
from simstudy.base.errors import InputError
from simstudy.performance.own_measures import write_own_measures_of_merged
from simstudy.runner.folder import claim
from simstudy.runner.merging import join, open_shard, require_agreement
from simstudy.runner.progress import Progress
from simstudy.runner.resolve import relative
from simstudy.runner.shards import common_manifest
from simstudy.runner.writing import writing


def merge(shards: Iterable[Folder], *, out: Folder | None = None, report: bool = True) -> Results:
    """Copy the shards' replicates into one folder, by default results/<name>, and summarise it.

    A few of each shard's are computed again first, and shards that disagree are refused. If any
    are missing, the error names them. The folder then keeps what there is, so that another
    `merge`, or a `run` on it, need only add the rest.

    Examples:
        >>> for part in (1, 2):
        ...     _ = simstudy.run(study, out=f"part{part}", shard=(part, 2), **quietly)
        >>> merged = simstudy.merge(["part1", "part2"], out="whole", report=False)
        >>> merged.replicates["replicate"].nunique()
        20
    """
    folders = [shards] if isinstance(shards, str | os.PathLike) else list(shards)
    if not folders:
        raise InputError("name the shards' folders")
    teller = Progress(show=False)
    stores = [open_shard(Path(folder), teller) for folder in folders]
    manifest = common_manifest(stores)
    folder = Path("results", manifest.name) if out is None else Path(out)
    if manifest.folder is not None:
        manifest.folder = relative(stores[0].folder / manifest.folder, folder)
    with writing(folder):
        require_agreement(stores, folder, teller)
        with claim(folder, manifest, teller.say) as merged:
            join(stores, merged)
            write_own_measures_of_merged(merged, teller.say)
            results = Results(merged)
            results.write_all(report)
    return results

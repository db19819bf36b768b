"""Splitting a run for an array job, and joining the parts."""

import re
from collections.abc import Sequence
from itertools import chain, groupby

from simstudy.base.errors import InputError
from simstudy.runner.manifest import Manifest
from simstudy.runner.runs import joined, within
from simstudy.runner.store import Store

Shard = tuple[int, int]


def parse_shard(shard: str | Shard) -> Shard:
    """`I/K`, the Ith of K shards."""
    text = shard if isinstance(shard, str) else "/".join(map(str, shard))
    match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"a shard is I/K with I from 1 to K, such as 3/10, and not '{text}'")
    return int(match[1]), int(match[2])


def share(replicates: int, shard: Shard | None) -> range:
    """A shard's run of each scenario's replicates, so that all shards take about as long."""
    index, count = shard or (1, 1)
    return range((index - 1) * replicates // count + 1, index * replicates // count + 1)


def common_manifest(stores: Sequence[Store]) -> Manifest:
    """The manifest of the whole run, if the folders are all parts of one."""

    first = stores[0]
    for other in stores[1:]:
        if not _is_same_run(first.manifest, other.manifest):
            raise InputError(
                f"{first.folder} and {other.folder} are not shards of one run: they differ in "
                f"{_difference(first.manifest, other.manifest)}"
            )
    return first.manifest.model_copy(update={"shard": None, "versions": {}})


def _is_same_run(a: Manifest, b: Manifest) -> bool:
    counts = [[scenario.replicates for scenario in one.scenarios] for one in (a, b)]
    return counts[0] == counts[1] and a.cell_keys() == b.cell_keys()


def _difference(a: Manifest, b: Manifest) -> str:
    if a.seed != b.seed:
        return f"seed ({a.seed} and {b.seed})"
    if a.along != b.along:
        return "`along`"
    if a.library != b.library:
        return "the version of simstudy. Run the older shard again: that keeps what still holds"
    if [s.fingerprint for s in a.scenarios] != [s.fingerprint for s in b.scenarios]:
        return "their scenarios"
    if a.scenarios[0].replicates != b.scenarios[0].replicates:
        return f"replicates ({a.scenarios[0].replicates} and {b.scenarios[0].replicates})"
    return "their methods, or those methods' options or source code"


def what_is_missing(store: Store, shard_count: int | None = None) -> str | None:
    """The replicates that a store lacks, in words, with the shards that would hold them."""
    lacking = {
        scenario.number: sorted(
            {run for label in scenario.methods for run in store.missing(scenario.number, label)},
            key=lambda run: (run.start, run.stop),
        )
        for scenario in store.manifest.scenarios
    }
    parts = []
    for runs, group in groupby(lacking, key=lacking.__getitem__):
        numbers = list(group)
        if runs:
            spans = ", ".join(_span(run[0], run[-1]) for run in runs[:10])
            which = "scenarios" if len(numbers) > 1 else "scenario"
            parts.append(f"replicates {spans} of {which} {_span(numbers[0], numbers[-1])}")
    if not parts:
        return None
    words = "; ".join(parts[:10]) + (" and more" if len(parts) > 10 else "")
    if shard_count is None:
        return words
    total, holes = store.scenario(1).replicates, joined(chain(*lacking.values()))
    owners = [
        f"{index}/{shard_count}"
        for index in range(1, shard_count + 1)
        if (own := share(total, (index, shard_count))) and within(own, holes)
    ]
    return f"shard{'s' if len(owners) > 1 else ''} {', '.join(owners)} ({words})"


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"

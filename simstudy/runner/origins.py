"""What made a stored result. It is written into the chunk, and stays with those replicates."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from simstudy.base.loaded import Loaded
from simstudy.runner.runs import joined, within

Changes = dict[str, tuple[str, str]]
"""The earlier and the later version or hash, by name."""


@dataclass(frozen=True)
class Origin:
    """What the workers had loaded for some replicates, and how many `CORRECTIONS` there were."""

    replicates: list[range]
    loaded: Loaded
    corrections: int = 0

    def cut_to(self, run: range) -> "Origin":
        return replace(self, replicates=within(run, self.replicates))


def changes(earlier: Mapping[str, str], later: Mapping[str, str]) -> Changes:
    """Where two lists of versions or hashes contradict each other."""
    return {
        name: (old, later[name]) for name, old in earlier.items() if later.get(name, old) != old
    }


def in_words(changed: Changes) -> str:
    words = [f"{name} ({old} to {new})" for name, (old, new) in sorted(changed.items())]
    return ", ".join(words if len(words) <= 4 else [*words[:3], f"and {len(words) - 3} more"])


def pooled(origins: Iterable[Origin]) -> list[Origin]:
    """Join the origins that agree on all that both name; one may have imported more."""
    pools: list[Origin] = []
    for origin in (origin for origin in origins if origin.replicates):
        for index, pool in enumerate(pools):
            if pool.corrections == origin.corrections and _agree(pool.loaded, origin.loaded):
                pool.replicates.extend(origin.replicates)
                pools[index] = replace(pool, loaded=pool.loaded | origin.loaded)
                break
        else:
            pools.append(replace(origin, replicates=list(origin.replicates)))
    return [replace(pool, replicates=joined(pool.replicates)) for pool in pools]


def _agree(a: Loaded, b: Loaded) -> bool:
    return not changes(a.packages, b.packages) and not changes(a.files, b.files)


def as_json(origins: Iterable[Origin]) -> str:
    entries = [
        {
            "replicates": [[run[0], run[-1]] for run in origin.replicates],
            "packages": origin.loaded.packages,
            "files": origin.loaded.files,
            "corrections": origin.corrections,
        }
        for origin in origins
    ]
    return json.dumps(entries, sort_keys=True)


def from_json(text: bytes) -> list[Origin]:
    return [
        Origin(
            replicates=[range(first, last + 1) for first, last in entry["replicates"]],
            loaded=Loaded(packages=entry["packages"], files=entry["files"]),
            corrections=entry["corrections"],
        )
        for entry in json.loads(text)
    ]

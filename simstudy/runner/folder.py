"""Taking a results folder for a run: nothing stale is used, and nothing is destroyed."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from simstudy.base.errors import InputError
from simstudy.runner.chunks import Chunk, list_chunks, write_chunk
from simstudy.runner.manifest import FILE_NAME, Manifest, read_manifest
from simstudy.runner.store import REPLICATES, Store

EARLIER = "earlier"
TIMED_OUT = "no result within the time limit"
_LOCK = ".lock"
_CLUTTER = (_LOCK, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".gitignore")

Say = Callable[[str], None]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of `folder`. The system lets go of the lock when the process ends."""
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another run is writing to {folder}; wait for it, or choose another folder with --out"
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def claim(folder: Path, manifest: Manifest, say: Say, fresh: bool = False) -> Iterator[Store]:
    """Lock `folder`, set aside the chunks that `manifest` cannot use, and give its store."""
    _earlier_manifest(folder)  # refuse another's folder before putting a lock in it
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {folder}: {error.strerror}") from None
    with locked(folder):
        before = _earlier_manifest(folder)
        if before is not None:
            _tidy(folder, before, manifest, say, fresh)
        manifest.write(folder)
        (folder / REPLICATES).mkdir(exist_ok=True)
        yield Store(folder, manifest)


def _earlier_manifest(folder: Path) -> Manifest | None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder; choose another with --out")
    if (folder / FILE_NAME).exists():
        return read_manifest(folder)
    if any(path.name not in _CLUTTER and path.suffix != ".partial" for path in folder.glob("*")):
        raise InputError(
            f"{folder} is not empty, and is not a simstudy results folder (it has no "
            f"{FILE_NAME}); choose another with --out"
        )
    return None


def _tidy(folder: Path, before: Manifest, now: Manifest, say: Say, fresh: bool) -> None:
    for partial in (*folder.glob(".*.partial"), *(folder / REPLICATES).glob(".*.partial")):
        partial.unlink()
    numbers = {m.key: s.number for s in now.scenarios for m in s.methods.values()}
    intact = []
    for chunk in list_chunks(folder / REPLICATES):
        if chunk.is_intact():
            intact.append(chunk)
        else:
            (folder / "damaged").mkdir(exist_ok=True)
            chunk.path.replace(folder / "damaged" / chunk.path.name)
            say(f"{chunk.path} is damaged: it is moved to damaged/, and its replicates are redone.")
    new_limit = before.time_limit != now.time_limit
    stale = {c for c in intact if fresh or c.key not in numbers or (new_limit and _timed_out(c))}
    if stale:
        kept = _keep_copy(folder, intact)
        causes = "--fresh was given" if fresh else "; ".join(_changes(before, now))
        say(f"Recomputing what is stale: {causes}. The earlier results are kept in {kept}.")
    if stale or before.scenarios != now.scenarios:
        _drop_summaries(folder)
    for chunk in stale:
        chunk.path.unlink()
    if differing := [k for k, v in before.versions.items() if now.versions.get(k, v) != v]:
        say(
            f"The version of {', '.join(differing)} has changed; --fresh would redo stored results."
        )
    _renumber([chunk for chunk in intact if chunk not in stale], numbers)


def _drop_summaries(folder: Path) -> None:
    """Remove what was derived from the store, so that an interrupted run leaves no stale figure."""
    for name in DERIVED:
        (folder / name).unlink(missing_ok=True)


DERIVED = (
    "summary.csv", "summary_complete.csv", "scenarios.csv", "failures.csv", "verdicts.csv",
    "comparisons.csv", "baseline.csv", "moved.csv",
    "table.md", "table.tex", "table.csv", "report.html",
)  # fmt: skip


def _timed_out(chunk: Chunk) -> bool:
    failures = chunk.read(["failure"])["failure"].unique().drop_null().to_pylist()
    return any(TIMED_OUT in failure for failure in failures)


def _renumber(chunks: list[Chunk], numbers: dict[str, int]) -> None:
    """Give chunks their scenario's present number, and drop a twin that an interruption left."""
    held: dict[str, list[range]] = {}
    for chunk in sorted(chunks, key=lambda chunk: chunk.scenario != numbers[chunk.key]):
        runs = held.setdefault(chunk.key, [])
        is_twin = chunk.replicates in runs
        runs.append(chunk.replicates)
        if chunk.scenario != numbers[chunk.key] and not is_twin:
            number = numbers[chunk.key]
            write_chunk(chunk.path.parent, number, chunk.key, chunk.replicates, chunk.read())
        if chunk.scenario != numbers[chunk.key] or is_twin:
            chunk.path.unlink()


def _keep_copy(folder: Path, chunks: list[Chunk]) -> Path:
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
        if path.is_file() and path.name != _LOCK:
            shutil.copy2(path, partial)
    taken = [int(path.name) for path in earlier.iterdir() if path.name.isdecimal()]
    return partial.rename(earlier / str(max(taken, default=0) + 1))


def _changes(before: Manifest, now: Manifest) -> list[str]:
    """What differs between two studies, in words."""
    for what in ("seed", "library", "time_limit"):
        if getattr(before, what) != getattr(now, what):
            words = {"seed": "the seed", "library": "simstudy's own code"}
            return [f"{words.get(what, 'the time limit')} changed"]
    common = "common_random_numbers"
    if before.study.get(common, False) != now.study.get(common, False):
        return [f"{common} changed"]
    keys = {m.key for s in now.scenarios for m in s.methods.values()}
    present = {scenario.fingerprint: scenario for scenario in now.scenarios}
    causes = []
    for old in before.scenarios:
        new = present.get(old.fingerprint)
        if new is None:
            causes.append(f"scenario {old.number} changed or was removed")
            continue
        for label, method in old.methods.items():
            if label not in new.methods:
                causes.append(f"method '{label}' was removed")
            elif method.key not in keys:
                part = "options" if method.code == new.methods[label].code else "source code"
                causes.append(f"the {part} of method '{label}' changed")
    causes = list(dict.fromkeys(causes)) or ["it belongs to another study"]
    return causes if len(causes) <= 4 else [*causes[:3], f"and {len(causes) - 3} more changes"]

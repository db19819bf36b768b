"""Taking a results folder for a run: nothing stale is used, and nothing is destroyed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from simstudy.base import waiting
from simstudy.base.errors import InputError
from simstudy.runner import earlier
from simstudy.runner.chunks import Chunk, list_chunks, slices
from simstudy.runner.compaction import remove, rewrite
from simstudy.runner.ledger import Ledger, read_ledger
from simstudy.runner.lock import LEASE, LOCK, locked
from simstudy.runner.manifest import FILE_NAME, Cell, Manifest, read_manifest
from simstudy.runner.migration import cells_by_key
from simstudy.runner.quick_check import agrees_here
from simstudy.runner.recheck import Recheck, Verdict
from simstudy.runner.report_files import remove_report_files
from simstudy.runner.runs import EVERY, gaps
from simstudy.runner.shards import share
from simstudy.runner.store import REPLICATES, Store

DERIVED = (
    "summary.csv",
    "summary_complete.csv",
    "scenarios.csv",
    "failures.csv",
    "verdicts.csv",
    "comparisons.csv",
    "baseline.csv",
    "moved.csv",
    "along.csv",
    "wild.csv",
    "timing.csv",
    "own_measures.json",
    "table.md",
    "table.tex",
    "table.csv",
    "report.html",
)
_CLUTTER = (LOCK, LEASE, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".gitignore")

Say = Callable[[str], None]


@contextmanager
def claim(
    folder: Path, manifest: Manifest, say: Say, fresh: bool = False, recheck: Recheck | None = None
) -> Iterator[Store]:
    """Lock `folder`, set aside the chunks that `manifest` cannot use, and give its store.

    Without `recheck`, chunks are judged by their keys alone, and earlier/ is not reused.
    """
    _earlier_manifest(folder)  # refuse another's folder before putting a lock in it
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {folder}: {error.strerror}") from None
    with locked(folder):
        before, copies = _earlier_manifest(folder), list(earlier.copies(folder))
        if before is None:
            manifest.write(folder)
        (folder / REPLICATES).mkdir(exist_ok=True)
        kept = [] if before is None else _carry_over(folder, before, manifest, say, fresh, recheck)
        store = Store(folder, manifest, kept)
        if recheck is not None and not fresh:
            for copy in copies:
                earlier.reuse(store, copy, recheck, say)
        yield store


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


def _carry_over(
    folder: Path, before: Manifest, now: Manifest, say: Say, fresh: bool, recheck: Recheck | None
) -> list[Chunk]:
    """Make the folder `now`'s, and return its chunks. After a kill, the next run does the rest."""
    ledger, keys = read_ledger(folder), now.cell_keys()
    _remove_condemned(folder, ledger)
    intact = _intact_chunks(folder, before, say)
    cells = {} if fresh else cells_by_key(before, now)
    held: dict[Cell, list[Chunk]] = defaultdict(list)
    for chunk in (chunk for chunk in intact if chunk.key in cells):
        held[cells[chunk.key]].append(chunk)
    cleared = {cell: ledger.confirmed.get(keys[cell], []) for cell in held}
    adding = {cell: _lacking(now, cell, chunks) for cell, chunks in held.items()}
    verdict = Verdict()
    if recheck:
        is_finished = len(held) == len(keys) and not any(adding.values())
        timings = [ledger.timing_of(key) for key in keys.values()]
        if not (is_finished and agrees_here(recheck.study, held, cleared, timings)):
            verdict = recheck.judge(held, cleared, adding=adding)
    held = {cell: chunks for cell, chunks in held.items() if cell not in verdict.stale}
    late = {cell: earlier.timed_out(chunks, before, now) for cell, chunks in held.items()}
    causes = [*verdict.stale.values(), *["the time limit changed"] * any(late.values())]
    if any(chunk.key not in cells for chunk in intact):
        causes = ["--fresh was given"] if fresh else [*_changes(before, now, cells), *causes]
    if causes or (fresh and any(earlier.copies(folder))):
        copy = earlier.keep_copy(folder, intact, fresh)
    if causes:
        say(f"Recomputing what is stale: {_few(causes)}. The earlier results are kept in {copy}.")
    for note in verdict.notes:
        say(note)
    if causes or before.scenarios != now.scenarios:
        for name in DERIVED:  # so that an interrupted run leaves no stale figure
            (folder / name).unlink(missing_ok=True)
        remove_report_files(folder)
    ledger.keep_only({keys[cell] for cell in held})
    for cell, changes in verdict.confirmed.items():
        ledger.confirm(keys[cell], changes)
    ledger.condemned = [chunk.path.name for chunk in intact if cells.get(chunk.key) not in held]
    ledger.write(folder)
    _remove_condemned(folder, ledger)
    return _put_in_place(folder, now, held, late)


def _lacking(now: Manifest, cell: Cell, chunks: list[Chunk]) -> int:
    wanted = share(now.scenarios[cell[0] - 1].replicates, now.shard)
    return sum(map(len, gaps(wanted, (chunk.replicates for chunk in chunks))))


def _remove_condemned(folder: Path, ledger: Ledger) -> None:
    """They are listed first, since what a kill left of them might pass the next run's sample."""
    if names := set(ledger.condemned):
        remove(chunk for chunk in list_chunks(folder / REPLICATES) if chunk.path.name in names)
        ledger.condemned = []
        ledger.write(folder)


def _intact_chunks(folder: Path, before: Manifest, say: Say) -> list[Chunk]:
    for partial in (*folder.glob(".*.partial"), *(folder / REPLICATES).glob(".*.partial")):
        partial.unlink()
    intact, listed = [], list_chunks(folder / REPLICATES, before.versions)
    for chunk in waiting.counted(listed, "Verifying the stored files"):
        if chunk.is_intact():
            intact.append(chunk)
        else:
            (folder / "damaged").mkdir(exist_ok=True)
            chunk.path.replace(folder / "damaged" / chunk.path.name)
            say(f"{chunk.path} is damaged: it is moved to damaged/, and its replicates are redone.")
    return intact


def _put_in_place(
    folder: Path, now: Manifest, held: dict[Cell, list[Chunk]], without: dict[Cell, list[range]]
) -> list[Chunk]:
    """Compact each cell under its present number and key, and write the manifest."""
    kept, former, keys = [], [], now.cell_keys()
    for cell, chunks in waiting.counted(held.items(), "Tidying the stored files"):
        parts = slices(chunks, gaps(EVERY, without[cell]))
        placed = rewrite(folder / REPLICATES, cell[0], keys[cell], parts)
        remove((chunk for chunk in chunks if chunk.key == keys[cell]), but=placed)
        former += [chunk for chunk in chunks if chunk.key != keys[cell]]
        kept += placed
    now.add_versions(origin.loaded.packages for chunk in kept for origin in chunk.header.origins)
    now.write(folder)
    remove(former)  # a manifest of format 1 needed them until now
    return kept


def _changes(before: Manifest, now: Manifest, cells: dict[str, Cell]) -> list[str]:
    """What differs between two studies, in words. `cells` has the keys that are still of use."""
    if before.seed != now.seed:
        return ["the seed changed"]
    if before.along != now.along:
        return ["`along` changed"]
    common = "common_random_numbers"
    if before.study.get(common, False) != now.study.get(common, False):
        return [f"{common} changed"]
    present = {scenario.fingerprint: scenario for scenario in now.scenarios}
    causes = []
    for old in before.scenarios:
        new = present.get(old.fingerprint)
        for label, method in old.methods.items():
            if method.key in cells:
                continue
            if new is None:
                causes.append(f"scenario {old.number} changed or was removed")
            elif label not in new.methods:
                causes.append(f"method '{label}' was removed")
            else:
                same_code = method.code == new.methods[label].code
                is_edited = not same_code and method.options == new.methods[label].options
                part = "source code" if is_edited else "options"
                causes.append(f"the {part} of method '{label}' changed")
    return causes or ["it belongs to another study"]


def _few(causes: Iterable[str]) -> str:
    found = list(dict.fromkeys(causes))
    return "; ".join(
        found if len(found) <= 4 else [*found[:3], f"and {len(found) - 3} more changes"]
    )

"""The folder of an analysis. Only what an earlier analysis wrote, unchanged, is ever replaced."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy.base.errors import InputError
from simstudy.base.text import write_whole

RECORD = "analysis.json"
_KIND = "simstudy analysis"


def replace_analysis(
    folder: Path, files: Mapping[str, bytes], about: Mapping[str, Any], source: Path | None
) -> list[str]:
    """Put `files` and their record in place of the earlier analysis. Returns notes for the user."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out names a folder")
    ours, changed = _earlier_files(folder, source)
    for name in (*files, RECORD):
        path = folder / name
        if (path.exists() or path.is_symlink()) and name not in ours:
            why = (
                "has changed since it was written"
                if name in changed
                else "is not an earlier result"
            )
            why = "is the input" if _is_source(path, source) else why
            raise InputError(f"{path} {why} and would be overwritten; choose another --out")
    folder.mkdir(parents=True, exist_ok=True)
    for name in ours:
        (folder / name).unlink()
    hashes = {name: _hash(content) for name, content in files.items()}
    record = {"kind": _KIND, "format": 1, **about, "files": hashes}
    # The record goes first, so that whatever an interruption leaves is known to be ours.
    write_whole(folder / RECORD, json.dumps(record, indent=2, default=str) + "\n")
    for name, content in files.items():
        write_whole(folder / name, content)
    return [f"{folder / name} is from an earlier analysis, and is kept." for name in changed]


def remove_analysis(folder: Path, source: Path | None) -> bool:
    """Remove the unchanged files of an earlier analysis. Returns whether there was one."""
    ours = _earlier_files(folder, source)[0]
    for name in ours:
        (folder / name).unlink()
    return bool(ours)


def _earlier_files(folder: Path, source: Path | None) -> tuple[list[str], list[str]]:
    """The recorded files that may be replaced, the record last; and those that must be kept."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        hashes = dict(record["files"]) if record["kind"] == _KIND else None
    except (OSError, ValueError, KeyError, TypeError):
        hashes = None
    if hashes is None:
        return [], []
    present = [path for path in folder.iterdir() if path.name in hashes and path.is_file()]
    ours = [
        path.name
        for path in present
        if _hash(path.read_bytes()) == hashes[path.name] and not _is_source(path, source)
    ]
    return [*ours, RECORD], sorted(path.name for path in present if path.name not in ours)


def _is_source(path: Path, source: Path | None) -> bool:
    return source is not None and source.exists() and path.exists() and path.samefile(source)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

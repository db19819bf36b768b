"""What the tables of an outcome share: the scenarios' columns, and the command for a replay."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.base.csvfile import write_csv
from simstudy.runner.manifest import Manifest
from simstudy.study.values import cell

if TYPE_CHECKING:
    import pandas as pd


def scenario_frame(
    manifest: Manifest, rows: Iterable[Sequence[Any]], columns: Sequence[str]
) -> "pd.DataFrame":
    """Rows of a scenario's number and then `columns`, with the varied values put in between.

    Estimates made elsewhere may vary anything, such as `subjects`. Ours is then `subjects_`.
    """
    import pandas as pd

    names = [f"{name}_" if name in manifest.varied else name for name in columns]
    frame = pd.DataFrame(list(rows), columns=["scenario", *names])
    for position, path in enumerate(manifest.varied, 1):
        values = pd.Series({s.number: cell(s.values.get(path)) for s in manifest.scenarios})
        frame.insert(position, path, frame["scenario"].map(values))
    return frame


def write_frame(path: Path, frame: "pd.DataFrame", manifest: Manifest) -> None:
    """Write a `scenario_frame`. A varied 1 stays 1, though its column also holds 1.5."""
    import pandas as pd

    frame = frame.copy()
    for name in manifest.varied:
        values = {s.number: cell(s.values.get(name)) for s in manifest.scenarios}
        frame[name] = frame["scenario"].map(pd.Series(values, dtype=object))
    write_csv(path, frame)


def replay_command(
    folder: Path, manifest: Manifest, scenario: int, replicate: int, method: str | None
) -> str:
    """The command that reproduces a replicate; empty for estimates that were made elsewhere."""
    if manifest.seed is None:
        return ""
    place = f".{os.sep}{folder}" if str(folder).startswith("-") else str(folder)
    words = [
        "simstudy",
        "replay",
        place,
        "--scenario",
        str(scenario),
        "--replicate",
        str(replicate),
    ]
    if method is not None:
        words += ["--method", method]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

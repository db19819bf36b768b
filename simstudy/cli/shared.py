"""Arguments that several commands share, and how commands print."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    import pandas as pd

StudyArgument = Annotated[
    str, Argument(metavar="STUDY", help="A YAML file, or a shipped study's name.")
]
FolderArgument = Annotated[Path, Argument(metavar="DIR", help="A results folder.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The results folder; by default results/<name>.")
]
Replicates = Annotated[int | None, Option(metavar="N", help="In place of the study's.")]
Seed = Annotated[int | None, Option(metavar="S", help="In place of the study's.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Worker processes; by default all cores.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="The most for one method on one sample.")
]
Estimator = Annotated[
    str | None,
    Option(metavar="NAME", help="In place of the first method's: a built-in or file.py:function."),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="An option of the first method; repeat for more."),
]
Report = Annotated[bool, Option(help="Draw the figures and write report.html.")]


def options_of(settings: list[str] | None) -> dict[str, Any]:
    """The options that --set gives."""
    if not settings:
        return {}
    from simstudy.realdata.arguments import parse_settings

    return parse_settings(settings)


def print_frame(frame: "pd.DataFrame", digits: int = 4) -> None:
    """Print a table whole, in blocks of columns that fit, each led by the first."""

    def text(value: Any) -> str:
        if value is None or value != value:
            return ""
        if not isinstance(value, float):
            return str(value)
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"

    cells = frame.astype(object).map(text)
    width = shutil.get_terminal_size((120, 24)).columns
    sizes = {name: max(len(name), cells[name].str.len().max()) + 1 for name in cells}
    first, *others = cells.columns
    blocks: list[list[str]] = [[first]]
    for name in others:
        if len(blocks[-1]) > 1 and sum(map(sizes.__getitem__, [*blocks[-1], name])) > width:
            blocks.append([first])
        blocks[-1].append(name)
    print("\n\n".join(cells[block].to_string(index=False) for block in blocks))

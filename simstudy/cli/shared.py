"""Arguments that several commands share, and how commands print."""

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
Report = Annotated[bool, Option(help="Draw the figures and write report.html.")]


def print_frame(frame: "pd.DataFrame", digits: int = 4) -> None:
    """Print a table whole, with blanks for what is missing."""

    def text(value: Any) -> str:
        if value is None or value != value:
            return ""
        if not isinstance(value, float):
            return str(value)
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"

    print(frame.astype(object).map(text).to_string(index=False))

""".report.json: which files a report wrote and from what, so that stale ones can be removed."""

import zlib
from collections.abc import Collection
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from simstudy.base.text import write_whole

FILE_NAME = ".report.json"
FIGURES, TABLES = "figures", "tables"
_UNLISTED = (  # the figures of a release that kept no list
    *(f"{r}{kind}" for r in ("rejection", "coverage") for kind in ("", "_nested_loop", "_heat")),
    *("true_curves", "bias", "published", "zip", "p_values", "band_misses"),
)


class Picture(BaseModel):
    """A figure's page, as the report shows it. `call` draws it again."""

    model_config = ConfigDict(defer_build=True)

    name: str
    caption: str
    call: str

    @property
    def files(self) -> list[str]:
        return [f"{self.name}.png", f"{self.name}.pdf"]


class ReportFiles(BaseModel):
    """A file is listed before it is written, and has its checksum once it is whole.

    Attributes:
        tables: the names of the files in tables/.
        figures_from, page_from: hashes of what the figures and the page show.
        place: a hash of the folder's path, which is in the page's commands.
        made_by: a hash of the code that drew them.
        checksums: by each file's path within the results folder.
    """

    model_config = ConfigDict(defer_build=True)

    tables: list[str] = []
    pictures: list[Picture] = []
    figures_from: str = ""
    page_from: str = ""
    place: str = ""
    made_by: str = ""
    checksums: dict[str, int] = {}

    @property
    def figure_paths(self) -> list[str]:
        return [f"{FIGURES}/{name}" for picture in self.pictures for name in picture.files]

    @property
    def paths(self) -> list[str]:
        """Those of the tables' own files and the figures, within the results folder."""
        return [*(f"{TABLES}/{name}" for name in self.tables), *self.figure_paths]

    def write(self, folder: Path) -> None:
        write_if_changed(folder / FILE_NAME, self.model_dump_json(indent=1) + "\n")

    def note(self, folder: Path, name: str) -> None:
        self.checksums[name] = zlib.crc32((folder / name).read_bytes())

    def is_intact(self, folder: Path, name: str) -> bool:
        path = folder / name
        return path.is_file() and zlib.crc32(path.read_bytes()) == self.checksums.get(name)

    def remove_figures(self, folder: Path) -> None:
        """Users' own files in figures/ stay."""
        remove_named(folder / FIGURES, {name for p in self.pictures for name in p.files})
        self.pictures, self.figures_from, self.checksums = [], "", {}


def read_report_files(folder: Path) -> ReportFiles:
    """With no list to read, the figures are taken for those of a release that kept none."""
    try:
        return ReportFiles.model_validate_json((folder / FILE_NAME).read_bytes())
    except (OSError, ValueError):
        return ReportFiles(pictures=[Picture(name=name, caption="", call="") for name in _UNLISTED])


def remove_report_files(folder: Path) -> None:
    """Remove the figures and the tables' own files."""
    listed = read_report_files(folder)
    listed.remove_figures(folder)
    remove_named(folder / TABLES, listed.tables)
    ReportFiles().write(folder)


def remove_named(folder: Path, names: Collection[str]) -> None:
    """Remove these of a folder's own files, and any that was left half written."""
    for path in folder.glob("*"):
        if path.name in names or (path.name.startswith(".") and path.suffix == ".partial"):
            path.unlink(missing_ok=True)


def write_if_changed(path: Path, text: str) -> None:
    """A file that already holds `text` keeps its date, so that `make` and latexmk do nothing."""
    if not path.is_file() or path.read_bytes() != text.encode():
        write_whole(path, text)

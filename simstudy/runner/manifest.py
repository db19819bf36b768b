"""manifest.json: all that a reader needs to summarise a folder, with no study file or plug-in."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from simstudy.base.errors import InputError
from simstudy.base.text import read_text, write_whole

FORMAT_VERSION = 2
FILE_NAME = "manifest.json"
_AND = " and "

Cell = tuple[int, str]
"""A scenario's number and a method's label."""


class _Record(BaseModel):
    model_config = ConfigDict(defer_build=True, ser_json_inf_nan="strings")


class MethodRecord(_Record):
    """A method as it ran in one scenario. `key` names its chunks, and hashes its settings.

    Attributes:
        hypothesis: what the study states beside the options: `null_value`, `alternative`, `truth`.
        bounds: a sequential method's computed efficacy bounds; None at a look that has none.
    """

    key: str
    estimator: str
    options: dict[str, Any] = {}
    alpha: float
    level: float
    summary: str = ""
    code: str = ""
    hypothesis: dict[str, Any] = {}
    bounds: list[float | None] = []


class ScenarioRecord(_Record):
    """One scenario. `values` holds its `case` and its value of each varied path."""

    number: int
    values: dict[str, Any]
    replicates: int
    methods: dict[str, MethodRecord]
    fingerprint: str = ""
    content: dict[str, Any] = {}
    description: list[str] = []
    facts: dict[str, float | None] = {}


class Manifest(_Record):
    """The resolved study.

    Attributes:
        varied: the columns that tell scenarios apart: `case`, then the grid's paths.
        reference_method: what `relative_precision` compares with.
        compare: pairs of methods that are set side by side.
        expect: entries of `study.expect.Expectation`, those from CSV files included.
        tables: entries of `study.table.TableSpec`.
        defaults: by a method's label, the default options of its estimator and of those inside it.
        along: the times at which curves are judged.
        study: the study as it was written, and `source` its file's path or shipped name.
        folder: the way from the results to the folder of the study's files, for `replay`.
        shard: (I, K) in a folder that holds one shard of a run.
        library: in format 1, a hash of simstudy's source.
        versions: of the packages that made the stored results, gathered from the chunks.
    """

    program: str = "simstudy"
    format_version: int = FORMAT_VERSION
    name: str
    title: str = ""
    aims: str = ""
    notes: str = ""
    seed: int | None = None
    varied: list[str] = []
    scenarios: list[ScenarioRecord]
    reference_method: str | None = None
    compare: list[tuple[str, str]] = []
    expect: list[dict[str, Any]] = []
    tables: list[dict[str, Any]] = []
    defaults: dict[str, dict[str, dict[str, Any]]] = {}
    along: list[float] = []
    time_limit: float | None = None
    study: dict[str, Any] = {}
    source: str | None = None
    folder: str | None = None
    shard: tuple[int, int] | None = None
    library: str = ""
    versions: dict[str, str] = {}

    def cell_keys(self) -> dict[Cell, str]:
        return {(s.number, label): m.key for s in self.scenarios for label, m in s.methods.items()}

    def add_versions(self, packages: Iterable[Mapping[str, str]]) -> bool:
        """List these versions too; returns whether any is new."""
        before = dict(self.versions)
        for name, version in sorted({pair for own in packages for pair in own.items()}):
            known = self.versions.get(name, version).split(_AND)
            self.versions[name] = _AND.join(sorted({*known, version}))
        self.versions = dict(sorted(self.versions.items()))
        return self.versions != before

    def write(self, folder: Path) -> None:
        write_whole(folder / FILE_NAME, self.model_dump_json(indent=1) + "\n", durable=True)


def read_manifest(folder: Path) -> Manifest:
    """The manifest of a results folder, or a refusal that says why it is none."""
    path = folder / FILE_NAME
    if not path.is_file():
        problem = f"it has no {FILE_NAME}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a simstudy results folder: {problem}")
    try:
        content = json.loads(read_text(path))
    except ValueError:
        raise InputError(f"{path} is damaged, or is not simstudy's: it is not JSON") from None
    if not isinstance(content, dict) or content.get("program") != "simstudy":
        raise InputError(f"{folder} is not a simstudy results folder: {FILE_NAME} is another's")
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, which is newer than this simstudy's "
            f"({FORMAT_VERSION}); upgrade simstudy to open it"
        )
    try:
        return Manifest.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged: {where}: {first['msg']}") from None

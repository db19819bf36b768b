"""Finding the cells of a study among the chunks of a folder, of this format or of format 1.

Format 1 hashed simstudy's own source into each key, so its cells are matched by what the manifest
says of them. Their chunks are then written again under the present keys.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from simstudy.base.errors import InputError
from simstudy.base.spec import validate
from simstudy.runner.manifest import Cell, Manifest, MethodRecord, ScenarioRecord
from simstudy.study.grid import combinations
from simstudy.study.spec import MethodSpec, StudySpec

_CODE_FILE = re.compile(r"\.(py|r):", re.IGNORECASE)


def cells_by_key(before: Manifest, now: Manifest) -> dict[str, Cell]:
    """The cell of `now` that each key stands for, in a folder whose manifest is `before`."""
    cells = {key: cell for cell, key in now.cell_keys().items()}
    if before.format_version == 1 and now.format_version > 1 and _shared(before) == _shared(now):
        try:
            cells |= _matched(before, now)
        except InputError:  # such as a grid of functions, which a manifest cannot tell apart
            return cells
    return cells


def _shared(manifest: Manifest) -> object:
    """The settings that bear on every cell."""
    return manifest.seed, manifest.study.get("common_random_numbers", False), manifest.along


def _matched(before: Manifest, now: Manifest) -> dict[str, Cell]:
    unmatched: dict[str, dict[str, None]] = defaultdict(dict)
    for _, method, descriptions in _described(before):
        for description in descriptions:
            unmatched[description][method.key] = None
    cells: dict[str, Cell] = {}
    for cell, _, descriptions in _described(now):
        keys = (key for text in descriptions for key in unmatched[text] if key not in cells)
        if key := next(keys, None):
            cells[key] = cell
    return cells


def _described(manifest: Manifest) -> Iterator[tuple[Cell, MethodRecord, list[str]]]:
    """Each cell with some texts, any one of which only the same cell has."""
    points = combinations(validate(StudySpec, manifest.study))
    for scenario, point in zip(manifest.scenarios, points, strict=False):
        for label, method in scenario.methods.items():
            entry = point.content["methods"][label]
            yield (
                (scenario.number, label),
                method,
                [
                    json.dumps([design, label, analysis])
                    for design in _designs(scenario)
                    for analysis in _analyses(method, entry)
                ],
            )


def _designs(scenario: ScenarioRecord) -> list[str]:
    """The hash of a file is as it was in format 1; that of a module or a given function is not."""
    content = json.dumps(scenario.content)
    names_file = _CODE_FILE.search(content) or '"file":' in content
    return [scenario.fingerprint] if names_file else [scenario.fingerprint, content]


def _analyses(method: MethodRecord, entry: Any) -> list[Any]:
    """A method with its options as they were checked, and as they were written."""
    spec = validate(MethodSpec, entry if isinstance(entry, dict) else {"estimator": entry})
    written = spec.model_extra or {}
    judging = spec.model_dump(exclude={"estimator", "alpha", *written}, exclude_defaults=True)
    code = method.code if _CODE_FILE.search(method.estimator) else method.estimator
    return [[code, method.alpha, judging, sorted(o.items())] for o in (method.options, written)]

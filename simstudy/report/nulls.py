"""What each stored target was tested against, for the `*` of a table."""

from collections.abc import Collection, Mapping
from functools import cached_property
from math import nan
from typing import Any, NamedTuple

import numpy as np

from simstudy.base.spec import validate
from simstudy.plugins.null import no_effect
from simstudy.runner.store import Store
from simstudy.study.grid import combinations
from simstudy.study.spec import StudySpec


class Tested(NamedTuple):
    """`null_value` is NaN where there is none, or where it changes between replicates."""

    null_value: float
    joint: bool


class StoredNulls:
    """Reads null values from the rows. Those of format 1 hold none, so the study must tell."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def of(self, scenario: int, method: str, quantities: Mapping[str, str]) -> dict[str, Tested]:
        """The targets in `quantities`, which has each one's estimand, the main target first."""
        found = self._recorded(scenario, method, quantities)
        for position, (target, quantity) in enumerate(quantities.items()):
            if target not in found:
                found[target] = self._of_format_1(scenario, method, quantity, position == 0)
        return found

    def _recorded(self, scenario: int, method: str, targets: Collection[str]) -> dict[str, Tested]:
        found: dict[str, Tested] = {}
        columns = ["replicate", "target", "failure", "null_value", "joint"]
        for table in self._store.tables(scenario, method, columns):
            labels, joint = table["target"].to_numpy(), table["joint"].to_numpy()
            is_usable = table["failure"].is_null().to_numpy() & ~np.isnan(joint)
            for target in set(targets) - set(found):
                if (rows := is_usable & (labels == target)).any():
                    values = table["null_value"].to_numpy()[rows]
                    value = values[0] if (values == values[0]).all() else nan
                    found[target] = Tested(float(value), bool(joint[rows].any()))
            if len(found) == len(targets):
                break
        return found

    def _of_format_1(self, number: int, method: str, quantity: str, is_main: bool) -> Tested:
        scenario = self._store.scenario(number)
        record = scenario.methods[method]
        stated = self._stated(number, method) if is_main else None
        value = stated or no_effect(quantity)
        if value is None or record.estimator == "proportional_hazards":
            value = nan
        sharing = {"band": "multiplicity", "logrank": "adjust"}.get(record.estimator)
        is_shared = sharing is not None and record.options.get(sharing) != "none"
        return Tested(value, is_shared and len(scenario.content.get("arms") or ()) > 2)

    def _stated(self, number: int, method: str) -> float | None:
        entry = self._entries[number - 1].get(method) if self._entries else None
        stated = entry.get("null_value") if isinstance(entry, Mapping) else None
        return stated if isinstance(stated, int | float) else None

    @cached_property
    def _entries(self) -> list[Mapping[str, Any]]:
        """Each scenario's methods, with the changes that its case and the grid make."""
        study = self._store.manifest.study
        if not study.get("methods"):
            return []
        return [point.content["methods"] for point in combinations(validate(StudySpec, study))]

"""ledger.json: what runs have learnt of each cell besides its results, which never depend on it."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict

from simstudy.base.text import write_whole
from simstudy.runner.task import Timing

FILE_NAME = "ledger.json"


class Ledger(BaseModel):
    """The mappings go by the cell's key.

    Attributes:
        timing: how long the method's calls took.
        confirmed: the changes of version after which a wide sample gave the stored results.
        condemned: the names of stale chunks, while they are being removed.
    """

    model_config = ConfigDict(defer_build=True)

    timing: dict[str, tuple[int, float, float, int] | tuple[int, float, float]] = {}
    confirmed: dict[str, list[str]] = {}
    condemned: list[str] = []

    def timing_of(self, key: str) -> Timing:
        return Timing(*self.timing.get(key, ()))

    def add_time(self, key: str, more: Timing) -> None:
        held = self.timing_of(key)
        if more.calls:
            self.timing[key] = Timing(
                calls=held.calls + more.calls,
                seconds=held.seconds + more.seconds,
                squares=held.squares + more.squares,
                shared=held.shared + more.shared,
            )

    def confirm(self, key: str, changes: list[str]) -> None:
        if changes:
            self.confirmed[key] = sorted({*self.confirmed.get(key, ()), *changes})

    def keep_only(self, keys: set[str]) -> None:
        self.timing = {key: value for key, value in self.timing.items() if key in keys}
        self.confirmed = {key: value for key, value in self.confirmed.items() if key in keys}

    def write(self, folder: Path) -> None:
        if self.timing or self.confirmed or self.condemned:
            write_whole(folder / FILE_NAME, self.model_dump_json(exclude_defaults=True) + "\n")
        else:
            (folder / FILE_NAME).unlink(missing_ok=True)


def read_ledger(folder: Path) -> Ledger:
    """A ledger that is missing or damaged is an empty one."""
    try:
        return Ledger.model_validate_json((folder / FILE_NAME).read_bytes())
    except (OSError, ValueError):
        return Ledger()

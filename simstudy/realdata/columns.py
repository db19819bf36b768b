"""What a user says of a table's columns, and the way from that to a sample."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from simstudy.base.shipped import PACKAGE
from simstudy.reading.read import read_data, several
from simstudy.reading.settings import Settings
from simstudy.realdata.covariates import read_codes
from simstudy.realdata.named_columns import NamedColumns
from simstudy.realdata.prepare import columns_by_role, prepare
from simstudy.realdata.scale import Dating
from simstudy.survival.sample import Sample

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_EXAMPLE = PACKAGE / "realdata" / "leukaemia.csv"
_ROLES = ("time", "event", "arm", "entry", "origin", "subject", "cluster")


def file_of(data: Data) -> Path | None:
    """The file that is meant, if the data are no DataFrame."""
    if isinstance(data, pd.DataFrame):
        return None
    is_example = data in ("leukaemia", "leukemia") and not Path(data).is_file()
    return _EXAMPLE if is_example else Path(data).expanduser()


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The arguments that `analyze` and `new` share. `simstudy.analyze` describes each."""

    time: str = "time"
    event: str = "event"
    arm: str | None = None
    reference: object | None = None
    categorical: str | Sequence[str] | Mapping[str, object] = ()
    entry: str | None = None
    origin: str | None = None
    unit: str | None = None
    date_order: str | None = None
    subject: str | None = None
    cluster: str | None = None
    event_value: object = ()
    censored_value: object = ()
    competing_value: object = ()
    missing: object | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    @property
    def dating(self) -> Dating:
        return Dating(unit=self.unit, order=self.date_order)

    def read(self, data: Data) -> NamedColumns:
        """The table with the column of each role, ready to be told the covariates."""
        settings = Settings(sheet=self.sheet, encoding=self.encoding, decimal=self.decimal)
        frame = read_data(file_of(data) or data, settings, self.missing)
        roles = columns_by_role(frame, **{role: getattr(self, role) for role in _ROLES})
        return NamedColumns(frame, roles)

    def sample(self, named: NamedColumns, notes: list[str]) -> Sample:
        """The complete rows of all that `named` has gathered, with notes on how they were read."""
        codes = read_codes(
            named,
            events=several(self.event_value),
            censored=several(self.censored_value),
            competing=several(self.competing_value),
            categorical=self.categorical,
            reference=self.reference,
        )
        return prepare(named, codes, self.dating, notes)

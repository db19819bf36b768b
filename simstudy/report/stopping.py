"""The figures of sequential methods: who stopped at each look, and the trial's size by then."""

from typing import TYPE_CHECKING

import pandas as pd

from simstudy.report.cells import cells_of

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome

REASONS = ("efficacy", "futility")
AMOUNTS = ("events", "subjects", "duration")


def stopping_of(outcome: "Outcome") -> pd.DataFrame:
    """Cells with a `reason` and a `look`, and the means of `AMOUNTS`, which have neither.

    Any method with the targets `efficacy[K]` has them, so a user's own design is shown too.
    """
    cells = cells_of(outcome)
    pattern = rf"^(?P<reason>{'|'.join(REASONS)})\[(?P<look>[1-9][0-9]{{0,2}})\]$"
    cells = cells.join(cells["target"].astype(str).str.extract(pattern))
    is_stop = cells["reason"].notna() & (cells["measure"] == "rejection")
    is_amount = cells["target"].isin(AMOUNTS) & (cells["measure"] == "mean")
    is_sequential = is_stop.groupby([cells["scenario"], cells["method"]]).transform("any")
    cells = cells[(is_stop | is_amount) & is_sequential & cells["value"].notna()]
    return cells.assign(look=cells["look"].astype(float))

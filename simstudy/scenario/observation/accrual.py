"""When subjects join the study, in calendar time."""

from dataclasses import dataclass

import numpy as np

from simstudy.survival.sample import Floats


@dataclass(frozen=True, eq=False)
class Accrual:
    """By calendar time `times[k]`, the share `entered[k]` of the subjects has joined."""

    times: Floats
    entered: Floats

    def draw(self, uniform: Floats, in_order: bool) -> Floats:
        """Each subject's date; increasing, if the allocation follows the order of joining."""
        return self.date_by(np.sort(uniform) if in_order else uniform)

    def date_by(self, share: Floats) -> Floats:
        """The date by which a share of the subjects is expected."""
        if len(self.times) == 2:
            return share * self.times[1]
        return np.interp(share, self.entered, self.times)

    def share_by(self, date: Floats | float) -> Floats | float:
        """The share of the subjects that is expected by a date."""
        return np.interp(date, self.times, self.entered)

"""What a study would do, as tables and in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import nan
from statistics import fmean
from typing import TYPE_CHECKING, Any

import pandas as pd

from simstudy.base import waiting
from simstudy.planning.trial import Trial
from simstudy.study.load import Setting, Study
from simstudy.study.truths import true_curves
from simstudy.study.values import cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Description:
    """A study's scenarios, as tables and in words.

    Attributes:
        scenarios: the varied values, calibrated rates, expected censoring and true medians.
        truths: each method's targets with their true values, or why there is none.
        seconds: the expected time of the whole study on one core.
    """

    study: Study
    scenarios: pd.DataFrame
    truths: pd.DataFrame
    seconds: float

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Each arm's true survival curve, averaged over the population."""
        names, rows = true_curves(self.study)
        return pd.DataFrame(rows, columns=names)

    def figure(self) -> "Figure":
        """The true curves. Scenarios with the same curves share a panel."""
        from simstudy.report.plots.curves import true_curves_chart

        values = {each.number: each.values for each in self.study.settings}
        contents = {each.number: each.content for each in self.study.settings}
        return true_curves_chart(self.curves, values, contents).figure()

    def __repr__(self) -> str:
        return self.scenarios.to_string(index=False)

    def _repr_html_(self) -> str:
        return self.scenarios.to_html(index=False) + self.truths.to_html(index=False, na_rep="")


def description_of(study: Study, trials: Sequence[Trial]) -> Description:
    """Without trials, there are no true values of targets, and no time."""
    settings, spec = study.settings, study.spec
    replicates = len(settings) * (spec.precision.min if spec.precision else spec.replicates)
    return Description(
        study=study,
        scenarios=pd.DataFrame(
            _names(each) | each.scenario.facts()
            for each in waiting.counted(settings, "Describing the scenarios")
        ),
        truths=pd.DataFrame([_names(t.setting) | row for t in trials for row in t.targets]),
        seconds=fmean(trial.seconds for trial in trials) * replicates if trials else nan,
    )


def _names(setting: Setting) -> dict[str, Any]:
    return {"scenario": setting.number} | {path: cell(v) for path, v in setting.values.items()}

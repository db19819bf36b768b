"""From a real sample to a study's folder. Nothing is written until the study has been tried."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np

from simstudy.base import waiting
from simstudy.base.csvfile import write_csv
from simstudy.base.errors import InputError, Undefined
from simstudy.planning.like.covariates import plain_cohort
from simstudy.planning.like.likeness import compare, verdict
from simstudy.planning.like.study import Names, draft_study, privacy
from simstudy.realdata.findings import noting_warnings
from simstudy.scenario.hazards.keys import MAX_ARMS
from simstudy.study.load import load_study
from simstudy.survival.plots.likeness import plot_likeness
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyFromData:
    """What `new` wrote for a data set.

    Attributes:
        study: the YAML file.
        files: all that were written.
        is_alike: whether every observed curve is within what the study's samples show by chance.
        figure: the observed curves over the simulated ones.
        notes: how the data were read, what was fitted, and where the likeness fails.
    """

    study: Path
    files: tuple[Path, ...]
    is_alike: bool
    figure: "Figure"
    notes: list[str]

    def __repr__(self) -> str:
        return "\n".join([*self.notes, f"Wrote {', '.join(map(str, self.files))}."])


def write_study_like(
    data: Sample, terms: Sequence[str], folder: Path, names: Names, notes: list[str]
) -> StudyFromData:
    """Fit the models, draw samples from the study as it is written, and keep it in `folder`."""
    _refuse_what_no_scenario_draws(data)
    cohort = plain_cohort(data, terms)
    try:
        with waiting.step("Fitting the models"):
            draft = draft_study(cohort, names, notes)
    except Undefined as reason:
        raise Undefined(f"no model can be fitted to these data: {reason}") from None
    with TemporaryDirectory() as scratch:
        trial = Path(scratch)
        (trial / names.study_file).write_text(draft.text, encoding="utf-8")
        if draft.covariates is not None:
            write_csv(trial / names.covariate_file, draft.covariates)
        try:
            scenario = load_study(trial / names.study_file).settings[0].scenario
        except InputError as error:
            why = str(error).partition(", line ")[2].partition(": ")[2] or str(error)
            raise InputError(f"a study cannot hold the fitted model: {why}") from None
        comparisons = compare(cohort.sample, scenario.draw)
        figure = plot_likeness(comparisons)
        with noting_warnings(notes):
            figure.savefig(trial / names.figure_file, dpi=150)
        folder.mkdir(parents=True, exist_ok=True)
        written = (names.study_file, names.covariate_file, names.figure_file)
        files = [shutil.copyfile(trial / n, folder / n) for n in written if (trial / n).exists()]
    notes += verdict(comparisons)
    notes += [privacy(names)] * (draft.covariates is not None)
    return StudyFromData(
        study=files[0],
        files=tuple(files),
        is_alike=all(each.is_alike for each in comparisons),
        figure=figure,
        notes=notes,
    )


def _refuse_what_no_scenario_draws(data: Sample) -> None:
    if data.subject is not None and len(np.unique(data.subject)) < len(data):
        raise InputError(
            "some subjects have several rows, and a scenario draws neither covariates that change "
            "nor recurrent events; give one row for each subject, with the values at the start"
        )
    if data.cluster is not None:
        raise InputError(
            "no frailty is fitted, so the samples would have no clusters; leave out --cluster, and "
            "add a `frailty` with `cluster_size` to the study"
        )
    if len(data.arms) > MAX_ARMS:
        raise InputError(f"there are {len(data.arms)} arms, and a study may have {MAX_ARMS}")

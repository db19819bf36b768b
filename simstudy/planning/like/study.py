"""The fitted models together, as the text of a study."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from simstudy.planning.like.censoring import fit_censoring
from simstudy.planning.like.covariates import Cohort, covariate_table
from simstudy.planning.like.entry import fit_entry
from simstudy.planning.like.hazards import FEW_EVENTS, CauseModel, fit_cause
from simstudy.planning.like.methods import methods_for
from simstudy.planning.like.sections import Section, significant, yaml_text
from simstudy.planning.like.ties import recording_step, unrounded
from simstudy.planning.like.treatment import fit_treatment
from simstudy.survival.sample import Sample


@dataclass(frozen=True, kw_only=True)
class Names:
    """What the study calls itself, its files, and the data and columns that it comes from."""

    study: str
    study_file: str
    covariate_file: str
    figure_file: str
    source: str
    arm_column: str | None


@dataclass(frozen=True, kw_only=True)
class Draft:
    """The text of a study, and the table that it resamples, if it has covariates."""

    text: str
    covariates: pd.DataFrame | None


def draft_study(recorded: Cohort, names: Names, notes: list[str]) -> Draft:
    """Fit every model, and add to `notes` what each of them is."""
    data = recorded.sample
    step = recording_step(data)
    cohort = replace(recorded, sample=unrounded(data, step))
    causes = [fit_cause(cohort, k + 1, notes) for k in range(len(data.causes))]
    event = f"The event has {causes[0].sentence}."
    notes.append(event)
    competing = _competing(data, causes[1:])
    observation = [fit_censoring(cohort.sample, step, notes)]
    population = data
    if data.entry is not None and data.entry.any():
        entry = fit_entry(
            data, step, lambda t: np.exp(-sum(c.cumulative(t) for c in causes)), notes
        )
        observation.append(entry.section)
        population = entry.population
    if step is not None:
        words = f"Times are recorded in steps of {step:.4g}, which ties some."
        words += " Times of 0 count as one step." * bool(data.time.min() == 0)
        observation.append(Section(words, {"rounding": step}))
    notes += [section.comment for section in (competing, *observation) if section.comment]
    if data.event.sum() < FEW_EVENTS * (1 + len(data.design(recorded.terms).names)):
        notes.append(f"With {data.event.sum()} events, the fitted values are rough.")
    scenario = [
        Section("", {"n": len(data)}),
        _arms(population, causes[0], event, names),
        _covariates(recorded, causes[0], names),
        fit_treatment(population, notes),
        competing,
        *observation,
    ]
    after = [_cases(data, causes), methods_for(data, recorded.terms, step)]
    parts = (
        yaml_text(_heading(data, names)),
        f"scenario:\n{yaml_text(scenario, 2)}",
        yaml_text(after),
    )
    text = "\n".join(parts)
    return Draft(text=text, covariates=covariate_table(population) if data.covariates else None)


def _heading(data: Sample, names: Names) -> list[Section]:
    about = (
        f"Samples like {names.source}: {len(data)} subjects, with {data.event.sum()} events. "
        f"{names.figure_file} shows how alike they are. Every number below was fitted to those "
        "data, and may be changed."
    )
    if data.covariates:
        about += f" {privacy(names)}"
    keys = {
        "name": names.study,
        "aims": f"How do the methods behave on data like {names.source}?",
        "seed": 1,
    }
    precision = "The MCSE of a coverage of 0.95 is then 0.007."
    return [Section(about, keys), Section(precision, {"replicates": 1000})]


def privacy(names: Names) -> str:
    return (
        f"This folder holds patients' covariates, in {names.covariate_file}: protect it as you do "
        "the data. No other column is copied."
    )


def _arms(population: Sample, event: CauseModel, words: str, names: Names) -> Section:
    shares = significant(np.bincount(population.arm) / len(population), 8)
    arms: dict[str, Any] = {population.arms[0]: {"hazard": event.hazard}}
    for arm, share in zip(population.arms[1:], shares[1:], strict=True):
        arms[arm] = {"share": share, "log_hr": event.arms[arm]}
    if len(arms) > 1:
        words = f"The arms are those of '{names.arm_column}', the reference first. {words}"
    if population.covariates:
        words += " The hazard is that of a subject whose covariates are all zero."
    return Section(words, {"arms": arms})


def _covariates(cohort: Cohort, event: CauseModel, names: Names) -> Section:
    data = cohort.sample
    keys = {
        name: {
            "family": "resampled",
            "file": names.covariate_file,
            **({"levels": list(data.levels[name])} if name in data.levels else {}),
            "log_hr": event.covariates[name],
        }
        for name in data.covariates
    }
    if not keys:
        return Section("", {})
    words = ["Whole rows are drawn with replacement, so the covariates keep their correlations."]
    words += [f"{name} is {meaning}." for name, meaning in cohort.meanings.items()]
    return Section(" ".join(words), {"covariates": keys})


def _cause_labels(data: Sample) -> list[str]:
    """Those of the competing causes; a scenario keeps two words for itself."""
    return [
        f"code {cause}" if cause in ("event", "censored") else cause for cause in data.causes[1:]
    ]


def _competing(data: Sample, models: list[CauseModel]) -> Section:
    causes, words = {}, []
    for label, model in zip(_cause_labels(data), models, strict=True):
        arms = {arm: {"log_hr": effect} for arm, effect in model.arms.items()}
        keys = {"hazard": model.hazard, "log_hr": model.covariates, "arms": arms}
        causes[label] = {key: value for key, value in keys.items() if value}
        words.append(f"Competing cause '{label}' has {model.sentence}.")
    return Section(" ".join(words), {"competing": causes} if causes else {})


def _cases(data: Sample, causes: list[CauseModel]) -> Section:
    if len(data.arms) < 2:
        return Section("", {})
    none: dict[str, Any] = {f"arms.{arm}.log_hr": 0 for arm in data.arms[1:]}
    paths = ["covariates.{name}.log_hr"]
    paths += ["competing.{cause}.log_hr.{name}"] * (len(causes) - 1)
    for path, label, model in zip(paths, ["", *_cause_labels(data)], causes, strict=True):
        if label and model.arms:
            none[f"competing.{label}.arms"] = None
        for name, effect in model.covariates.items():
            if isinstance(effect, dict):
                none[path.format(cause=label, name=name)] = effect[data.arms[0]]
    words = (
        "With no effect, every arm has the reference's hazards; who is treated and who is censored "
        "stay as fitted. The fitted effect is an estimate: to plan a study, put the effect that "
        "matters under `arms`."
    )
    return Section(words, {"cases": {"as fitted": {}, "no effect": none}})

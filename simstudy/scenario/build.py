"""From the mapping under `scenario:` to a `Scenario`, by way of each topic in turn."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.base.fingerprint import digest
from simstudy.base.spec import validate
from simstudy.scenario.allocation import keys as allocation
from simstudy.scenario.allocation.calibration import calibrate_propensity
from simstudy.scenario.allocation.sentences import allocation_sentences
from simstudy.scenario.competing import keys as competing
from simstudy.scenario.competing.sentences import competing_sentences
from simstudy.scenario.covariates import keys as covariates
from simstudy.scenario.covariates.sentences import covariate_sentences
from simstudy.scenario.generator import keys as generator
from simstudy.scenario.hazards import keys as hazards
from simstudy.scenario.hazards.sentences import hazard_sentences
from simstudy.scenario.identity import canonical, identity
from simstudy.scenario.observation import keys as observation
from simstudy.scenario.observation.calibration import calibrate_observation
from simstudy.scenario.observation.sentences import observation_sentences
from simstudy.scenario.parameters import ByArm, check_by_arm, walk
from simstudy.scenario.process import Process
from simstudy.scenario.scenario import Designed, Scenario
from simstudy.scenario.topics import ScenarioSpec
from simstudy.scenario.userfiles import UserFiles

__all__ = ["Scenario", "ScenarioSpec", "build_scenario", "check_scenario"]
_TOPICS = (hazards, competing, covariates, allocation, observation)


def check_scenario(mapping: Mapping[str, Any], folder: Path) -> ScenarioSpec:
    """The validated keys, without the checks that need calibration.

    Files are relative to `folder`. The path of an `InputError` is relative to `mapping`.
    """
    spec = validate(ScenarioSpec, mapping)
    build = _process if spec.generator is None else generator.build
    with np.errstate(all="ignore"):
        build(spec, UserFiles(folder))
    return spec


def build_scenario(mapping: Mapping[str, Any], folder: Path) -> Scenario:
    """The scenario that a study would make of these keys, checked and calibrated.

    Args:
        mapping: what a study holds under `scenario`.
        folder: where the files that it names are looked for.

    Returns:
        A scenario: `draw(rng)` gives a `Sample`, and `truth(estimand)` a true value.

    Examples:
        >>> from pathlib import Path
        >>> arms = {"all": {"hazard": {"family": "exponential", "median": 12}}}
        >>> scenario = build_scenario({"n": 30, "arms": arms}, Path())
        >>> len(scenario.draw(np.random.default_rng(1)))
        30
        >>> round(scenario.truth(simstudy.Estimand("survival", time=24)), 6)
        0.25
    """
    spec, files = validate(ScenarioSpec, mapping), UserFiles(folder)
    if spec.generator is not None:
        return generator.build(spec, files)
    with np.errstate(all="ignore"):
        process, intercepts = calibrate_propensity(spec, _process(spec, files))
        process, dropout = calibrate_observation(spec, process)
    text = _identity(spec)
    return Designed(
        arms=process.arms,
        covariate_names=process.covariates.names,
        identity=text,
        fingerprint=digest(text, *files.contents),
        sentences=(
            *allocation_sentences(process, spec),
            *hazard_sentences(process, spec),
            *competing_sentences(spec, process.arms[0]),
            *covariate_sentences(spec),
            *dict.fromkeys(files.notes),
            *observation_sentences(spec, dropout, bool(spec.competing)),
        ),
        process=process,
        calibrated=intercepts | dropout,
    )


def _process(spec: ScenarioSpec, files: UserFiles) -> Process:
    """The process that the keys state, before any calibration."""
    for topic in _TOPICS:
        topic.check(spec)
    for path, value in walk(spec):
        if isinstance(value, ByArm):
            # A propensity is against the reference, which so has no value of its own.
            check_by_arm(value, list(spec.arms)[path[0] == "allocation" :], path)
    joint = covariates.build(spec, files)
    return Process(
        n=spec.n or 0,
        arms=tuple(spec.arms),
        covariates=joint,
        allocation=allocation.build(spec, joint),
        events=hazards.build(spec, joint, files),
        observation=observation.build(spec, joint, files),
        competing=competing.build(spec, joint, files),
    )


def _identity(spec: ScenarioSpec) -> str:
    content = canonical(spec)
    for topic in _TOPICS:
        topic.simplify(spec, content)
    return identity(content)

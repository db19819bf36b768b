"""The keys `covariates` and `correlation`."""

from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from simstudy.base.errors import InputError, unknown
from simstudy.base.spec import Number, Spec
from simstudy.reading.keys import TableKeys
from simstudy.scenario.covariates.coefficients import breaks_of
from simstudy.scenario.covariates.derived import Derived
from simstudy.scenario.covariates.distributions import Covariates, Marginal
from simstudy.scenario.covariates.families import (
    CovariateSpec,
    DerivedCovariate,
    ResampledCovariate,
)
from simstudy.scenario.identity import is_zero
from simstudy.scenario.parameters import MAX_BREAKS, either, empty_if_none, is_mapping, under
from simstudy.scenario.userfiles import UserFiles
from simstudy.survival.sample import Floats
from simstudy.survival.terms.formula import spaceless

if TYPE_CHECKING:
    from simstudy.scenario.topics import ScenarioSpec

MAX_COVARIATES = 100
MAX_VALUES = 100_000_000
_TRIAL_SUBJECTS = 20_000
_TAKEN_BY_SAMPLE = ("time", "event", "arm", "entry", "subject")
_Correlation = Annotated[Number, Field(gt=-1, lt=1)]
if TYPE_CHECKING:
    _Correlations = float | dict[str, dict[str, float]]
else:
    _Correlations = either(is_mapping, dict[str, dict[str, _Correlation]], _Correlation)


class CovariateKeys(Spec):
    """This topic's keys under `scenario:`."""

    covariates: Annotated[dict[str, CovariateSpec], BeforeValidator(empty_if_none)] = Field(
        {}, description="Each covariate by its name."
    )
    correlation: _Correlations = Field(
        0.0, description="Of the covariates' Gaussian copula: one number, or {x: {z: 0.5}}."
    )


def check(spec: "ScenarioSpec") -> None:
    """Refuse names that are taken, and sizes past the limits."""
    if len(spec.covariates) > MAX_COVARIATES:
        raise InputError(f"has more than the limit of {MAX_COVARIATES} covariates", ("covariates",))
    for name in spec.covariates:
        if name in _TAKEN_BY_SAMPLE or not name.strip() or set(name) & set(":*[]"):
            raise InputError(
                f"a covariate cannot be called '{name}': {', '.join(_TAKEN_BY_SAMPLE)} are "
                "columns of the sample, and : * [ ] have a meaning in a model",
                ("covariates", name),
            )
    columns = sum(max(len(each.labels) - 1, 1) for each in spec.covariates.values())
    if (spec.n or 0) * columns > MAX_VALUES:
        raise InputError(f"n times the covariates' columns is over {MAX_VALUES:,}", ("n",))
    if len(breaks_of(spec.covariates)) > MAX_BREAKS:
        raise InputError(f"their effects change at more than {MAX_BREAKS} times", ("covariates",))


def build(spec: "ScenarioSpec", files: UserFiles) -> Covariates:
    """The joint distribution. Covariates with one source, such as a file, share their variate."""
    marginals: dict[str, Marginal] = {}
    sources: dict[str, object] = {}
    specs = dict(sorted(spec.covariates.items()))
    for name, keys in specs.items():
        with under("covariates", name):
            if isinstance(keys, ResampledCovariate):
                sources[name], marginals[name] = keys.read(name, files)
            elif not isinstance(keys, DerivedCovariate):
                sources[name], marginals[name] = name, keys.marginal(tuple(spec.arms))
    distinct = list(dict.fromkeys(sources.values()))
    variate = {name: distinct.index(source) for name, source in sources.items()}
    if len(distinct) < len(sources):
        files.contents.append(str(variate))
    levels = {name: keys.labels for name, keys in specs.items() if keys.labels}
    drawn = {name: k for name, k in variate.items() if sources[name] == name}
    with under("correlation"):
        correlation = _correlation(spec, drawn, len(distinct))
    joint = Covariates(
        marginals=marginals,
        levels=levels,
        variate=variate,
        correlation=correlation,
        derived=_derived(spec, levels),
    )
    _try_derived(joint, len(spec.arms))
    return joint


def _derived(spec: CovariateKeys, levels: dict[str, tuple[str, ...]]) -> dict[str, Derived]:
    """The derived covariates, each after those that it reads."""
    found, reads, known = {}, {}, tuple(sorted(spec.covariates))
    for name, keys in sorted(spec.covariates.items()):
        if isinstance(keys, DerivedCovariate):
            with under("covariates", name, "term"):
                found[name] = Derived(keys.term, known, levels)
                reads[name] = sorted(found[name].term.variables)
    try:
        order = list(TopologicalSorter(reads).static_order())
    except CycleError as error:
        circle = error.args[1]
        message = f"is derived from itself: {', then '.join(circle)}"
        raise InputError(message, ("covariates", circle[0], "term")) from None
    return {name: found[name] for name in order if name in found}


def _try_derived(joint: Covariates, arms: int) -> None:
    """Refuse a term that fails on some trial subjects."""
    if not joint.derived:
        return
    rng, arm = np.random.default_rng(0), np.arange(_TRIAL_SUBJECTS) % arms
    values = joint.draw(rng, arm, _TRIAL_SUBJECTS)
    for name, derived in joint.derived.items():
        with under("covariates", name, "term"):
            values[name] = derived.values(values)
            if not np.isfinite(values[name]).all():
                raise InputError("is infinite or undefined for some subjects")


def _correlation(spec: CovariateKeys, drawn: dict[str, int], size: int) -> Floats:
    given, matrix = spec.correlation, np.eye(size)
    if not isinstance(given, dict):
        if given and len(drawn) < 2:
            raise InputError("needs two covariates that are not resampled or derived")
        given = {a: {b: given for b in drawn if a < b} for a in drawn}
    for first, row in given.items():
        for second, value in row.items():
            for name, path in ((first, (first,)), (second, (first, second))):
                if name in spec.covariates and name not in drawn:
                    family = spec.covariates[name].family
                    raise InputError(f"{name} is {family}, and cannot be correlated", path)
                if name not in drawn:
                    raise InputError(unknown("covariate", name, drawn), path)
            if first == second or given.get(second, {}).get(first, value) != value:
                raise InputError("should name each pair of covariates once", (first, second))
            matrix[drawn[first], drawn[second]] = matrix[drawn[second], drawn[first]] = value
    if np.count_nonzero(matrix) > size and np.linalg.eigvalsh(matrix)[0] < 1e-8:
        raise InputError("no covariates can have these: the matrix is not positive definite")
    return matrix


def simplify(spec: "ScenarioSpec", content: dict[str, Any]) -> None:
    """For the identity: leave out what is implied, and name each correlated pair one way."""
    for name, keys in content.get("covariates", {}).items():
        for key in TableKeys.model_fields:  # the fingerprint has the values that were read
            keys.pop(key, None)
        if keys.get("column") == name:
            del keys["column"]
        if isinstance(keys.get("p"), list) and len(set(keys["p"])) == 1:
            del keys["p"]
        for effect in ("log_hr", "log_time_ratio"):
            if is_zero(keys.get(effect)):
                del keys[effect]
        if "term" in keys:
            keys["term"] = spaceless(keys["term"])
    if isinstance(rows := content.get("correlation"), dict):
        pairs = {(*sorted((a, b)), r) for a, row in rows.items() for b, r in row.items() if r}
        content["correlation"] = sorted(pairs)
        if not pairs:
            del content["correlation"]

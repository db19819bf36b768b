"""A study as the runner sees it: the work for each scenario, and the manifest of its folder."""

import json
import math
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from simstudy.base import waiting
from simstudy.base.errors import InputError
from simstudy.base.fingerprint import digest
from simstudy.base.spec import Positive, validate_value
from simstudy.plugins.method import Method
from simstudy.plugins.signature import REQUIRED, read_signature
from simstudy.runner.manifest import Manifest, MethodRecord, ScenarioRecord
from simstudy.runner.task import Work
from simstudy.study.load import Setting, Study
from simstudy.study.sequential import computed_bounds
from simstudy.study.truths import arms_are_equal
from simstudy.study.values import show


def work_of(study: Study, setting: Setting) -> Work:
    stream = "" if study.spec.common_random_numbers else setting.scenario.identity
    return Work(
        scenario=setting.scenario,
        methods=setting.methods,
        seed=study.spec.seed,
        stream=stream,
        folder=study.folder,
        built_with=setting.built_with,
        along=study.spec.along,
    )


def with_time_limit(study: Study, seconds: float | None) -> Study:
    if seconds is None:
        return study
    try:
        limit = validate_value(Positive, seconds)
    except InputError as error:
        raise InputError(f"the time limit {error}") from None
    return replace(study, spec=study.spec.model_copy(update={"time_limit": limit}))


def manifest_of(study: Study, out: Path) -> Manifest:
    spec = study.spec
    copies: Counter[str] = Counter()
    return Manifest(
        **spec.model_dump(include={"name", "title", "aims", "notes", "seed", "time_limit"}),
        varied=list(study.settings[0].values),
        scenarios=[
            _record(study, setting, copies)
            for setting in waiting.counted(study.settings, "Describing the scenarios")
        ],
        defaults=_defaults(study),
        along=list(spec.along),
        reference_method=spec.reference_method,
        compare=spec.compare,
        expect=[entry.model_dump(exclude_defaults=True) for entry in study.expect],
        tables=[table.model_dump(exclude_defaults=True) for table in spec.tables],
        study=_plain(spec.model_dump(exclude_unset=True)),
        source=study.source,
        folder=relative(study.folder, out),
    )


def relative(path: Path, start: Path) -> str:
    """The way from `start` to `path`, which still holds when a project is moved as a whole."""
    try:
        return Path(os.path.relpath(path.resolve(), start.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _record(study: Study, setting: Setting, copies: Counter[str]) -> ScenarioRecord:
    spec, scenario = study.spec, setting.scenario
    origin = digest(spec.seed, spec.common_random_numbers, scenario.fingerprint)
    if spec.along:
        origin = digest(origin, spec.along)
    methods = {}
    for method in setting.methods:
        content = digest(origin, method.fingerprint)
        copies[content] += 1  # scenarios may coincide, and each has its own chunks
        methods[method.label] = MethodRecord(
            key=digest(content, copies[content])[:20],
            estimator=method.estimator,
            options=_plain(method.written),
            alpha=method.alpha,
            level=method.level,
            summary=method.summary,
            code=method.code[:16],
            hypothesis=_hypothesis(method),
            bounds=computed_bounds(scenario, method),
        )
    facts = scenario.facts() | {"null": float(arms_are_equal(scenario))}
    return ScenarioRecord(
        number=setting.number,
        values=_plain(setting.values),
        replicates=spec.precision.min if spec.precision else spec.replicates,
        methods=methods,
        fingerprint=digest(scenario.fingerprint)[:16],
        content=_plain(setting.content),
        description=scenario.describe(),
        facts={name: value if math.isfinite(value) else None for name, value in facts.items()},
    )


def _hypothesis(method: Method) -> dict[str, Any]:
    side = None if method.alternative == "two-sided" else method.alternative
    stated = {"null_value": method.null_value, "alternative": side, "truth": method.truth}
    stated = {key: value for key, value in stated.items() if value is not None}
    return _plain(stated) if stated else {}


def _defaults(study: Study) -> dict[str, dict[str, dict[str, Any]]]:
    found: dict[str, dict[str, dict[str, Any]]] = {}
    for method in {id(m): m for setting in study.settings for m in setting.methods}.values():
        own = found.setdefault(method.label, {})
        for one in method.family():
            if one.estimator not in own:
                options = read_signature(one.function.load()).options.values()
                own[one.estimator] = {
                    o.name: _plain(_simple(o.default)) for o in options if o.default is not REQUIRED
                }
    return found


def _simple(default: Any) -> Any:
    """A default that a study could not have written goes by its name or its type."""
    if isinstance(default, list | tuple):
        return [_simple(item) for item in default]
    if isinstance(default, dict):
        return {str(key): _simple(item) for key, item in default.items()}
    if default is None or isinstance(default, str | int | float):
        return default
    return getattr(default, "__name__", f"a {type(default).__name__}")


def _plain(value: Any) -> Any:
    """`value` as JSON will give it back."""

    def other(item: Any) -> Any:
        return item.tolist() if hasattr(item, "tolist") else show(item)

    return json.loads(json.dumps(value, default=other), parse_constant=lambda c: str(float(c)))

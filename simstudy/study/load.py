"""Loading a study: every mistake is found here, before any replicate is drawn."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simstudy.base import spaces, waiting
from simstudy.base.errors import InputError, unknown
from simstudy.base.loaded import Loaded
from simstudy.base.shipped import shipped_studies
from simstudy.base.spec import Probability, validate, validate_value
from simstudy.base.usercode import UserFunction, find_file
from simstudy.plugins.method import Method
from simstudy.scenario.build import Scenario, build_scenario, check_scenario
from simstudy.scenario.estimand import Estimand, NoTruth
from simstudy.scenario.topics import ScenarioSpec
from simstudy.study.document import Document, read_document
from simstudy.study.expect import Expectation, read_expectations
from simstudy.study.grid import Combination, combinations
from simstudy.study.measures import read_own_measures, require_measure
from simstudy.study.methods import MethodReader
from simstudy.study.pilot import try_built_ins
from simstudy.study.sequential import check_designs
from simstudy.study.spec import StudySpec
from simstudy.study.table import check_table
from simstudy.study.values import check_selection

StudySource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Setting:
    """A scenario, numbered from 1, with the methods as they are to run in it.

    `built_with` is the code that was loaded to build the scenario, such as a custom hazard's.
    """

    number: int
    values: Mapping[str, Any]
    content: Mapping[str, Any]
    scenario: Scenario
    methods: tuple[Method, ...]
    built_with: Loaded


@dataclass(frozen=True)
class Study:
    """A validated study. `source` is its file's path or its shipped name; a dict has none."""

    spec: StudySpec
    settings: tuple[Setting, ...]
    expect: tuple[Expectation, ...]
    source: str | None
    folder: Path
    measures: Mapping[str, UserFunction]


def load_study(
    study: "StudySource | Study",
    replicates: int | None = None,
    seed: int | None = None,
    estimator: str | Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Study:
    """Read a study from a path, a shipped study's name or a dict, and check all of it.

    `estimator` replaces that of the first method, with its options; `options` are added to them.
    """
    if isinstance(study, Study):
        spec = _with_overrides(study.spec, replicates, seed)
        return replace(study, spec=spec)
    document, folder, source = open_study(study)
    if estimator is not None or options:
        _swap_first_method(document, estimator, options or {})
    try:
        resolved = resolve(document, folder, source)
    except InputError as error:
        raise document.locate(error) from None
    return load_study(resolved, replicates, seed)


def open_study(study: StudySource) -> tuple[Document, Path, str | None]:
    """A study's document, the folder that its files are relative to, and its source."""
    if isinstance(study, Mapping):
        return Document(dict(study)), Path.cwd(), None
    path, shipped = Path(study).expanduser(), shipped_studies()
    source = os.fspath(study)
    if not path.is_file():
        if source not in shipped:
            folder = path if path.is_dir() else path.parent
            nearby = [str(other) for other in sorted(folder.glob("*.y*ml"))]
            raise InputError(unknown("study file or shipped study", source, [*nearby, *shipped]))
        path = shipped[source]
    document = read_document(path)
    if isinstance(document.data, dict):
        document.data.setdefault("name", path.stem)
    return document, path.resolve().parent, source


def resolve(document: Document, folder: Path, source: str | None = None) -> Study:
    """Validate a document. Errors carry the path of their key, and no file or line yet."""
    if not isinstance(document.data, dict):
        raise InputError("a study is a mapping with the keys scenario and methods")
    _restore_names(document)
    for key in document.data:
        if key in ScenarioSpec.model_fields and key not in StudySpec.model_fields:
            raise InputError("belongs under 'scenario'", (key,))
    spec = validate(StudySpec, document.data)
    if not re.fullmatch(r'[^/\\:*?"<>|\x00-\x1f]{1,100}', spec.name) or not spec.name.strip(". "):
        raise InputError(
            'names a folder, so keep it short and free of / \\ : * ? " < > |', ("name",)
        )
    points = combinations(spec)
    spaces.forget()
    reader = MethodReader(folder)
    methods = [
        _check(point, folder, reader) for point in waiting.counted(points, "Checking the scenarios")
    ]
    labels = list(dict.fromkeys(method.label for group in methods for method in group))
    measures, values = read_own_measures(spec.measures, folder), [point.values for point in points]
    _check_labels(spec, values, labels)
    expect = read_expectations(document, folder, values, labels, spec.summary_measures)
    settings = tuple(
        _build(index + 1, point, folder, methods[index])
        for index, point in enumerate(waiting.counted(points, "Calibrating the scenarios"))
    )
    return Study(
        spec=spec,
        settings=settings,
        expect=tuple(expect),
        source=source,
        folder=folder,
        measures=measures,
    )


def _swap_first_method(document: Document, estimator: Any, options: Mapping[str, Any]) -> None:
    methods = document.data.get("methods") if isinstance(document.data, dict) else None
    if not isinstance(methods, Mapping) or not methods:
        return  # validation says what is wrong
    label, entry = next(iter(methods.items()))
    estimator = _from_here(estimator)
    options = {
        key: _from_here(value) if key == "of" or isinstance(value, Mapping) else value
        for key, value in options.items()
    }
    if estimator is not None or not isinstance(entry, Mapping):
        entry = {"estimator": estimator or entry}
    document.data["methods"] = {**methods, label: {**entry, **options}}


def _from_here(method: Any) -> Any:
    """A method's file that is named on the command line lies in the current folder."""
    if isinstance(method, Mapping) and "estimator" in method:
        return {key: _from_here(value) for key, value in method.items()}
    file = method.rpartition(":")[0] if isinstance(method, str) else ""
    if not file.lower().endswith((".py", ".r")):
        return method
    return f"{find_file(file, Path.cwd())}{method[len(file) :]}"


def _with_overrides(spec: StudySpec, replicates: int | None, seed: int | None) -> StudySpec:
    changes: dict[str, Any] = {} if seed is None else {"seed": seed}
    if replicates is not None:
        changes |= {"replicates": replicates, "precision": None}
    try:
        checked = validate(StudySpec, {"methods": {}, **changes})
    except InputError as error:
        raise InputError(f"{error.path[0]} {error}") from None
    return spec.model_copy(update={key: getattr(checked, key) for key in changes})


def _restore_names(document: Document) -> None:
    """Where a name is meant, `null` or `007` is that text, and not nothing or a number."""
    for path, text in document.texts.items():
        is_case = path[:1] in (("exclude",), ("tables",)) and "case" in path[-2:]
        is_label = path[:1] in (("name",), ("title",), ("reference_method",), ("compare",))
        if text and (is_case or is_label):
            holder = document.data
            for key in path[:-1]:
                holder = holder[key]
            holder[path[-1]] = text


def _check(point: Combination, folder: Path, reader: MethodReader) -> tuple[Method, ...]:
    """All that can be checked of one scenario without numerical work; returns its methods."""
    where: tuple[str, ...] = ("scenario",)
    try:
        scenario = check_scenario(point.content["scenario"], folder)
        arms = tuple(scenario.arms) or None
        levels = {name: keys.labels for name, keys in scenario.covariates.items()}
        covariates = levels if scenario.generator is None else None
        where = ("alpha",)
        is_varied = ("alpha",) in point.origins
        alpha = validate_value(Probability, point.content["alpha"]) if is_varied else None
        where = ("methods",)
        if not point.content["methods"]:
            raise InputError("should hold at least one method")
        methods = []
        for label, entry in point.content["methods"].items():
            where = ("methods", label)
            methods.append(
                reader.read(label, entry, alpha or point.content["alpha"], covariates, arms)
            )
    except InputError as error:
        raise point.trace(error.under(*where)) from None
    return tuple(methods)


def _check_labels(spec: StudySpec, scenarios: list[dict[str, Any]], labels: list[str]) -> None:
    named: dict[tuple[str | int, ...], str | None] = {
        ("reference_method",): spec.reference_method,
        ("precision", "method"): spec.precision.method if spec.precision else None,
        **{("compare", i, j): pair[j] for i, pair in enumerate(spec.compare) for j in (0, 1)},
    }
    for path, label in named.items():
        if label is not None and label not in labels:
            raise InputError(unknown("method", label, labels), path)
    if spec.precision:
        require_measure(spec.precision.measure, spec.summary_measures, ("precision", "measure"))
    for position, table in enumerate(spec.tables):
        try:
            where: tuple[str, ...] = ()
            check_table(table, list(scenarios[0]), labels, spec.summary_measures)
            where = ("where",)
            check_selection(table.where, scenarios)
        except InputError as error:
            raise error.under("tables", position, *where) from None


def _build(number: int, point: Combination, folder: Path, methods: tuple[Method, ...]) -> Setting:
    where: tuple[str, ...] = ("scenario",)
    try:
        with spaces.space_of("building scenarios") as space:
            space.used.clear()
            scenario = build_scenario(point.content["scenario"], folder)
        for method in methods:
            where = ("methods", method.label, "estimand")
            _check_estimand(scenario, method)
        where = ()
        check_designs(scenario, methods)
        try_built_ins(scenario, methods)
    except InputError as error:
        raise point.trace(error.under(*where)) from None
    return Setting(
        number=number,
        values=point.values,
        content=point.content["scenario"],
        scenario=scenario,
        methods=methods,
        built_with=space.loaded(folder),
    )


def _check_estimand(scenario: Scenario, method: Method) -> None:
    """Have the scenario refuse a malformed estimand now. One without a time may be a curve's."""
    estimand = method.estimand
    if estimand is None or estimand.average == "sample":
        return
    if estimand == Estimand("cox_limit") and any(map(_is_weighted_cox, method.family())):
        raise InputError(
            "cox_limit is that of an unweighted fit; see marginal_log_hazard_ratio, or state the "
            "unweighted model with adjusted_for"
        )
    if estimand.time is None and estimand.name.startswith(("survival", "cumulative", "risk")):
        return
    try:
        scenario.truth(estimand)
    except NoTruth:
        return


def _is_weighted_cox(method: Method) -> bool:
    options = method.options
    return method.estimator == "cox" and bool(
        options.get("weights") or options.get("treatment_model")
    )

"""The JSON Schema of a study file, for an editor's completion and checks."""

from pathlib import Path
from typing import Any, get_args

from pydantic import TypeAdapter, create_model

from simstudy.plugins.lookup import built_in_names, find_estimator
from simstudy.plugins.signature import REQUIRED, Option, read_signature
from simstudy.scenario.topics import ScenarioSpec
from simstudy.study.expect import Entry, FileEntry
from simstudy.study.spec import MethodSpec, StudySpec
from simstudy.study.table import TableSpec
from simstudy.survival.inference import Alternative

_METHOD = [{"$ref": "#/$defs/MethodSpec"}, {"type": "string"}]
_SIDES = {"enum": list(get_args(Alternative))}


def schema() -> dict[str, Any]:
    """The JSON Schema of a study file, with every built-in estimator's options.

    It asks for no key of a scenario, since `grid` or `cases` may supply any of them.

    Examples:
        >>> keys = simstudy.schema()["properties"]
        >>> keys["alpha"]["default"]
        0.05
    """
    whole = create_model(
        "Study",
        __base__=StudySpec,
        __doc__=StudySpec.__doc__,
        scenario=(ScenarioSpec, None),
        methods=(dict[str, MethodSpec | str], ...),
        expect=(list[Entry | FileEntry | str] | Entry | FileEntry | str | None, None),
        tables=(list[TableSpec] | TableSpec, []),
    ).model_json_schema()
    definitions = whole["$defs"]
    for definition in definitions.values():
        keep = [key for key in definition.pop("required", []) if key in ("family", "estimator")]
        definition |= {"required": keep} if keep else {}
    definitions["EstimandSpec"] = {
        "anyOf": [definitions["EstimandSpec"]["properties"]["name"], definitions["EstimandSpec"]]
    }
    method = definitions["MethodSpec"]
    method["properties"]["estimator"]["anyOf"] = [
        {"enum": list(built_in_names())},
        {"type": "string"},
    ]
    method["allOf"] = [_options_of(name) for name in built_in_names()]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **whole}


def _options_of(name: str) -> dict[str, Any]:
    signature = read_signature(find_estimator(name, Path.cwd()).load())
    options = {key: _option(option) for key, option in signature.options.items()}
    if signature.wraps:
        options.setdefault("alternative", _SIDES)
    return {
        "if": {"properties": {"estimator": {"const": name}}},
        "then": {
            "description": signature.summary,
            "properties": {**{key: {} for key in MethodSpec.model_fields}, **options},
            "additionalProperties": False,
        },
    }


def _option(option: Option) -> dict[str, Any]:
    if option.is_method:
        forms = [*_METHOD, *[{"type": "array", "items": {"anyOf": _METHOD}}] * option.takes_methods]
        return {"anyOf": forms, "description": option.description}
    own = TypeAdapter(option.annotation).json_schema()
    forms = own.get("anyOf", [own])
    forms += [form["items"] for form in forms if "items" in form]  # one value is a list of one
    default = {} if option.default is REQUIRED else {"default": option.default}
    return {"anyOf": forms, "description": option.description, **default}

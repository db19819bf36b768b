"""Verdicts as JUnit XML, which CI systems display."""

import re
from collections.abc import Collection, Mapping
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from simstudy.runner.manifest import Manifest
from simstudy.study.values import show

_NOT_IN_XML = re.compile("[^\t\n -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_SKIPPED = ("explained", "new")
_FIGURES = ("value", "mcse", "n_used", "n_failed", "theirs", "baseline", "z", "detectable")


def junit_xml(verdicts: pd.DataFrame, manifest: Manifest, failing: Collection[str]) -> str:
    """A test case for each verdict. An explained disagreement is skipped, with its reason."""
    suites = ElementTree.Element("testsuites")
    suite = _add(
        suites,
        "testsuite",
        name=manifest.name,
        tests=len(verdicts),
        failures=verdicts["verdict"].isin(failing).sum(),
        errors=0,
        skipped=verdicts["verdict"].isin(_SKIPPED).sum(),
    )
    names: dict[tuple[str, str], int] = {}
    by_number = {scenario.number: scenario.values for scenario in manifest.scenarios}
    for row in verdicts.to_dict("records"):
        values = by_number.get(row["scenario"], {})
        where = ", ".join(f"{path}={show(value)}" for path, value in values.items())
        name = " ".join(filter(None, (row["target"], row["measure"], where and f"[{where}]")))
        count = names[row["method"], name] = names.get((row["method"], name), 0) + 1
        name += f" #{count}" if count > 1 else ""
        case = _add(
            suite, "testcase", classname=f"{manifest.name}.{row['method'] or 'samples'}", name=name
        )
        if row["verdict"] in failing:
            _add(case, "failure", type=row["verdict"], message=_message(row))
        elif row["verdict"] in _SKIPPED:
            _add(case, "skipped", message=_message(row))
        else:
            _add(case, "system-out").text = _message(row)
    ElementTree.indent(suites)
    return ElementTree.tostring(suites, "utf-8", xml_declaration=True).decode() + "\n"


def _add(parent: ElementTree.Element, tag: str, **attributes: Any) -> ElementTree.Element:
    texts = {key: _NOT_IN_XML.sub(" ", str(value)) for key, value in attributes.items()}
    return ElementTree.SubElement(parent, tag, texts)


def _message(row: Mapping[Any, Any]) -> str:
    figures = ", ".join(
        f"{key} {row[key]:.6g}" if isinstance(row[key], float) else f"{key} {row[key]}"
        for key in _FIGURES
        if key in row and not pd.isna(row[key])
    )
    parts = row["verdict"], row["note"], figures, row.get("source")
    return _NOT_IN_XML.sub(" ", "; ".join(filter(None, parts)))

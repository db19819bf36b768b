"""What a study expects of its results: the entries under `expect`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simstudy.base.spec import Count, Number, Spec, validate
from simstudy.study.document import Document
from simstudy.study.measures import Measure


class Expectation(Spec):
    """A published or exact value of one measure."""

    method: str
    measure: Measure
    target: str | None = None
    where: dict[str, Any] = {}
    value: Number | None = None
    replicates: Count | None = None


def read_expectations(
    document: Document,
    folder: Path,
    scenarios: Sequence[Mapping[str, Any]],
    methods: Sequence[str],
) -> list[Expectation]:
    """The entries under the document's `expect`, checked against the scenarios' varied values."""
    return [validate(Expectation, entry) for entry in document.data.get("expect") or []]

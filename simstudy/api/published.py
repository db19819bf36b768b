"""Checking every shipped study that reproduces published values."""

from collections.abc import Iterator
from typing import Any

from simstudy.api.check import check
from simstudy.base.shipped import shipped_studies
from simstudy.study.document import read_document


def published_studies() -> dict[str, str]:
    """The shipped studies that name a `source`, with it."""
    documents = {name: read_document(path).data for name, path in shipped_studies().items()}
    return {name: data["source"] for name, data in documents.items() if "source" in data}


def check_published(**arguments: Any) -> Iterator[tuple[bool, str]]:
    """For each study as it ends: whether it passed, and one line with its source and largest gap.

    `arguments` are those of `check`.
    """
    from simstudy.report.verdicts_terminal import largest_gap_text, tally_text

    sources, paths = published_studies(), shipped_studies()
    width = max(map(len, sources))
    for name, source in sources.items():
        checked = check(paths[name], **arguments)
        verdict = "PASSED" if checked.passed else "FAILED"
        tally, gap = tally_text(checked.verdicts), largest_gap_text(checked.verdicts)
        yield checked.passed, f"{name:{width}}  {verdict}  {tally}; {gap}. Source: {source}"

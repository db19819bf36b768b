"""A user's generator in words."""

from collections.abc import Iterator
from typing import Any

from simstudy.scenario.wording import in_words


def generator_sentences(reference: str, n: int | None, options: dict[str, Any]) -> Iterator[str]:
    arguments = ({"n": n} if n else {}) | options
    given = f", with {in_words(arguments)}" if arguments else ""
    yield f"Each sample comes from {reference}{given}."

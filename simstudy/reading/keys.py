"""The keys that stand beside `file` wherever a study names a table."""

from typing import Any, Literal

from pydantic import Field, field_validator

from simstudy.base.spec import Spec
from simstudy.reading.settings import Settings


class TableKeys(Spec):
    """How to read a file that could be read in two ways."""

    sheet: str | None = Field(None, description="The worksheet or R object, if there are several.")
    encoding: str | None = Field(None, description="The file's code page, such as cp1251.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, if in doubt.")
    missing: str | float | tuple[str | float, ...] = Field(
        (), description="Further codes for a missing value, such as -99."
    )

    @field_validator("missing", mode="before")
    @classmethod
    def _as_words(cls, given: Any) -> tuple[str, ...]:
        return tuple(map(str, given if isinstance(given, list | tuple) else [given]))

    def settings(self, limit: int | None = None) -> Settings:
        """The keys as the reader takes them, for a file of at most `limit` bytes."""
        return Settings(
            sheet=self.sheet,
            encoding=self.encoding,
            decimal=self.decimal,
            missing=self._as_words(self.missing),
            limit=limit,
            given_as="keys",
        )

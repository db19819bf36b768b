"""What a user can say about a file that could be read in two ways, and how a message offers it."""

from dataclasses import dataclass
from typing import Literal

from simstudy.base.errors import require_choice


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to read one file.

    Attributes:
        sheet: the worksheet, or the data frame of an R workspace, where there are several.
        encoding: the code page of a file that is neither Unicode nor Western European.
        decimal: `.` or `,`, where a number such as 1,234 could be read either way.
        missing: further codes for a missing value, for all columns or as `column=code`. With
            `""` among them, `NA` among words is a word unless it is listed too.
        limit: the most bytes that the file may hold.
        given_as: how the user gives these settings, which decides what a message advises.
    """

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    limit: int | None = None
    given_as: Literal["flags", "keys", "nothing"] = "flags"

    def __post_init__(self) -> None:
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, (".", ","))

    def option(self, name: str, value: str = "") -> str:
        """A setting as the user would type it: `--decimal ,` or `decimal: ","`."""
        if self.given_as == "flags":
            return f"--{name} {value}".strip()
        text = value.strip('"')
        return f'`{name}: "{text}"`' if value else f"`{name}`"

    def remedy(self, by_option: str, by_saving: str) -> str:
        """The advice that this user can follow: to give an option, or to save the file again."""
        if self.given_as == "nothing":
            return by_saving
        return by_option if self.given_as == "flags" else f"beside `file`, {by_option}"


DEFAULTS = Settings()

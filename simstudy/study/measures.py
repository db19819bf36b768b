"""A measure's name, as a key of a study holds it."""

from typing import TYPE_CHECKING, Literal

from simstudy.measures.builtin import MEASURES

if TYPE_CHECKING:
    Measure = str
else:
    Measure = Literal[tuple(MEASURES)]

"""How an argument names an arm: text is a label, and a whole number is a position."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from simstudy.base.errors import InputError, unknown
from simstudy.base.shipped import PACKAGE, shipped_folder

P = ParamSpec("P")
T = TypeVar("T")


def arm_position(arms: tuple[str, ...], arm: int | str) -> int:
    """The position of an arm that is given by label, or by position."""
    if isinstance(arm, int | np.integer) and 0 <= arm < len(arms):
        return int(arm)
    if str(arm) not in arms:
        raise InputError(unknown("arm", arm, arms))
    return arms.index(str(arm))


def takes_arms(function: Callable[P, T]) -> Callable[P, T]:
    """Warn a user who gives a position that is also another arm's label, as 1 is of arms 1 and 2.

    The function's first argument is a sample, or a result that knows its arms.
    """
    names = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        first: Any = arguments[0] if arguments else keywords.get(names[0])
        arms = getattr(first, "arms", None) or getattr(getattr(first, "data", None), "arms", ())
        if _misleading(arms) and not _is_ours(sys._getframe(1).f_code.co_filename):
            given = dict(zip(names, arguments, strict=False)) | keywords
            named = [given.get(name) for name in ("arm", "reference", "over", "pairs")]
            for k in sorted(_misleading(arms).intersection(_numbers_in(named))):
                warnings.warn(
                    f"the number {k} is a position, so it means arm '{arms[k]}'; "
                    f"for the arm labelled {k}, write '{k}' as text",
                    stacklevel=2,
                )
        return function(*arguments, **keywords)

    return checked


@lru_cache(maxsize=64)
def _misleading(arms: tuple[str, ...]) -> frozenset[int]:
    return frozenset(k for k, label in enumerate(arms) if str(k) in arms and label != str(k))


@lru_cache(maxsize=64)
def _is_ours(file: str) -> bool:
    parents = Path(file).resolve().parents
    return PACKAGE in parents or shipped_folder("estimators") in parents


def _numbers_in(value: object) -> Iterator[int]:
    if isinstance(value, int | np.integer):
        yield int(value)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _numbers_in(item)

"""A user's own hazard, cumulative hazard or survival curve, as a table."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.base.errors import InputError
from simstudy.base.usercode import UserFunction
from simstudy.scenario.hazards.tabulated import Tabulated, tabulate
from simstudy.survival.sample import Floats


def tabulate_function(function: UserFunction, options: dict[str, Any], returns: str) -> Tabulated:
    """A user's curve as a table, so that neither draws nor truths need the function again."""
    evaluate = _on_arrays(function, options)

    def by_simpson(times: Floats) -> Floats:
        ends, middles = evaluate(times), evaluate((times[:, :-1] + times[:, 1:]) / 2)
        if (ends < 0).any():
            raise InputError(f"the hazard is negative at time {times[ends < 0].min():.4g}")
        return np.diff(times) * (ends[:, :-1] + 4 * middles + ends[:, 1:]) / 6

    def cumulative(times: Floats) -> Floats:
        values = evaluate(times)
        return -np.log(np.maximum(values, 1e-290)) if returns == "survival" else values

    def by_difference(times: Floats) -> Floats:
        levels = cumulative(times)
        steps = np.diff(levels)
        if (wrong := steps < -1e-9 * (1 + levels[:, 1:])).any():
            way = "rises" if returns == "survival" else "falls"
            raise InputError(f"the {returns} {way} at time {times[:, 1:][wrong].min():.4g}")
        return steps

    try:
        if returns == "hazard":
            return tabulate(by_simpson)
        if abs(cumulative(np.array([1e-100]))[0]) > 1e-6:
            raise InputError(f"the {returns} should start at {int(returns == 'survival')}")
        return tabulate(by_difference, 600 if returns == "survival" else 1e9)
    except InputError as error:
        raise InputError(f"{function.reference}: {error}", ("function",)) from None


def _on_arrays(function: UserFunction, options: dict[str, Any]) -> Callable[[Floats], Floats]:
    loaded = function.load()

    def at(time: float) -> float:
        try:
            return float(loaded(time, **options))
        except OverflowError:
            return np.inf
        except Exception as error:
            raise InputError(f"at time {time:.4g}, {type(error).__name__}: {error}") from error

    def evaluate(times: Floats) -> Floats:
        flat = times.flatten()
        try:
            values = np.asarray(loaded(flat, **options), np.float64)
            if values.shape == flat.shape:
                return values.reshape(times.shape)
        except Exception:  # written for one time at a time, or at fault: `at` finds out which
            pass
        return np.reshape([at(time) for time in times.ravel().tolist()], times.shape)

    return evaluate

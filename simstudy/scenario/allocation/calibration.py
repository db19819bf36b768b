"""A propensity's intercepts from the arms' shares, or the shares from its intercepts."""

from dataclasses import replace

import numpy as np

from simstudy.base.errors import InputError
from simstudy.scenario.allocation.keys import AllocationKeys, AllocationSpec
from simstudy.scenario.allocation.rules import Propensity
from simstudy.scenario.parameters import under
from simstudy.scenario.process import Process
from simstudy.scenario.truth.population import Points, Population


def calibrate_propensity(
    spec: AllocationKeys, process: Process
) -> tuple[Process, dict[str, float]]:
    """The process with its propensity settled, and the parameters that were solved for."""
    keys, rule = spec.allocation, process.allocation
    if not (isinstance(keys, AllocationSpec) and isinstance(rule, Propensity)):
        return process, {}
    points = Population(process).overall()
    if keys.intercept is not None:
        shares = rule.chances(points.design) @ points.weights
        if shares.min() < 1e-6:
            message = f"arm '{process.arms[shares.argmin()]}' would be all but empty"
            raise InputError(message, ("allocation", "intercept"))
        return replace(process, allocation=replace(rule, shares=shares)), {}
    with under("allocation", "propensity"):
        rule = _with_intercepts(rule, points)
    pairs = zip(process.arms[1:], rule.intercepts[1:].tolist(), strict=True)
    solved = {f"propensity_intercept[{arm}]": value for arm, value in pairs}
    return replace(process, allocation=rule), solved


def _with_intercepts(rule: Propensity, points: Points) -> Propensity:
    """Newton's method, for the intercepts that give the arms their shares."""
    for _ in range(200):
        chances = rule.chances(points.design)
        shares = chances @ points.weights
        if np.abs(shares - rule.shares).max() < 1e-12:
            return replace(rule, intercepts=np.round(rule.intercepts, 9))
        slope = np.diag(shares + 1e-12) - (chances * points.weights) @ chances.T
        step = np.linalg.solve(slope[1:, 1:], (rule.shares - shares)[1:])
        step /= max(1.0, np.abs(step).max())
        rule = replace(rule, intercepts=rule.intercepts + np.append(0, step))
    raise InputError("no intercept gives the arms their shares; centre the covariates or give one")

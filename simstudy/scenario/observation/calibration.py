"""The dropout that gives a censored share, and the refusals that need expected shares."""

import math
from dataclasses import replace

import numpy as np

from simstudy.base.errors import InputError
from simstudy.scenario.observation.dropout import Censoring
from simstudy.scenario.observation.families import CensoringFamily
from simstudy.scenario.observation.keys import ObservationKeys
from simstudy.scenario.parameters import ByArm, under
from simstudy.scenario.process import Process
from simstudy.scenario.truth.population import Population
from simstudy.scenario.truth.shares import Shares

LEAST_ENTERING = 0.01


def calibrate_observation(
    spec: ObservationKeys, process: Process
) -> tuple[Process, dict[str, float]]:
    """The process with its dropout settled, and the parameters that were solved for."""
    solved: dict[str, float] = {}
    shares, seen = Shares(process, Population(process)), process.observation
    if seen.entry and seen.entry.never_ends:
        raise InputError("some subjects would never enter", ("entry",))
    if seen.entry and not shares.entering.min() >= LEAST_ENTERING:
        raise InputError(
            f"only {shares.entering.min():.2g} of an arm would be free of the event at entry; "
            f"the least is {LEAST_ENTERING}",
            ("entry",),
        )
    if spec.censoring and seen.censoring and spec.censoring.proportion is not None:
        with under("censoring", "proportion"):
            censoring = _censoring(spec.censoring, seen.censoring, shares)
        process = replace(process, observation=replace(seen, censoring=censoring))
        solved = _parameters(spec.censoring, censoring, process.arms)
    _refuse_endless(process)
    _refuse_too_few_events(process, shares)
    return process, solved


def _censoring(keys: CensoringFamily, censoring: Censoring, shares: Shares) -> Censoring:
    arms, wanted = shares.process.arms, keys.proportion
    if not isinstance(wanted, ByArm):
        scale = shares.scale_for(wanted, list(range(len(arms))))  # type: ignore[arg-type]
        return replace(censoring, scales=np.full(len(arms), scale))
    scales = []
    for position, arm in enumerate(arms):
        with under(arm):
            scales.append(shares.scale_for(wanted[arm], [position]))
    return replace(censoring, scales=np.array(scales))


def _parameters(
    keys: CensoringFamily, censoring: Censoring, arms: tuple[str, ...]
) -> dict[str, float]:
    found = [keys.parameter(*pair) for pair in zip(arms, censoring.scales.tolist(), strict=True)]
    if len(set(found)) == 1:
        named = {f"censoring_{found[0][0]}": found[0][1]}
    else:
        named = {
            f"censoring_{k}[{arm}]": value for arm, (k, value) in zip(arms, found, strict=True)
        }
    return {key: value for key, value in named.items() if value < math.inf}


def _refuse_endless(process: Process) -> None:
    seen, events = process.observation, process.events
    if seen.longest < math.inf or seen.cut:
        return
    for arm, (hazard, wait) in enumerate(zip(events.hazards, events.starts, strict=True)):
        endless = hazard.never_ends or (wait and wait.never_ends and events.hazards[0].never_ends)
        if switch := events.switches[arm]:
            endless = endless or events.hazards[switch.to].never_ends
        endless = endless and all(c.hazards[arm].never_ends for c in process.competing.values())
        if endless and not (seen.censoring and seen.censoring.reaches_everybody(arm)):
            raise InputError(
                "some subjects never have the event, so their times would be infinite; "
                "add censoring, follow_up or a cutoff",
                ("arms", process.arms[arm]),
            )


def _refuse_too_few_events(process: Process, shares: Shares) -> None:
    seen = process.observation
    endless = any(hazard.never_ends for hazard in process.events.hazards)
    if not seen.cut_has_formula:
        return
    if seen.cut_events and (
        seen.censoring or seen.follow_up < math.inf or endless or process.competing
    ):
        possible = process.n * shares.overall
        if possible < seen.cut_events - 1e-6:
            raise InputError(
                f"only {possible:.1f} events are expected however long the study runs; "
                "add `short: analyse` to cut such a trial at its last event",
                ("cutoff", "events"),
            )

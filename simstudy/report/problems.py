"""Failures, warnings and wild replicates, gathered over the scenarios."""

import re
from collections.abc import Collection
from typing import NamedTuple

from simstudy.measures.builtin import measure_named
from simstudy.performance.frames import replay_command
from simstudy.performance.outcome import Outcome, wild_of
from simstudy.performance.wild import FEW
from simstudy.report.labels import counted, listing, one_line
from simstudy.runner.shards import what_is_missing

_NUMBER = re.compile(r"0x[0-9a-fA-F]+|\d+(\.\d+)?([eE][-+]?\d+)?")
_LONGEST_REASON = 600
_MOST_URGENT = 20


class Problem(NamedTuple):
    """One reason: who met it and how often, its text, and the command for its first case.

    Wild replicates have a command each, one on a line.
    """

    heading: str
    reason: str
    replay: str


def problems_of(
    outcome: Outcome, most: int, urgent: Collection[tuple[int, str, str]] = ()
) -> tuple[list[Problem], str]:
    """The commonest reasons, failures before warnings, and a sentence on those left out.

    Then come wild replicates, first those of the `urgent` (scenario, method, target).
    """
    failures, more_failures = _failures(outcome, most)
    wild, more_wild = _wild(outcome, most, urgent)
    return failures + wild, f"{more_failures} {more_wild}".strip()


def _wild(
    outcome: Outcome, most: int, urgent: Collection[tuple[int, str, str]]
) -> tuple[list[Problem], str]:
    found, manifest = wild_of(outcome), outcome.manifest
    stored = dict(zip(outcome.scenarios["scenario"], outcome.scenarios["replicates"], strict=True))
    first = [key for key in found if key in urgent][:_MOST_URGENT]
    keys = list(dict.fromkeys([*first, *found]))[: max(most // 2, len(first))]
    problems = []
    for number, method, target in keys:
        wild = found[number, method, target]
        shown = wild.worst[: FEW if (number, method, target) in urgent and wild.count <= FEW else 3]
        heading = (
            f"{method}, target {target}, is wild in {wild.count:,} of {stored[number]:,} replicates"
        )
        heading += f" of scenario {number}" * (len(manifest.scenarios) > 1)
        worst = wild.worst[0]
        row = max(wild.without.values(), key=lambda row: bool(measure_named(row.measure).magnitude))
        reason = (
            f"The {worst.quantity} of replicate {worst.replicate} is {worst.value:.4g}, where the "
            f"median is {worst.median:.4g}. Wild replicates count in every figure, and sway "
            f"{listing(wild.without)}: the others' {row.measure} is {row.value:.4g}."
        )
        place = outcome.store.folder, manifest, number
        commands = (one_line(replay_command(*place, one.replicate, method)) for one in shown)
        problems.append(Problem(one_line(heading), reason, "\n".join(filter(None, commands))))
    left = len(found) - len(keys)
    return problems, f"wild.csv has {counted(left, 'more target')} with wild replicates." * (
        left > 0
    )


def _failures(outcome: Outcome, most: int) -> tuple[list[Problem], str]:
    stored = int(outcome.scenarios["replicates"].sum())
    groups: dict[tuple[str, str, str], list] = {}
    for row in outcome.failures.itertuples():
        groups.setdefault((row.kind, row.method, _NUMBER.sub("#", row.reason)), []).append(row)
    found = []
    for (kind, method, pattern), rows in groups.items():
        if kind == "warning" and ("failure", method, pattern) in groups:
            continue  # the warning is what made it fail
        # One reason often strikes several targets of a replicate, so their counts do not add up.
        counts: dict[str, int] = {}
        for row in rows:
            counts[row.target] = counts.get(row.target, 0) + row.count
        target = max(counts, key=counts.__getitem__)
        rows = [row for row in rows if row.target == target]
        who = f"{method}, target {target}," if target else method
        verb = "failed" if kind == "failure" else "warned"
        numbers = list(dict.fromkeys(row.scenario for row in rows))
        heading = f"{who} {verb} in {counts[target]:,} of {counted(stored, 'replicate')}"
        if len(outcome.manifest.scenarios) > 1:
            among = sum({row.scenario: row.replicates for row in rows}.values())
            where = f"scenario{'s' * (len(numbers) > 1)} {listing(numbers, 5)}"
            heading = f"{who} {verb} in {counts[target]:,} of the {among:,} replicates of {where}"
        if others := [other or "the whole method" for other in counts if other != target]:
            heading += f" (so did {listing(others, 3)})"
        reason = one_line(rows[0].reason)
        reason = reason[:_LONGEST_REASON] + "..." * (len(reason) > _LONGEST_REASON)
        problem = Problem(one_line(heading), reason, one_line(rows[0].replay))
        found.append(((kind, -counts[target]), problem))
    found.sort(key=lambda entry: entry[0])
    rest = f"failures.csv has {counted(len(found) - most, 'more reason')}." * (len(found) > most)
    return [problem for _, problem in found[:most]], rest


def reading_notes(outcome: Outcome) -> list[str]:
    """What was assumed in reading the tables of expected values."""
    notes = (note for entry in outcome.manifest.expect for note in entry.get("reading", ()))
    return list(dict.fromkeys(map(one_line, notes)))


def unfinished(outcome: Outcome) -> str:
    """A sentence on the replicates that were asked for and are not stored, if there are any."""
    missing = outcome.manifest.seed is not None and what_is_missing(outcome.store)
    return f"The run is unfinished. Missing: {missing}." if missing else ""

"""Verdicts as plain text."""

from collections.abc import Iterable, Mapping, Sequence
from math import floor, isfinite, isnan, log10
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich.cells import cell_len

from simstudy.performance.criteria import FAILING
from simstudy.report.labels import counted, one_line, scenario_labels, wrapped
from simstudy.report.problems import problems_of
from simstudy.report.tables.comparisons import comparison_tables
from simstudy.report.tables.text import as_text
from simstudy.runner.manifest import Manifest

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome

_MOST_ROWS = 200
_MOST_REPLAYS = 6
_WIDTH = 100
_NUMBERS = ("ours (MCSE)", "theirs", "baseline", "used", "z", "detectable")

Record = Mapping[Any, Any]
Line = tuple[int, list[str], str]
"""A scenario's number, a row's cells, and the note that goes under it."""


def verdicts_text(verdicts: pd.DataFrame, manifest: Manifest) -> str:
    """The verdicts on `expect`. Of very many, those that simply pass are left out."""

    def line(row: Record) -> Line:
        used = f"{row['n_used']}" + (f"/{row['n_used'] + row['n_failed']}" * (row["n_failed"] > 0))
        theirs = row["theirs"]
        if row["kind"] == "published" and row["expected_mcse"] > 0:
            theirs += f" ({_two_digits(row['expected_mcse'])})"
        note = row["note"] + f" ({row['source']})" * (
            row["verdict"] in FAILING and row["source"] != ""
        )
        return row["scenario"], [*_ours(row), used, theirs, *_test(row)], note

    heads = ["method", "target", "measure", "ours (MCSE)", "used", "theirs", "z", "detectable"]
    rows, left_out = verdicts.to_dict("records"), []
    if len(rows) > _MOST_ROWS:
        rows = [row for row in rows if row["verdict"] != "pass" or row["note"]]
        widest = verdicts.groupby("measure", sort=False)["detectable"].max()
        left_out = ["Cells that simply pass are not shown; verdicts.csv in --out has them all."]
        left_out += [f"  {name}: detectable at most {_two_digits(x)}" for name, x in widest.items()]
    lines = _table([*heads, "verdict"], map(line, rows), manifest)
    key = "detectable: the smallest true difference that this run would find with 80% probability."
    return "\n".join([*lines, *left_out, "", key])


def tally_text(verdicts: pd.DataFrame) -> str:
    """Such as `7 cells (6 pass, 1 explained)`."""
    counts = verdicts["verdict"].value_counts(sort=False)
    tally = ", ".join(f"{count:,} {verdict}" for verdict, count in counts.items())
    return f"{counted(len(verdicts), 'cell')} ({tally})"


def largest_gap_text(verdicts: pd.DataFrame) -> str:
    """The published value that lies the most standard errors from ours."""
    rows = verdicts[(verdicts["kind"] == "published") & verdicts["z"].notna()]
    if rows.empty:
        return "no gap could be measured"
    row = rows.iloc[rows["z"].abs().argmax()]
    what = " / ".join(filter(None, (row["method"], row["target"], row["measure"])))
    ours = _figure(row["value"], _places_beside(row["value"], row["mcse"]))
    return f"largest gap z = {row['z']:+.1f}: {what}, {ours} against {row['theirs']}"


def baseline_text(verdicts: pd.DataFrame, moved: pd.DataFrame, manifest: Manifest) -> str:
    """A line for each measure that fails; for any other target, its measure that moved most."""
    lines: list[Line] = []
    for _, rows in verdicts.groupby(["scenario", "method", "target"], sort=False):
        shown = rows[rows["verdict"].isin(FAILING)]
        if shown.empty:
            rank = rows["z"].abs().fillna(0) + (rows["verdict"] == "moved")
            shown = rows.loc[[rank.idxmax()]]
        records = shown.to_dict("records")
        for row, after in zip(records, [*records[1:], None], strict=True):
            before = _figure(row["baseline"], _places_beside(row["baseline"], row["mcse"]))
            cells = [*_ours(row), before, str(row["n_used"] or ""), *_test(row)]
            note = "" if after and after["note"] == row["note"] else row["note"]
            lines.append((row["scenario"], cells, note))
    left_out = []
    if len(lines) > _MOST_ROWS:
        lines = [line for line in lines if line[1][-1] != "identical"]
        left_out = ["Targets that are identical are not shown."]
    heads = ["method", "target", "measure", "ours (MCSE)", "baseline", "used", "z", "detectable"]
    text = [*_table([*heads, "verdict"], lines, manifest), *left_out]
    return "\n".join(text + _moves(verdicts, moved))


def _moves(verdicts: pd.DataFrame, moved: pd.DataFrame) -> list[str]:
    """The replicates that moved most, in the methods that changed before any others."""
    changed = verdicts[verdicts["verdict"] == "changed"]
    first = set(zip(changed["scenario"], changed["method"], strict=True))
    rows = moved.drop_duplicates("replay").to_dict("records")
    rows.sort(key=lambda row: (row["scenario"], row["method"]) not in first)
    lines = ["", "Replicates that moved most:"] if rows else []
    for row in rows[:_MOST_REPLAYS]:
        gap = abs(row["value"] - row["baseline"])
        before, now = (
            _figure(row[key], _places_beside(row[key], gap)) or "none"
            for key in ("baseline", "value")
        )
        what = one_line(f"{row['method']}, {row['target']}: {row['quantity']}")
        lines += [f"  {what} was {before}, is {now}", f"    {row['replay']}"]
    return lines


def asides_text(outcome: "Outcome", verdicts: pd.DataFrame) -> str:
    """The methods that are set side by side, the reasons for failures, and wild replicates."""
    parts = [
        [line.plain for line in as_text(table, _WIDTH, _MOST_ROWS)]
        for table in comparison_tables(outcome)
    ]
    loud = verdicts.loc[verdicts["verdict"].isin(FAILING), ["scenario", "method", "target"]]
    urgent = set(loud.itertuples(index=False, name=None))
    problems, rest = problems_of(outcome, _MOST_REPLAYS, urgent)
    lines = []
    for heading, reason, replay in problems:
        lines += wrapped(f"{heading}: {reason}", _WIDTH)
        lines += [f"  {command}" for command in replay.splitlines()]
    parts.append([*lines, rest])
    return "\n\n".join(filter(None, ("\n".join(filter(None, part)) for part in parts)))


def _ours(row: Record) -> list[str]:
    return [row["method"], row["target"], row["measure"], _with_mcse(row["value"], row["mcse"])]


def _test(row: Record) -> list[str]:
    z = "" if isnan(row["z"]) else f"{row['z']:.2f}"
    verdict = row["verdict"].upper() if row["verdict"] in FAILING else row["verdict"]
    return [z, _two_digits(row["detectable"]), verdict]


def _places(error: float) -> int | None:
    """The decimals that show two digits of `error`."""
    return max(0, 1 - floor(log10(error))) if isfinite(error) and error > 0 else None


def _places_beside(value: float, error: float) -> int | None:
    """Those of `error`, unless it is so large that they would show nothing of `value`."""
    return _places(abs(value) if 0 < abs(value) < 10 <= error else error)


def _figure(value: float, places: int | None) -> str:
    if isnan(value):
        return ""
    if places is None or abs(value) > 1e9:
        return f"{value:.4g}"
    return f"{value:.{places}f}" if places < 7 or abs(value) > 1e-4 else f"{value:.2g}"


def _two_digits(value: float) -> str:
    return _figure(value, _places(value))


def _with_mcse(value: float, mcse: float) -> str:
    return _figure(value, _places(mcse)) + ("" if isnan(mcse) else f" ({_two_digits(mcse)})")


def _table(heads: Sequence[str], lines: Iterable[Line], manifest: Manifest) -> list[str]:
    """Aligned rows under a heading for each scenario."""
    rows = sorted(lines, key=lambda line: line[0])
    cells = [[one_line(cell) for cell in row] for _, row, _ in rows]
    widths = [max(map(cell_len, column)) for column in zip(heads, *cells, strict=True)]

    def aligned(row: Sequence[str]) -> str:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        parts = zip(heads, row, pads, strict=True)
        return "  ".join(p + c if head in _NUMBERS else c + p for head, c, p in parts).rstrip()

    labels, text, last = scenario_labels(manifest), [f"  {aligned(heads)}"], None
    for (scenario, _, note), row in zip(rows, cells, strict=True):
        if scenario != last and scenario not in labels:
            text.append("No longer in the study")
        elif scenario != last and labels[scenario]:
            text.append(f"Scenario {scenario}: {labels[scenario]}")
        text += [f"  {aligned(row)}", *wrapped(one_line(note), _WIDTH, " " * 6, " " * 6)]
        last = scenario
    return text if rows else []

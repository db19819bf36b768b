"""Verdicts, and methods side by side, as plain text."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import floor, isfinite, isnan, log10
from typing import Any

import pandas as pd
from rich.cells import cell_len

from simstudy.report.labels import counted, one_line, scenario_labels, wrapped
from simstudy.runner.manifest import Manifest

_MOST_ROWS = 200
_MOST_REPLAYS = 6
_WIDTH = 100
_LOUD = ("fail", "inconclusive", "unmatched", "changed")
_NUMBERS = ("ours (MCSE)", "theirs", "baseline", "used", "z", "detectable", "difference (MCSE)")

Record = Mapping[Any, Any]
Line = tuple[int, list[str], str]
"""A scenario's number, a row's cells, and the note that goes under it."""


def print_verdicts(verdicts: pd.DataFrame, manifest: Manifest) -> None:
    print(verdicts_text(verdicts, manifest))


def print_comparisons(comparisons: pd.DataFrame, manifest: Manifest) -> None:
    print(comparisons_text(comparisons, manifest))


def verdicts_text(verdicts: pd.DataFrame, manifest: Manifest) -> str:
    """The verdicts on `expect`. Of very many, those that simply pass are left out."""

    def line(row: Record) -> Line:
        used = f"{row['n_used']}" + (f"/{row['n_used'] + row['n_failed']}" * (row["n_failed"] > 0))
        theirs = row["theirs"]
        if row["kind"] == "published" and row["expected_mcse"] > 0:
            theirs += f" ({_two_digits(row['expected_mcse'])})"
        note = row["note"] + f" ({row['source']})" * (
            row["verdict"] in _LOUD and row["source"] != ""
        )
        return row["scenario"], [*_ours(row), used, theirs, *_test(row)], note

    heads = ["method", "target", "measure", "ours (MCSE)", "used", "theirs", "z", "detectable"]
    rows, left_out = _fewer(verdicts, lambda row: row["verdict"] == "pass" and not row["note"])
    lines = _table([*heads, "verdict"], map(line, rows), manifest)
    key = "detectable: the smallest true difference that this run would find with 80% probability."
    return "\n".join([*lines, *left_out, "", key])


def baseline_text(verdicts: pd.DataFrame, moved: pd.DataFrame, manifest: Manifest) -> str:
    """A line for each measure that changed; for any other target, its measure that moved most."""
    lines: list[Line] = []
    for _, rows in verdicts.groupby(["scenario", "method", "target"], sort=False):
        shown = rows[rows["verdict"] == "changed"]
        if shown.empty:
            rank = rows["z"].abs().fillna(0) + (rows["verdict"] == "moved")
            shown = rows.loc[[rank.idxmax()]]
        records = shown.to_dict("records")
        for row, after in zip(records, [*records[1:], None], strict=True):
            before = _figure(row["baseline"], _places(row["mcse"]))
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
        before, now = (_figure(row[key], _places(gap)) or "none" for key in ("baseline", "value"))
        what = one_line(f"{row['method']}, {row['target']}: {row['quantity']}")
        lines += [f"  {what} was {before}, is {now}", f"    {row['replay']}"]
    return lines


def comparisons_text(comparisons: pd.DataFrame, manifest: Manifest) -> str:
    """For each pair of methods, the paired differences and the largest disagreement."""
    text = []
    for (reference, method), pair in comparisons.groupby(["reference", "method"], sort=False):
        rows, left_out = _fewer(pair, lambda row: row["quantity"] not in ("estimate", "p_value"))
        lines = [
            (
                row["scenario"],
                [
                    *(row["target"], row["quantity"], _with_mcse(row["difference"], row["mcse"])),
                    *(str(row["n_used"]), f"{row['largest']:.3g}"),
                    "" if pd.isna(row["replicate"]) else str(row["replicate"]),
                ],
                "",
            )
            for row in rows
        ]
        heads = ["target", "quantity", "difference (MCSE)", "used", "largest", "replicate"]
        text += ["", one_line(f"Side by side: {method} minus {reference}")]
        text += [*_table(heads, lines, manifest), *left_out]
        differing = pair[pair["replay"] != ""]
        if len(differing):
            leading = differing[differing["quantity"] == differing["quantity"].iloc[0]]
            worst = leading.loc[leading["largest"].abs().idxmax()]
            text += [f"The largest disagreement in {worst['quantity']}:", f"  {worst['replay']}"]
    return "\n".join(text[1:])


def failures_text(failures: pd.DataFrame) -> str:
    """The commonest reasons for a method to have no answer."""
    rows = failures[failures["kind"] == "failure"].sort_values(
        "count", ascending=False, kind="stable"
    )
    rows = rows.drop_duplicates(["method", "reason"])
    lines = ["Replicates without an answer:"] if len(rows) else []
    for row in rows.head(_MOST_REPLAYS).to_dict("records"):
        share = f"{row['count']:,} of {row['replicates']:,} in scenario {row['scenario']}"
        lines += [f"  {one_line(row['method'])}, {share}: {one_line(row['reason'])}"]
        lines += [f"    {row['replay']}"] if row["replay"] else []
    if len(rows) > _MOST_REPLAYS:
        lines.append(f"  and {counted(len(rows) - _MOST_REPLAYS, 'more reason')}")
    return "\n".join(lines)


def _fewer(frame: pd.DataFrame, is_dull: Callable[[Record], bool]) -> tuple[list[Any], list[str]]:
    rows = frame.to_dict("records")
    kept = [row for row in rows if len(rows) <= _MOST_ROWS or not is_dull(row)]
    hidden = len(rows) - len(kept)
    return kept, [f"{counted(hidden, 'more row')} not shown; see the folder's CSV files."] * (
        hidden > 0
    )


def _ours(row: Record) -> list[str]:
    return [row["method"], row["target"], row["measure"], _with_mcse(row["value"], row["mcse"])]


def _test(row: Record) -> list[str]:
    z = "" if isnan(row["z"]) else f"{row['z']:.2f}"
    verdict = row["verdict"].upper() if row["verdict"] in _LOUD else row["verdict"]
    return [z, _two_digits(row["detectable"]), verdict]


def _places(error: float) -> int | None:
    """The decimals that show two digits of `error`."""
    return max(0, 1 - floor(log10(error))) if isfinite(error) and error > 0 else None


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
        if scenario != last and labels[scenario]:
            text.append(f"Scenario {scenario}: {labels[scenario]}")
        text += [f"  {aligned(row)}", *wrapped(one_line(note), _WIDTH, " " * 6, " " * 6)]
        last = scenario
    return text if rows else []

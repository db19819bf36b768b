"""The command that runs one replicate again."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from simstudy.cli import shared

if TYPE_CHECKING:
    from simstudy.survival.sample import Sample


def replay(
    folder: shared.FolderArgument,
    scenario: Annotated[int, Option(metavar="S", help="Its number in summary.csv.")],
    replicate: Annotated[int, Option(metavar="R", help="From 1.")],
    method: Annotated[str | None, Option(metavar="LABEL", help="Run this one alone.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Where the sample goes; by default into DIR/samples/."),
    ] = None,
) -> None:
    """Write one replicate's sample as CSV, and run its methods in this process."""
    from simstudy.api.replay import replay as replay_one
    from simstudy.base.csvfile import write_csv
    from simstudy.scenario.generator.table import AnyTable, labelled_frame

    path = out or folder / "samples" / f"scenario-{scenario}-replicate-{replicate}.csv"

    def save(sample: "Sample") -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_csv(path, labelled_frame(sample))
        if isinstance(sample, AnyTable):
            print(f"Sample: {path} ({len(sample)} rows)", flush=True)
            return
        print(f"Sample: {path} ({len(sample)} rows, {sample.event.sum()} events)")
        print(f"To analyse it: {_analyze_command(path, sample)}", flush=True)

    again = replay_one(folder, scenario, replicate, method=method, on_sample=save)
    shown = ["method", "target", "estimate", "se", "lower", "upper", "statistic", "p_value"]
    shown += ["truth", "rejected", "covered", "window_start", "window_stop", "miss_time"]
    shown += ["integrated_squared_error", "integrated_width", "failure"]
    if len(again.estimates):
        shared.print_frame(again.estimates[shown].dropna(axis=1, how="all"), digits=6)
    for label, text in again.tracebacks.items():
        print(f"\nMethod '{label}' fails:\n{text}")
    for label, text in again.warnings.items():
        if text not in again.tracebacks.get(label, ""):
            print(f"\nMethod '{label}' warns:\n{text}")
    for note in again.notes:
        print(note, file=sys.stderr)


def _analyze_command(path: Path, sample: "Sample") -> str:
    """How `analyze` reads the file as the study did; left alone, it would sort the arms."""
    words = ["simstudy", "analyze", path.as_posix(), "--arm", "arm", "--reference", sample.arms[0]]
    if sample.entry is not None:
        words += ["--entry", "entry"]
    if sample.subject is not None:
        words += ["--subject", "subject"]
    if sample.cluster is not None:
        words += ["--cluster", "cluster"]
    if competing := sorted(set(sample.cause.tolist()) - {0, 1}):
        words += ["--event", "cause", "--event-value", "1"]
        words += [word for code in competing for word in ("--competing-value", str(code))]
    if sample.levels:
        references = (f"{name}={levels[0]}" for name, levels in sample.levels.items())
        words += ["--categorical", ",".join(references)]
    return f"{shlex.join(words)} --estimator NAME"

"""The commands that come before a run: list, schema, describe and solve."""

import json
import shutil
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simstudy.base.errors import require_choice
from simstudy.cli import shared


def list_(
    name: Annotated[
        str | None, Argument(help="An estimator, a family, a kind, or file.py:function.")
    ] = None,
) -> None:
    """Show the estimators, families and shipped studies, with their options."""
    from simstudy.api.catalogue import catalogue

    def say(text: str, indent: int) -> None:
        width = min(shutil.get_terminal_size().columns, 110)
        hanging = " " * (indent + 4)
        print(textwrap.fill(text, width, initial_indent=" " * indent, subsequent_indent=hanging))

    for kind, entries in catalogue(name).groupby("kind", sort=False):
        print(
            {"estimator": "Estimators", "study": "Shipped studies"}.get(
                kind, f"{kind.capitalize()} families"
            )
        )
        for label, rows in entries.groupby("name", sort=False):
            say(f"{label}: {rows['summary'].iloc[0]}", 2)
            options = [row for row in rows.itertuples() if row.option]
            if name is None and options:
                say(f"options: {', '.join(row.option for row in options)}", 6)
            for row in options if name is not None else ():
                default = row.default if row.default == "required" else f"default {row.default}"
                say(f"{row.option} ({row.type}; {default}) {row.description}", 4)
        print()
    if name is None:
        print("`simstudy list NAME` explains the options of one.")


def schema(
    out: Annotated[Path | None, Option(metavar="FILE", help="In place of printing it.")] = None,
) -> None:
    """Print the JSON Schema of a study file, for an editor's completion."""
    from simstudy.api.schema import schema as build_schema

    text = json.dumps(build_schema(), indent=1)
    if out is None:
        print(text)
    else:
        out.write_text(f"{text}\n", encoding="utf-8")


def describe(
    study: shared.StudyArgument,
    estimator: shared.Estimator = None,
    settings: shared.Settings = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="The true curves; by default results/<name>-true-curves.png."),
    ] = None,
    trial: Annotated[
        bool, Option(help="Try a few replicates, for the methods' truths and the expected time.")
    ] = True,
) -> None:
    """Show a study's scenarios, calibrated rates, truths and expected time, without a run."""
    from simstudy.study.load import load_study

    if plot is not None:
        require_choice("kind of figure", plot.suffix.lower(), (".png", ".pdf", ".svg"))
    loaded = load_study(study, estimator=estimator, options=shared.options_of(settings))

    from simstudy.api.describe import describe as describe_study
    from simstudy.report.labels import counted
    from simstudy.report.plots.margins import fit
    from simstudy.report.plots.saving import laid_out
    from simstudy.runner.pool import cores
    from simstudy.runner.progress import duration

    described, spec = describe_study(loaded, trial=trial), loaded.spec
    count = f"at least {spec.precision.min:,}" if spec.precision else f"{spec.replicates:,}"
    scenarios = counted(len(loaded.settings), "scenario")
    print(f"{spec.name}: {scenarios} x {count} replicates x ", end="")
    print(f"{counted(len(spec.methods), 'method')}\n\nScenario 1:")
    for sentence in loaded.settings[0].scenario.describe():
        print(textwrap.fill(sentence, 98, initial_indent="  ", subsequent_indent="    "))
    print()
    facts = described.scenarios
    shared.print_frame(facts.loc[:, (facts != 0).any() | (facts.columns != "numerical_error")])
    if trial:
        print("\nTrue values of the methods' targets")
        known = described.truths[described.truths[["estimand", "note"]].ne("").any(axis=1)]
        if len(known):
            shared.print_frame(known[["scenario", "method", "target", "estimand", "truth", "note"]])
        else:
            print("None: no method names an estimand.")
        seconds = described.seconds / cores()
        print(f"\nExpected time: about {duration(seconds)} on {counted(cores(), 'core')}")
    if len(described.curves):
        path = plot or Path("results", f"{spec.name}-true-curves.png")
        path.parent.mkdir(parents=True, exist_ok=True)
        figure = described.figure()
        with laid_out(figure, fit):
            figure.savefig(path, dpi=150)
        print(f"True curves: {path}")


def solve(
    study: shared.StudyArgument,
    goal: Annotated[float, Option(metavar="X", help="The wanted value, such as a power of 0.9.")],
    vary: Annotated[str, Option(metavar="PATH", help="The parameter, as in grid.")] = "n",
    between: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW HIGH", help="The range to search; a count needs none."),
    ] = None,
    measure: Annotated[str, Option(metavar="NAME")] = "rejection",
    method: Annotated[str | None, Option(metavar="LABEL", help="If there are several.")] = None,
    target: Annotated[str | None, Option(metavar="LABEL", help="By default the main one.")] = None,
    replicates: shared.Replicates = None,
    seed: shared.Seed = None,
    jobs: shared.Jobs = None,
    cluster: shared.Cluster = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write solutions.csv and evaluations.csv here.")
    ] = None,
) -> None:
    """Find the sample size, or other parameter, at which a measure reaches a goal."""
    from simstudy.api.solve import solve as solve_study
    from simstudy.base.csvfile import write_csv

    solved = solve_study(
        study,
        goal=goal,
        vary=vary,
        between=between,
        measure=measure,
        method=method,
        target=target,
        replicates=replicates,
        seed=seed,
        jobs=jobs,
        cluster=cluster,
    )
    print(f"{vary} at which the {measure} of {solved.solutions['method'][0]} is {goal:g}")
    shown = solved.solutions.drop(columns=["method", "measure", "goal", "vary", "fit_p"])
    shared.print_frame(shown if shown["note"].any() else shown.drop(columns="note"))
    print("lower and upper are 95% Monte Carlo limits; more replicates narrow them.")
    if (solved.solutions["fit_p"] < 0.01).any():
        print("A smooth curve fits the points poorly: look at them, and try a narrower --between.")
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
        write_csv(out / "solutions.csv", solved.solutions)
        write_csv(out / "evaluations.csv", solved.evaluations)

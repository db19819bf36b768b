"""What a release promises: its public names, and its figures on the studies in this folder.

To pin a release, install it alone and run `python record.py FOLDER` with that Python.
"""

import importlib
import inspect
import runpy
import sys
import tempfile
from pathlib import Path

import typer.main

import simstudy
from simstudy.base.shipped import shipped_folder, shipped_studies
from simstudy.cli import app

STUDIES = sorted(Path(__file__).parent.glob("*.yaml"))
MODULES = ("", ".survival", ".options", ".figures", ".testing")
BUILT_BY_USERS = ("Sample", "Estimand", "Estimate", "Curve", "Table", "Plot", "Details", "Weight")
ROW = ["scenario", "method", "replicate", "target"]
NUMBERS = ["estimate", "se", "lower", "upper", "statistic", "p_value", "truth", "rejected"]
NUMBERS += ["covered", "miss_low", "miss_high", "width", "miss_time", "subjects", "events"]
CELL = ["scenario", "method", "target", "measure"]


def figures(study, folder):
    """The study's replicates and its summary, each indexed by what a row is about."""
    results = simstudy.run(study, out=folder, jobs=1, report=False, progress=False)
    rows = results.replicates.astype({"method": str, "target": str}).set_index(ROW)
    replicates = rows[NUMBERS].assign(failed=rows["failure"].notna() * 1.0)
    summary = results.summary.astype(dict.fromkeys(CELL[1:], str)).set_index(CELL)
    return {"replicates": replicates, "summary": summary[["value", "mcse", "n_used", "n_failed"]]}


def public_names():
    """A line for each name, argument, position, default, flag, study key and shipped study."""
    lines = {f"study {name}" for name in shipped_studies()}
    lines |= {f"key {key}" for key in keys_in(simstudy.schema())}
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
        lines |= {f"command {name}", *(f"command {name} {f}" for f in flags if f[0] == "-")}
    for file in shipped_folder("estimators").glob("[!_]*.py"):
        lines.add(call_of(f"estimator {file.stem}", runpy.run_path(str(file))[file.stem]))
    for ending in MODULES:
        lines |= set(names_in(importlib.import_module(f"simstudy{ending}")))
    builder = importlib.import_module("simstudy.scenario.build").build_scenario
    return sorted({*lines, call_of("simstudy.scenario.build.build_scenario", builder)})


def names_in(module):
    defined = [
        n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
    ]
    if module.__name__ == "simstudy.options":  # annotations do not know where they were written
        defined += ["Covariate", "Covariates", "Pattern", "Population", "Arm", "Probability"]
        defined += ["Probabilities", "Time", "Times", "Draws"]
    for name in public(getattr(module, "__all__", defined)):
        thing, path = getattr(module, name), f"{module.__name__}.{name}"
        is_called = inspect.isfunction(thing) or name in BUILT_BY_USERS
        yield call_of(path, thing) if is_called else path
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            fields = [field for base in thing.__mro__ for field in inspect.get_annotations(base)]
            for member in public({*dir(thing), *fields} - set(dir(tuple))):
                value = getattr(thing, member, None)
                is_method = inspect.isfunction(value)
                yield call_of(f"{path}.{member}", value) if is_method else f"{path}.{member}"


def public(names):
    return [name for name in names if not name.startswith("_")]


def call_of(path, function):
    """`path(first; second=1; *keyword=None)`, where a star marks a keyword-only argument."""
    arguments = []
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            default = "" if argument.default is argument.empty else f"={argument.default!r}"
            arguments.append("*" * (argument.kind is argument.KEYWORD_ONLY) + name + default)
    return f"{path}({'; '.join(arguments)})"


def keys_in(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        schema = list(schema.values())
    if isinstance(schema, list):
        for part in schema:
            yield from keys_in(part)


if __name__ == "__main__":
    release = Path(sys.argv[1])
    (release / "names.txt").write_text("\n".join(public_names()) + "\n", encoding="utf-8")
    for study in STUDIES:
        with tempfile.TemporaryDirectory() as scratch:
            for kind, frame in figures(study, scratch).items():
                frame.to_csv(
                    release / f"{study.stem}.{kind}.csv.gz",
                    float_format="%.12g",
                    compression={"method": "gzip", "mtime": 0},
                )

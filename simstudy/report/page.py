"""report.html, and the same tables for a notebook."""

import base64
import struct
from collections import Counter
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
import yaml

from simstudy.measures.builtin import measure_named
from simstudy.performance.verdicts import FALSE_ALARM
from simstudy.report import design
from simstudy.report.findings import findings_of
from simstudy.report.labels import (
    counted,
    in_sentence,
    method_labels,
    scenario_labels,
)
from simstudy.report.plots.saving import DOTS_AN_INCH
from simstudy.report.problems import problems_of, unfinished
from simstudy.report.tables.digits import figure_text
from simstudy.report.tables.layout import lay_out
from simstudy.report.tables.model import notes_once
from simstudy.runner.report_files import FIGURES, Picture

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.performance.outcome import Outcome

_PIXELS_AN_INCH = 110
_MOST_ROWS = 1500
_MOST_CELLS = 15_000
_MOST_VERDICTS = 500
_LONGEST_STUDY = 50_000
_WORST_FIRST = ("fail", "unmatched", "inconclusive", "explained", "pass")


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("simstudy.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment


def notebook_html(outcome: "Outcome") -> str:
    return _templates().get_template("notebook.html").render(_results(outcome, 100, 8))


def report_html(outcome: "Outcome", pictures: list[Picture]) -> str:
    """One file that needs no other, and no network."""
    manifest = outcome.manifest
    study = yaml.safe_dump(
        manifest.study, sort_keys=False, allow_unicode=True, default_flow_style=None, width=90
    )
    sizes = [
        counted(len(manifest.scenarios), "scenario"),
        counted(len(method_labels(manifest)), "method"),
        counted(int(outcome.scenarios["replicates"].sum()), "replicate") + " in all",
    ]
    findings = findings_of(outcome)
    page = _templates().get_template("report.html")
    return page.render(
        _results(outcome, _MOST_ROWS, 50),
        manifest=manifest,
        sizes=sizes,
        generation=design.generation(manifest),
        estimands=design.estimands(outcome),
        methods=design.methods(manifest),
        measures=design.measures(outcome),
        findings=findings,
        misses=_misses(outcome, findings.misses),
        truths=[_picture(outcome, p) for p in pictures if p.call.startswith("plot_truth")],
        plots=[_picture(outcome, p) for p in pictures if not p.call.startswith("plot_truth")],
        verdicts=_verdicts(outcome),
        tally=Counter(sorted(outcome.verdicts["verdict"], key=_WORST_FIRST.index)),
        false_alarm=FALSE_ALARM,
        command=design.run_command(manifest),
        study=study if manifest.study and len(study) <= _LONGEST_STUDY else "",
    )


def _results(outcome: "Outcome", most_rows: int, most_problems: int) -> dict[str, Any]:
    """What the report and a notebook both show. Each table comes with its full count of rows."""
    tables = [
        (table.head(min(most_rows, _MOST_CELLS // (len(table.columns) + 1) + 1)), len(table.rows))
        for table in notes_once(lay_out(outcome))
    ]
    problems, more = problems_of(outcome, most_problems)
    return {
        "tables": tables,
        "problems": problems,
        "more_problems": more,
        "unfinished": unfinished(outcome),
    }


def _picture(outcome: "Outcome", picture: Picture) -> dict[str, Any]:
    png = (outcome.store.folder / FIGURES / f"{picture.name}.png").read_bytes()
    width, height = (n * _PIXELS_AN_INCH // DOTS_AN_INCH for n in struct.unpack(">II", png[16:24]))
    return picture.model_dump() | {"png": png, "width": width, "height": height}


def _misses(outcome: "Outcome", cells: "pd.DataFrame") -> list[dict[str, Any]]:
    labels = scenario_labels(outcome.manifest)
    return [
        {
            "method": cell.method,
            "target": cell.target,
            "measure": in_sentence(measure_named(cell.measure).label),
            "scenario": labels[cell.scenario],
            "ours": figure_text(cell.value, cell.mcse),
            "nominal": f"{cell.nominal:g}",
        }
        for cell in cells.head(_MOST_VERDICTS).itertuples()
    ]


def _verdicts(outcome: "Outcome") -> list[dict[str, Any]]:
    """The verdicts as text, the worst first."""
    labels = scenario_labels(outcome.manifest)
    rows = sorted(outcome.verdicts.itertuples(), key=lambda row: _WORST_FIRST.index(row.verdict))
    return [
        {
            "verdict": row.verdict,
            "scenario": labels[row.scenario],
            "method": row.method,
            "target": row.target,
            "measure": in_sentence(measure_named(row.measure).label),
            "ours": figure_text(row.value, row.mcse),
            "short": f"{row.n_used:,} used" * (row.n_failed > 0 and row.measure != "failure"),
            "theirs": row.theirs,
            "z": f"{row.z:z.1f}" if row.z == row.z else "",
            "detectable": f"{row.detectable:.2g}" if row.detectable < float("inf") else "",
            "note": row.note,
        }
        for row in rows[:_MOST_VERDICTS]
    ]

"""The result of one estimator on one real data set."""

from dataclasses import dataclass
from html import escape
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from simstudy.base.csvfile import csv_text
from simstudy.report.plots.fonts import slim_font
from simstudy.report.plots.saving import png_and_pdf
from simstudy.survival.sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_ROWS = 25


@dataclass(repr=False, eq=False)
class Analysis:
    """What `analyze` found.

    Attributes:
        estimates: a row for each target, the main one first.
        curves: a row for each step of each curve.
        tables: the estimator's further tables, by name.
        figures: matplotlib figures, by name.
        notes: how the data were read (rows left out, event codes, references), and warnings.
        sample: the rows that were analysed, as the estimator saw them.
        level: of the intervals.
        folder: where the files were written, if anywhere.
        undrawn: the names of the figures that `figures=False` left out.
    """

    method: str
    estimates: pd.DataFrame
    curves: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    figures: dict[str, "Figure"]
    notes: list[str]
    sample: Sample
    level: float
    folder: Path | None = None
    undrawn: tuple[str, ...] = ()

    def __repr__(self) -> str:
        parts = ["\n".join(self.notes)]
        for title, frame in _shown(self).items():
            parts.append(f"{title}\n{frame.to_string(index=False)}")
        if others := _others(self):
            parts.append(others)
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        from base64 import b64encode

        parts = ["<ul>", *(f"<li>{escape(note)}</li>" for note in self.notes), "</ul>"]
        for title, frame in _shown(self).items():
            parts += [f"<p><b>{escape(title)}</b></p>", frame.to_html(index=False, border=0)]
        for name, figure in self.figures.items():
            png = BytesIO()
            figure.savefig(png, format="png", dpi=100)
            image = b64encode(png.getvalue()).decode()
            parts.append(f'<img alt="{escape(name)}" src="data:image/png;base64,{image}">')
        parts.append(f"<p>{escape(_others(self))}</p>")
        return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def files_of(analysis: Analysis) -> dict[str, bytes]:
    """The content of each file of an analysis, by name."""
    frames = {"estimates": analysis.estimates, **analysis.tables}
    if len(analysis.curves):
        frames["curves"] = analysis.curves
    files = {f"{name}.csv": csv_text(_flat(frame)).encode() for name, frame in frames.items()}
    if analysis.figures:
        with slim_font() as slim:
            for name, figure in analysis.figures.items():
                whole = figure.figure  # itself, unless it is a wrapper such as seaborn's grids
                files[f"{name}.png"], files[f"{name}.pdf"] = png_and_pdf(whole, slim)
    return files


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its index as columns, unless that only counts the rows."""
    counts_rows = frame.index.name is None and frame.index.dtype.kind in "iu"
    return frame if counts_rows else frame.reset_index(allow_duplicates=True)


def _shown(analysis: Analysis) -> dict[str, pd.DataFrame]:
    """The estimates and the short tables, rounded for reading."""
    estimates = analysis.estimates.drop(columns="method").dropna(axis=1, how="all")
    limits = f", with {100 * analysis.level:g}% limits" if "lower" in estimates else ""
    frames = {f"Estimates of {analysis.method}{limits}": estimates}
    frames |= {name: _flat(f) for name, f in analysis.tables.items() if _is_short(f, analysis)}
    return {title: f.astype(object).map(_rounded) for title, f in frames.items() if len(f)}


def _is_short(frame: pd.DataFrame, analysis: Analysis) -> bool:
    return len(frame) <= _SHOWN_ROWS and len(frame) != len(analysis.sample) and frame.shape[1] <= 12


def _others(analysis: Analysis) -> str:
    kinds = {
        "Curves": list(analysis.curves["target"].unique()),
        "Further tables": [n for n, f in analysis.tables.items() if not _is_short(f, analysis)],
        "Figures": [*analysis.figures, *analysis.undrawn],
    }
    return "\n".join(f"{kind}: {', '.join(names)}." for kind, names in kinds.items() if names)


def _rounded(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"

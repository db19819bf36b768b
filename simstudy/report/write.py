"""Writing the tables, the figures and report.html into a results folder."""

from typing import TYPE_CHECKING

from simstudy.base.text import write_whole
from simstudy.report.gallery import remove_figures, write_figures
from simstudy.report.tables.latex import as_latex
from simstudy.report.tables.layout import lay_out
from simstudy.report.tables.markdown import as_markdown
from simstudy.report.tables.spreadsheet import as_csv

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome


def write_tables(outcome: "Outcome") -> None:
    """Write table.md, table.tex and table.csv. Figures whose report was dropped as stale go too."""
    if not (outcome.store.folder / "report.html").exists():
        remove_figures(outcome.store.folder)
    tables = lay_out(outcome)
    for name, writer in (("table.md", as_markdown), ("table.tex", as_latex), ("table.csv", as_csv)):
        write_whole(outcome.store.folder / name, writer(tables))


def write_report(outcome: "Outcome") -> None:
    """Write the tables, each figure as PNG and PDF under figures/, and report.html."""
    from simstudy.report.page import report_html

    write_tables(outcome)
    pictures = write_figures(outcome)
    write_whole(outcome.store.folder / "report.html", report_html(outcome, pictures))


def tables_text(outcome: "Outcome") -> str:
    """The tables and failures as plain text on 80 columns."""
    from simstudy.report.terminal import plain_text

    return plain_text(outcome)


def tables_html(outcome: "Outcome") -> str:
    """The tables and failures as a piece of HTML with its own styles, for a notebook."""
    from simstudy.report.page import notebook_html

    return notebook_html(outcome)

"""Writing the tables, the figures and report.html into a results folder, where they are stale."""

from typing import TYPE_CHECKING

from simstudy.base.fingerprint import digest
from simstudy.base.text import write_whole
from simstudy.report.gallery import plan_figures
from simstudy.report.stamps import code_stamp, figures_stamp, page_stamp
from simstudy.report.tables.latex import as_latex
from simstudy.report.tables.layout import lay_out, with_every_error
from simstudy.report.tables.markdown import as_markdown
from simstudy.report.tables.spreadsheet import as_csv
from simstudy.runner.report_files import (
    FIGURES,
    TABLES,
    ReportFiles,
    read_report_files,
    remove_named,
    write_if_changed,
)

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome

PAGE = "report.html"


def write_tables(outcome: "Outcome") -> None:
    """Write the tables. A page that no longer shows these results is removed, with its figures."""
    folder = outcome.store.folder
    listed, page = read_report_files(folder), folder / PAGE
    if not page.exists() or listed.page_from != page_stamp(outcome, figures_stamp(outcome)):
        page.unlink(missing_ok=True)
        listed.remove_figures(folder)
    _write_tables(outcome, listed)


def write_report(outcome: "Outcome") -> None:
    """Write the tables, each figure as PNG and PDF under figures/, and report.html."""
    folder = outcome.store.folder
    listed, figures = read_report_files(folder), figures_stamp(outcome)
    page = page_stamp(outcome, figures)
    has_figures = (listed.figures_from, listed.made_by) == (figures, code_stamp()) and all(
        listed.is_intact(folder, name) for name in listed.figure_paths
    )
    is_same = (listed.page_from, listed.place) == (page, digest(str(folder)))
    has_page = has_figures and is_same and listed.is_intact(folder, PAGE)
    if not has_page:
        (folder / PAGE).unlink(missing_ok=True)
    if not has_figures:
        listed.remove_figures(folder)
    _write_tables(outcome, listed)
    if not has_figures:
        _write_figures(outcome, listed)
        listed.figures_from, listed.made_by = figures, code_stamp()
    if not has_page:
        from simstudy.report.page import report_html

        write_whole(folder / PAGE, report_html(outcome, listed.pictures))
        listed.page_from, listed.place = page, digest(str(folder))
        listed.note(folder, PAGE)
    listed.write(folder)


def _write_tables(outcome: "Outcome", listed: ReportFiles) -> None:
    """All in one file of each format, and each in its own under tables/."""
    folder, printed, whole = outcome.store.folder, lay_out(outcome), with_every_error(outcome)
    own: dict[str, str] = {}
    formats = (("md", as_markdown, printed), ("tex", as_latex, printed), ("csv", as_csv, whole))
    for kind, writer, tables in formats:
        write_if_changed(folder / f"table.{kind}", writer(tables))
        own |= {f"{table.name}.{kind}": writer([table]) for table in tables if table.columns}
    remove_named(folder / TABLES, set(listed.tables) - set(own))
    listed.tables = list(own)
    listed.write(folder)
    (folder / TABLES).mkdir(exist_ok=True)
    for name, text in own.items():
        write_if_changed(folder / TABLES / name, text)


def _write_figures(outcome: "Outcome", listed: ReportFiles) -> None:
    from simstudy.report.files import save_all

    folder, planned = outcome.store.folder, plan_figures(outcome)
    listed.pictures = [one.picture for one in planned]
    listed.write(folder)
    remove_named(folder / FIGURES, {name for one in listed.pictures for name in one.files})
    save_all(planned, folder / FIGURES)
    for name in listed.figure_paths:
        listed.note(folder, name)


def tables_text(outcome: "Outcome") -> str:
    """The tables and failures as plain text on 80 columns."""
    from simstudy.report.terminal import plain_text

    return plain_text(outcome)


def tables_html(outcome: "Outcome") -> str:
    """The tables and failures as a piece of HTML with its own styles, for a notebook."""
    from simstudy.report.page import notebook_html

    return notebook_html(outcome)

"""What a run prints at its end. The folder keeps it, so that a run with nothing new need not
summarise the replicates again.
"""

import json
import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic import TypeAdapter

from simstudy.base import waiting
from simstudy.base.fingerprint import digest
from simstudy.base.origins import foundations
from simstudy.base.text import write_whole
from simstudy.report.problems import Problem, problems_of, reading_notes
from simstudy.report.stamps import chunk_names, code_stamp
from simstudy.report.tables.model import Table, notes_once
from simstudy.runner import ledger, report_files
from simstudy.runner.folder import DERIVED
from simstudy.runner.report_files import read_report_files
from simstudy.runner.store import Store

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome

FILE_NAME = ".printout.json"
_MOST_PROBLEMS = 8


@dataclass(frozen=True)
class Printout:
    """Tables and remarks that wait only for the terminal's width.

    Attributes:
        more_problems: a sentence on those that are left out.
        notes: what was assumed in reading the expected values.
    """

    tables: list[Table]
    problems: list[Problem]
    more_problems: str
    notes: list[str]


def printout_of(outcome: "Outcome") -> Printout:
    from simstudy.report.tables.layout import lay_out

    problems, more = problems_of(outcome, _MOST_PROBLEMS)
    return Printout(
        tables=notes_once(lay_out(outcome)),
        problems=problems,
        more_problems=more,
        notes=reading_notes(outcome),
    )


def keep_printout(outcome: "Outcome", report: bool) -> None:
    """Call it once all the derived files are written; with `report`, the page is among them."""
    with waiting.step("Writing the results"):
        content = json.loads(json.dumps(printout_of(outcome), default=vars))
    kept = {"stamp": _stamp(outcome.store, report, content), "printout": content}
    write_whole(outcome.store.folder / FILE_NAME, json.dumps(kept))


def kept_printout(store: Store, report: bool) -> Printout | None:
    """None unless every derived file is as it was written, and from these same results."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        kept = json.loads((store.folder / FILE_NAME).read_bytes())
        if kept["stamp"] == _stamp(store, report, kept["printout"]):
            return TypeAdapter(Printout).validate_python(kept["printout"])
    return None


def _stamp(store: Store, report: bool, printout: object) -> str:
    """A hash of all that is derived, and of all that it is derived from or with."""
    folder, manifest = store.folder, store.manifest
    names = [*DERIVED, "true_curves.csv", ledger.FILE_NAME, report_files.FILE_NAME]
    paths = [folder / name for name in (*names, *read_report_files(folder).paths)]
    return digest(
        chunk_names(store),
        manifest.model_dump_json(),
        [zlib.crc32(path.read_bytes()) if path.is_file() else None for path in paths],
        ascii(str(folder)),  # it is in the commands that replay a replicate
        report,
        json.dumps(printout),
        foundations(),
        code_stamp(),
    )

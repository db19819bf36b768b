"""Results as text, for a terminal, a pipe or a repr."""

from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from simstudy.report.printout import Printout, printout_of
from simstudy.report.problems import unfinished
from simstudy.report.tables.text import as_text, paragraph

if TYPE_CHECKING:
    from simstudy.performance.outcome import Outcome

_MOST_ROWS = 48
_ROWS_OF_A_CUT_TABLE = 12


def print_tables(printout: Printout, console: Console | None = None) -> None:
    """Print the tables, and the reasons for failures with the commands that reproduce them."""
    console = console or Console()
    rule = "─" if console.encoding.startswith("utf") else "-"
    text = Text("\n").join(_lines(printout, console.width, rule))
    printable = text.plain.encode(console.encoding, "replace").decode(console.encoding)
    if printable != text.plain:
        text = Text(printable, spans=text.spans)
    console.print(text, soft_wrap=True, highlight=False)


def plain_text(outcome: "Outcome") -> str:
    """What `print_tables` prints on 80 columns, as plain text."""
    lines = [*_lines(printout_of(outcome), 80, "-"), *paragraph(unfinished(outcome), 80)]
    return "\n".join(line.plain for line in lines)


def _lines(printout: Printout, width: int, rule: str) -> list[Text]:
    parts = []
    for table in printout.tables:
        most = _MOST_ROWS if len(table.rows) <= _MOST_ROWS else _ROWS_OF_A_CUT_TABLE
        parts.append(as_text(table, width, most, rule))
    parts.append(_problems(printout, width))
    parts.append([line for note in printout.notes for line in paragraph(note, width)])
    return [line for part in parts if part for line in (*part, Text())][:-1]


def _problems(printout: Printout, width: int) -> list[Text]:
    problems, rest = printout.problems, printout.more_problems
    lines = [Text("Failures and warnings", "bold")] if problems else []
    for heading, reason, replay in problems:
        lines += paragraph(f"{heading}:", width) + paragraph(reason, width, "  ", "yellow")
        lines += [Text(f"  {command}", "cyan") for command in replay.splitlines()]
    return lines + paragraph(rest, width)

"""Tables as LaTeX with booktabs' rules, to be read into a paper with `\\input`."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from simstudy.report.labels import one_line, wrapped
from simstudy.report.tables.model import Cell, Column, Table

_TEXT_WIDTH = 345  # points, in the article class
_LONGEST_LABEL = 24
_MOST_ROWS_IN_A_FLOAT = 30
_LONGEST_HEADING = 10
_SPECIAL = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},  # after \\ they are arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≠": r"$\neq$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "\N{MINUS SIGN}": "$-$",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_LIKE_LATIN = {
    "Alpha": "A",
    "Beta": "B",
    "Epsilon": "E",
    "Zeta": "Z",
    "Eta": "H",
    "Iota": "I",
    "Kappa": "K",
    "Mu": "M",
    "Nu": "N",
    "Omicron": "O",
    "Rho": "P",
    "Tau": "T",
    "Chi": "X",
    "omicron": "o",
}


class _Type(NamedTuple):
    """A way to set a table. `em` and `gap` are in points; `stacked` puts MCSEs under figures."""

    size: str
    em: float
    gap: int
    stacked: bool = False


_TYPES = (
    _Type("small", 9.25, 4),
    _Type("footnotesize", 8.5, 3),
    _Type("small", 9.25, 4, stacked=True),
    _Type("footnotesize", 8.5, 3, stacked=True),
    _Type("scriptsize", 8.0, 2, stacked=True),
)
_EMS = {  # Computer Modern's widths, rounded up; most other small letters are under 0.56
    **dict.fromkeys("0123456789aoge*csvxyzk", 0.5),
    **dict.fromkeys(".,:;!|il'[]", 0.28),
    **dict.fromkeys("() rtfjI", 0.39),
    **dict.fromkeys("mw%=<>+-&#@", 0.8),
}


def escape(text: str) -> str:
    """Text that pdfLaTeX prints as it was written, Greek letters included."""
    return re.sub(r"-(?=-)", "-{}", "".join(map(_character, one_line(text))))


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        name = name.title() if greek[1] == "CAPITAL" else name
        return _LIKE_LATIN.get(name, f"$\\{name}$")
    return character


def as_latex(tables: Sequence[Table]) -> str:
    """Each table is a float, or a longtable where it needs more than a page."""
    parts = [part for table in tables if table.columns for part in _environments(table)]
    is_long = any(r"\begin{longtable}" in part for part in parts)
    needs = f"% Needs \\usepackage{{booktabs{',longtable' * is_long}}}"
    return "\n\n".join([needs, *parts]) + "\n"


def _environments(table: Table) -> Iterator[str]:
    """The roomiest type that gives the fewest pieces. All the pieces have one number."""
    kind, blocks = _pieces(table)
    caption = rf"\caption{{{escape(table.title)}}}" + rf"\label{{{table.label}}}" * bool(
        table.label
    )
    under = " ".join(map(escape, [*table.legend, table.notes])).strip()
    legend = rf"\parbox{{\linewidth}}{{\footnotesize {under}}}"
    size = rf"\{kind.size}\setlength{{\tabcolsep}}{{{kind.gap}pt}}"
    rows = sum(max([1 + kind.stacked, *(len(_lines(text)) for text in row)]) for row in table.rows)
    if len(blocks) * (rows + 4) <= _MOST_ROWS_IN_A_FLOAT + 4:
        lines = [r"\begin{table}[htbp]", r"\centering", caption, size]
        for block in blocks:
            lines += [rf"\begin{{tabular}}{_format(block)}", *_header(block)]
            lines += [*_body(block, kind), r"\bottomrule", r"\end{tabular}\par\smallskip"]
        yield "\n".join([*lines, legend, r"\end{table}"])
        return
    continued = rf"\caption[]{{{escape(table.title)} (continued)}}"
    for position, block in enumerate(blocks):
        lines = [r"\addtocounter{table}{-1}"] * (position > 0)
        lines += [rf"\begingroup{size}", rf"\begin{{longtable}}{_format(block)}"]
        lines += [rf"{continued if position else caption} \\", *_header(block), r"\endfirsthead"]
        lines += [rf"{continued} \\", *_header(block), r"\endhead", r"\bottomrule", r"\endfoot"]
        lines += [*_body(block, kind, repeats=True), r"\end{longtable}"]
        is_last = position == len(blocks) - 1
        yield "\n".join([*lines, rf"\noindent{legend}\par" * is_last + r"\endgroup"])


def _pieces(table: Table) -> tuple[_Type, list[Table]]:
    tried = []
    for kind in _TYPES:
        blocks = list(table.blocks(partial(_fits, kind=kind)))
        sticks_out = not all(_fits(block, kind) for block in blocks)
        if len(blocks) == 1 and not sticks_out:
            return kind, blocks
        tried.append(((sticks_out, len(blocks)), kind, blocks))
    return min(tried, key=lambda one: one[0])[1:]


def _fits(table: Table, kind: _Type) -> bool:
    """Whether a table keeps within the text's width, by the widths of its letters."""
    gap = 2 * kind.gap / kind.em
    stubs = [
        max([_ems(wrapped(stub, 8)), *(_ems(_lines(text)) for text in {r[i] for r in table.rows})])
        for i, stub in enumerate(table.stubs)
    ]
    sizes = [_ems(_texts(column, kind)) + gap for column in table.columns]
    for spans in reversed(table.header()):
        for text, start, size in spans:
            wanted = _ems(wrapped(text, _heading_letters(size))) + gap
            sizes[start] += max(wanted - sum(sizes[start : start + size]), 0)
    return (sum(stubs) + gap * len(stubs) + sum(sizes)) * kind.em <= _TEXT_WIDTH


def _texts(column: Column, kind: _Type) -> set[str]:
    if kind.stacked:
        return {text for cell in column.cells for text in (cell.value, f"({cell.mcse})")}
    return {cell.text for cell in column.cells}


@lru_cache(maxsize=4096)
def _width(line: str) -> float:
    return sum(_EMS.get(letter, 0.56 if letter.islower() else 0.8) for letter in line)


def _ems(lines: Iterable[str]) -> float:
    """The width of the widest line."""
    return max(map(_width, lines), default=0)


def _lines(label: str) -> list[str]:
    return wrapped(label, _LONGEST_LABEL)


def _heading_letters(columns: int) -> int:
    return _LONGEST_HEADING + 7 * (columns - 1)


def _format(table: Table) -> str:
    return "{" + "l" * len(table.stubs) + "r" * len(table.columns) + "}"


def _header(table: Table) -> list[str]:
    header, left = table.header(), len(table.stubs)
    lines = [r"\toprule"]
    for level, spans in enumerate(header, 1):
        stubs = [_heading(stub, "l", 8) if level == len(header) else "" for stub in table.stubs]
        heads = [
            rf"\multicolumn{{{size}}}{{c}}{{{_heading(text, 'c', _heading_letters(size))}}}"
            for text, _, size in spans
        ]
        lines.append(" & ".join(stubs + heads) + r" \\")
        if level < len(header):
            lines += [
                rf"\cmidrule(lr){{{left + start + 1}-{left + start + size}}}"
                for _, start, size in spans
                if size > 1
            ]
    return [*lines, r"\midrule"]


def _heading(text: str, alignment: str, longest: int, anchor: str = "b") -> str:
    """A heading or a row's label, on several lines if it is long."""
    lines = [escape(line) for line in wrapped(text, longest)]
    if len(lines) < 2:
        return escape(text)
    stacked = r" \\ ".join(lines)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"


def _body(table: Table, kind: _Type, repeats: bool = False) -> Iterator[str]:
    for labels, cells, starts_group in table.body(repeats):
        if starts_group:
            yield r"\addlinespace"
        stubs = [_heading(label, "l", _LONGEST_LABEL, "t") for label in labels]
        errors = [f"({cell.mcse})" * bool(cell.mcse) for cell in cells]
        if kind.stacked and any(errors):
            yield _row([*stubs, *(_cell(cell._replace(mcse="")) for cell in cells)]) + "*"
            yield _row([""] * len(stubs) + errors) + "[2pt]"
        else:
            yield _row([*stubs, *map(_cell, cells)])


def _row(cells: list[str]) -> str:
    """booktabs' rules would take a leading bracket for their own argument."""
    row = " & ".join(cells) + r" \\"
    return "{}" * row.startswith("(") + row


def _cell(cell: Cell) -> str:
    text = re.sub(r"^-(?=[\di])", "$-$", escape(cell.text))
    return text + (rf"\rlap{{{cell.mark}}}" if cell.mark else "")

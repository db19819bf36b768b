"""Tables as LaTeX with booktabs' rules, to be read into a paper with `\\input`."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from simstudy.report.labels import one_line, wrapped
from simstudy.report.tables.model import Cell, Table
from simstudy.report.tables.text import Grid

_PAGE = 82  # characters of a table in small type that fit the article class's text width
_MOST_ROWS_IN_A_FLOAT = 30
_LONGEST_HEADING = 12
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
    blocks = list(table.blocks(lambda block: Grid(block, 10 * _PAGE).width <= _PAGE))
    caption = rf"\caption{{{escape(table.title)}}}"
    under = " ".join(map(escape, [*table.legend, table.notes])).strip()
    legend = rf"\parbox{{\linewidth}}{{\footnotesize {under}}}"
    size = r"\small\setlength{\tabcolsep}{4pt}"
    if len(blocks) * (len(table.rows) + 4) <= _MOST_ROWS_IN_A_FLOAT + 4:
        lines = [r"\begin{table}[htbp]", r"\centering", caption, size]
        for block in blocks:
            lines += [rf"\begin{{tabular}}{_format(block)}", *_header(block), *_body(block)]
            lines += [r"\bottomrule", r"\end{tabular}\par\smallskip"]
        yield "\n".join([*lines, legend, r"\end{table}"])
        return
    for position, block in enumerate(blocks):
        title = escape(table.title + " (continued)" * (position > 0))
        lines = [rf"\begingroup{size}", rf"\begin{{longtable}}{_format(block)}"]
        lines += [rf"\caption{{{title}}} \\", *_header(block), r"\endfirsthead"]
        lines += [*_header(block), r"\endhead", r"\bottomrule", r"\endfoot"]
        lines += _body(block, repeats=True)
        yield "\n".join([*lines, r"\end{longtable}", rf"\noindent{legend}\par\endgroup"])


def _format(table: Table) -> str:
    return "{" + "l" * len(table.stubs) + "r" * len(table.columns) + "}"


def _header(table: Table) -> list[str]:
    header, left = table.header(), len(table.stubs)
    lines = [r"\toprule"]
    for level, spans in enumerate(header, 1):
        stubs = [_heading(stub, "l", 8) if level == len(header) else "" for stub in table.stubs]
        heads = [
            rf"\multicolumn{{{size}}}{{c}}{{{_heading(text, 'c', _LONGEST_HEADING * size)}}}"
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


def _heading(text: str, alignment: str, longest: int) -> str:
    """A heading, on several lines if it is long."""
    lines = [escape(line) for line in wrapped(text, longest)]
    if len(lines) < 2:
        return escape(text)
    stacked = r" \\ ".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"


def _body(table: Table, repeats: bool = False) -> Iterator[str]:
    for labels, cells, starts_group in table.body(repeats):
        if starts_group:
            yield r"\addlinespace"
        # booktabs' rules would take a leading bracket for their own argument
        row = " & ".join([*map(escape, labels), *map(_cell, cells)]) + r" \\"
        yield "{}" * row.startswith("(") + row


def _cell(cell: Cell) -> str:
    text = re.sub(r"^-(?=[\di])", "$-$", escape(cell.text))
    return text + (rf"\rlap{{{cell.mark}}}" if cell.mark else "")

"""Writers of a DataFrame in each format and spelling. None of them uses the code under test."""

import bz2
import csv
import gzip
import io
import lzma
from dataclasses import dataclass

import pandas as pd
import pyreadstat
import rdata


@dataclass(frozen=True)
class Spelling:
    """How a delimited file is written. `row_names` is `pandas`, `write.csv` or `write.table`."""

    separator: str = ","
    decimal: str = "."
    thousands: str = ""
    gap: str = ""
    row_names: str = ""
    above: str = ""
    newline: str = "\n"
    encoding: str = "utf-8"

    def text(self, frame):
        by_r = self.row_names.startswith("write")
        rows = [[self.word(name, by_r) for name in frame]]
        rows += [[self.cell(value, by_r) for value in row] for row in frame.astype(object).values]
        if self.row_names:
            names = ["", *(str(k + by_r) for k in range(len(frame)))]
            rows = [[self.word(name, by_r), *row] for name, row in zip(names, rows, strict=True)]
            rows[0] = rows[0][self.row_names == "write.table" :]
        lines = self.above.splitlines() + [self.separator.join(row) for row in rows]
        return self.newline.join([*lines, ""])

    def cell(self, value, by_r):
        if isinstance(value, str):
            return self.word(value, by_r)
        if pd.isna(value):
            return "NA" if by_r else self.gap
        marks = {ord(","): self.thousands, ord("."): self.decimal}
        return self.word(f"{value:,}".translate(marks), False)

    def word(self, text, always_quoted):
        if not text:
            return '""' if always_quoted else ""
        line = io.StringIO()
        quoting = csv.QUOTE_ALL if always_quoted else csv.QUOTE_MINIMAL
        csv.writer(line, delimiter=self.separator, quoting=quoting).writerow([text])
        return line.getvalue().rstrip("\r\n")

    def __call__(self, frame, path):
        pack = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
        path.write_bytes(pack.get(path.suffix, bytes)(self.text(frame).encode(self.encoding)))


def random_spelling(rng):
    """Any combination of habits in which the numbers have one reading."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    separator, decimal = pick(",", ";", "\t", "|", " "), pick(".", ",")
    # Between commas, 2.500 could as well be a decimal.
    other_mark = "," if decimal == "." else "" if separator == "," else "."
    return Spelling(
        separator=separator,
        decimal=decimal,
        thousands=pick("", "", other_mark, "'", "\u00a0"),
        gap=pick("NA", "#N/A", ".", "NaN", "NA" if separator == " " else ""),
        row_names=pick("", "", "write.csv", "write.table", "" if separator == " " else "pandas"),
        above=pick("", "", '# A 5" remark, with; marks\n#\n', "Exported\n\n"),
        newline=pick("\n", "\r\n", "\r"),
        encoding=pick("utf-8", "utf-8-sig", "utf-16", "cp1252"),
    )


def _plain(frame):
    """Text as objects, which is what the other libraries take under every version of pandas."""
    return frame.astype({name: object for name in frame if frame[name].dtype.kind == "O"})


FORMATS = {
    "csv": Spelling(),
    "csv.gz": Spelling(),
    "tsv.bz2": Spelling(separator="\t"),
    "txt.xz": Spelling(separator=" ", row_names="write.table"),
    "xlsx": lambda frame, path: frame.to_excel(path, startrow=2, startcol=0),
    "parquet": lambda frame, path: frame.set_axis(frame.index[::-1] * 3).to_parquet(path),
    "rds": lambda frame, path: rdata.write_rds(path, _plain(frame)),
    "RData": lambda frame, path: rdata.write_rda(path, {"seed": 1, "table": _plain(frame)}),
    "dta": lambda frame, path: pyreadstat.write_dta(_plain(frame), str(path)),
    "sav": lambda frame, path: pyreadstat.write_sav(_plain(frame), str(path)),
    "xpt": lambda frame, path: pyreadstat.write_xport(_plain(frame), str(path)),
}

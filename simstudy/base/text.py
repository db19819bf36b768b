"""Reading and writing text files, whatever system saved them."""

import codecs
import os
import re
import uuid
from pathlib import Path

from simstudy.base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western words have an accent here and there; other scripts fill whole words with high bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|(?<![A-Za-z])[\xc0-\xff]{2}(?![A-Za-z])")


def read_text(path: Path, limit: int | None = None) -> str:
    """The text of a UTF-8, UTF-16 or Windows-1252 file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            raw = file.read(-1 if limit is None else limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if limit is not None and len(raw) > limit:
        raise InputError(f"{path}: larger than the limit of {limit:,} bytes")
    shown = unicode_encoding(raw)
    for encoding in (shown, "cp1252") if shown == "utf-8" else (shown,):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and not looks_western(raw):
                line = raw.count(b"\n", 0, error.start) + 1
                raise InputError(f"{path}, line {line}: not UTF-8; save it as UTF-8") from None
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{path}: not a text file; save it as UTF-8")


def looks_western(raw: bytes) -> bool:
    """Whether bytes that are not UTF-8 pass for Windows-1252, and not another or a mixed code."""
    partly_utf8 = not raw.decode("utf-8", "ignore").isascii()
    undefined = "\ufffd" in raw.decode("cp1252", "replace")
    return not (partly_utf8 or undefined or _NOT_WESTERN.search(raw))


def unicode_encoding(raw: bytes) -> str:
    """The encoding that a byte-order mark or the zeros of UTF-16 show; otherwise UTF-8."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    if b"\0" in head:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def write_whole(path: Path, content: str | bytes, durable: bool = False) -> None:
    """Write a file so that a reader, or a crash, finds all of it or what was there before.

    `durable` makes that hold through a power cut too.
    """
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        if durable:
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)

"""Reading YAML as its author meant it, and finding the line of a mistake.

Keys are always text, `1e-3` is a number, `010` is ten, and `no` is a word.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from simstudy.base.errors import InputError, KeyPath
from simstudy.base.text import read_text

MAX_BYTES = 256 * 1024
MAX_VALUES = 100_000
MAX_DEPTH = 30

_WHOLE = re.compile(r"[-+]?[0-9]{1,100}(_[0-9]{1,100}){0,30}")
_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_INFINITE = re.compile(r"[-+]?\.inf", re.IGNORECASE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NEEDS_COLON = "should read 'key: value', with a colon and then a space"
_CURLY = re.compile("\u201c(.*)\u201d|\u2018(.*)\u2019")


@dataclass
class Document:
    """Plain data, with the line of each key and the text of each value as it was typed."""

    data: Any
    name: str = "the study"
    lines: dict[KeyPath, int] = field(default_factory=dict)
    texts: dict[KeyPath, str] = field(default_factory=dict)

    def locate(self, error: InputError) -> InputError:
        """The error with the file, the line and the dotted path of its key in front."""
        path = error.path
        known = next((path[:n] for n in range(len(path), 0, -1) if path[:n] in self.lines), None)
        line = self.lines[known] if known else 1
        where = f"{self.name}, line {line}" if self.lines else self.name
        dotted = "".join(f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in path).lstrip(".")
        return InputError(": ".join(filter(None, (where, dotted, str(error)))))


def read_document(path: Path) -> Document:
    return parse_document(read_text(path, MAX_BYTES), str(path))


def parse_document(text: str, name: str) -> Document:
    """Parse one YAML document; `name` stands for it in messages."""
    text = _as_typed(text)
    document = Document(None, name)
    try:
        _refuse_deep_nesting(text, name)
        nodes = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value != ""]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{name}, line {line}: holds a control character") from None
    if len(nodes) > 1:
        line = nodes[1].start_mark.line + 1
        raise InputError(f"{name}, line {line}: a second document begins; a file holds one study")
    if nodes:
        document.data = _Builder(document).build(nodes[0], ())
    return document


def _as_typed(text: str) -> str:
    """Undo what editors and web pages put in place of spaces and minus signs."""
    text = text.replace("\u00a0", " ").replace("\u200b", "")
    text = re.sub("(?<![0-9A-Za-df-z])[\u2212\u2013](?=[0-9.])", "-", text)
    return re.sub(r"(?<=[^\s])[ \t]*\t", " ", text)


def _refuse_deep_nesting(text: str, name: str) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise InputError(f"{name}, line {line}: nested past the limit of {MAX_DEPTH} levels")


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    problem = str(error.problem)
    if "'\\t'" in problem:
        problem = "indented with a tab; YAML needs spaces"
    elif problem == "could not find expected ':'" and error.context_mark:
        line, problem = error.context_mark.line + 1, _NEEDS_COLON
    elif problem.startswith(("mapping values are not allowed", "expected <block end>")):
        line, problem = _misplaced(text.split("\n"), line)
    elif error.context and error.context_mark and error.context_mark.line + 1 != line:
        problem += f" ({error.context} that begins on line {error.context_mark.line + 1})"
    return InputError(f"{name}, line {line}: not valid YAML: {problem}")


def _misplaced(lines: list[str], line: int) -> tuple[int, str]:
    """The line and cause of a key where none can stand. The slip may be on the line before."""
    code = [re.sub(r"(^|\s)#.*", "", text).strip() for text in lines[:line]]
    before = next((n for n in range(len(code) - 1, 0, -1) if code[n - 1]), None)
    if before and re.match(r"[\w.]+( *=|:\S)", code[before - 1]):
        return before, _NEEDS_COLON
    if re.match(r"[^{['\"]*: [^{['\"]*:( |$)", code[-1]):
        return line, "a second ': ' on one line; put text in quotes, and a mapping in {braces}"
    return line, "this line does not fit under those above; check its indentation and brackets"


class _Builder:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.count = 0

    def refuse(self, node: yaml.Node, problem: str) -> InputError:
        return InputError(f"{self.document.name}, line {node.start_mark.line + 1}: {problem}")

    def spend(self, node: yaml.Node, depth: int) -> None:
        self.count += 1
        if self.count > MAX_VALUES:
            raise self.refuse(node, f"aliases expand past the limit of {MAX_VALUES:,} values")
        if depth > MAX_DEPTH:
            raise self.refuse(node, f"aliases nest past the limit of {MAX_DEPTH} levels")

    def build(self, node: yaml.Node, path: KeyPath) -> Any:
        self.spend(node, len(path))
        self.document.lines.setdefault(path, node.start_mark.line + 1)
        if not node.tag.endswith((":str", ":seq", ":map")):
            raise self.refuse(node, f"YAML tags such as {node.tag} are not read")
        if isinstance(node, yaml.ScalarNode):
            self.document.texts[path] = node.value
            return node.value if node.style else _scalar(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*path, i)) for i, item in enumerate(node.value)]
        mapping = {}
        for name, (key, value) in self.entries(node, len(path)).items():
            self.document.lines[(*path, name)] = key.start_mark.line + 1
            mapping[name] = self.build(value, (*path, name))
        return mapping

    def entries(self, node: yaml.Node, depth: int) -> Mapping[str, tuple[yaml.Node, yaml.Node]]:
        """A mapping's keys and values, with those that `<<` merges in."""
        if not isinstance(node, yaml.MappingNode):
            raise self.refuse(node, "<< merges mappings only")
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for key, value in node.value:
            self.spend(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                raise self.refuse(key, "a key should be a name, not a list or a mapping")
            if node.flow_style and value.value == "":
                self.refuse_fragment(key)
            if key.value == "<<" and not key.style:
                for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    for name, entry in self.entries(other, depth + 1).items():
                        merged.setdefault(name, entry)
            elif key.value in own:
                first = own[key.value][0].start_mark.line + 1
                raise self.refuse(key, f"duplicate key '{key.value}'; it is also on line {first}")
            else:
                own[key.value] = key, value
        return merged | own

    def refuse_fragment(self, key: yaml.Node) -> None:
        """Within braces, YAML takes `rate:0.1`, or what follows a comma in `0,1`, for a key."""
        text, start = key.start_mark.buffer or "", key.start_mark.pointer
        if re.match(r"\s*:", text[key.end_mark.pointer :]):
            return
        if re.fullmatch("[0-9],[0-9]", text[start - 2 : start + 1]):
            raise self.refuse(key, "a number has a comma in it; write 0.5 or 1000")
        if re.search("[:=]", key.value):
            raise self.refuse(key, f"'{key.value}' {_NEEDS_COLON}")


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _WHOLE.fullmatch(text):
        return int(text)
    if len(text) < 400 and _DECIMAL.fullmatch(text):
        return float(text)
    if _INFINITE.fullmatch(text):
        return float(text.replace(".", ""))
    quoted = _CURLY.fullmatch(text)
    return quoted[1] or quoted[2] or "" if quoted else text

"""How terms combine: `a + b`, `a:b`, `a*b`, brackets and `(a + b)^2`.

formulaic's parser does not serve here. It respells a transform, whose text is its coefficient's
name, and it cannot take a column such as `IL-6` or `size (mm)` without backticks.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product

from simstudy.base.errors import InputError

Product = tuple[str, ...]
"""The texts of the factors that one term multiplies."""

QUOTED = r"""`[^`]*`|'[^']*'|"[^"]*\""""
_QUOTED = re.compile(QUOTED)
_OPERATORS = "+*:^"
_MOST_TERMS = 1000
_DEEPEST = 20


def products(text: str, is_name: Callable[[str], object]) -> list[Product]:
    """The terms that `text` stands for. A column's name is taken whole, whatever it holds."""
    reader = _Reader(text, is_name)
    found = reader.sum(depth=0)
    if reader.rest:
        raise reader.error("its brackets do not match")
    return found


def split_outside_brackets(text: str, separators: str) -> list[str]:
    """The pieces between those `separators` that are outside any brackets and backticks."""
    cuts = [i for i, character in _outermost(text) if character in separators]
    return [text[a + 1 : b].strip() for a, b in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def split_column(name: str) -> list[str]:
    """The factors' columns that a design column such as `arm[treated]:log(x)` multiplies."""
    return split_outside_brackets(name, ":")


def printed(transform: str) -> str:
    """A transform's name in results, where `*` is a cross, so as not to look like `a*b`."""
    respelt = {"**": "^", "*": "\u00d7"}
    return re.sub(rf"{QUOTED}|\*\*?", lambda found: respelt.get(found[0], found[0]), transform)


def spaceless(text: str) -> str:
    """A term without the spaces that are outside quotes and backticks."""
    return re.sub(rf"({QUOTED})|\s+", lambda found: found[1] or "", text)


def printed_column(name: str) -> str:
    """The name in results of a term or a design column, from the way that a user writes it."""
    parts = (re.sub(r"^`([^`]+)`", r"\1", part) for part in split_column(name))
    return ":".join(map(printed, parts))


def unquoted(name: str) -> str:
    """A name without the backticks around it."""
    return name[1:-1] if re.fullmatch("`[^`]+`", name) else name


def _outermost(text: str) -> Iterator[tuple[int, str]]:
    """The characters outside brackets and backticks, and any bracket that closes nothing."""
    depth = position = 0
    while position < len(text):
        character = text[position]
        # Outside brackets, an apostrophe is part of a name.
        quoted = _QUOTED.match(text, position) if depth or character == "`" else None
        if quoted:
            position = quoted.end()
            continue
        if character in "([{":
            depth += 1
        elif depth:
            depth -= character in ")]}"
        else:
            yield position, character
        position += 1


class _Reader:
    """Reads from the left. `^` binds most tightly, then `:`, then `*`, then `+`."""

    def __init__(self, text: str, is_name: Callable[[str], object]) -> None:
        self.text, self.rest, self.is_name = text, text, is_name

    def error(self, problem: str) -> InputError:
        return InputError(f"cannot read the term '{self.text}': {problem}")

    def sum(self, depth: int) -> list[Product]:
        if depth > _DEEPEST:
            raise self.error(f"brackets may nest {_DEEPEST} deep at most")
        found = self._crossing(depth)
        while self._takes("+"):
            found += self._crossing(depth)
        return found

    def _crossing(self, depth: int) -> list[Product]:
        parts = [self._interaction(depth)]
        while self._takes("*"):
            parts.append(self._interaction(depth))
        return self._crossed(parts, range(1, len(parts) + 1))

    def _interaction(self, depth: int) -> list[Product]:
        parts = [self._operand(depth)]
        while self._takes(":"):
            parts.append(self._operand(depth))
        return self._crossed(parts, [len(parts)])

    def _operand(self, depth: int) -> list[Product]:
        name = self._name()
        if name is not None:
            found: list[Product] = [(name,)]
        elif self._takes("("):
            found = self.sum(depth + 1)
            if not self._takes(")"):
                raise self.error("its brackets do not match")
        else:
            ends = (i for i, character in _outermost(self.rest) if character in f"{_OPERATORS})")
            found = [(self._cut(next(ends, len(self.rest))).strip(),)]
        if found == [("",)]:
            hint = "; a power is written I(x^2)" if "**" in self.text else ""
            raise self.error(f"a name is missing{hint}")
        if not self._takes("^"):
            return found
        order = re.match(r"\s*[1-9]\b", self.rest)
        if not order or len(found) == 1:
            raise self.error("a power is written I(x^2)")
        sizes = range(1, int(self._cut(order.end())) + 1)
        return self._crossed([[term] for term in found], sizes)

    def _name(self) -> str | None:
        """The longest name of a column that is followed by an operator, or by nothing."""
        ends = [i for i, character in enumerate(self.rest) if character in f"{_OPERATORS})"]
        for end in reversed([*ends, len(self.rest)]):
            for name in (self.rest[:end].strip(), self.rest[:end]):
                if name and self.is_name(name):
                    self._cut(end)
                    return name
        return None

    def _crossed(self, parts: list[list[Product]], sizes: Sequence[int]) -> list[Product]:
        """Every product of a term from each of some `parts`, the shortest first."""
        found: list[Product] = []
        for chosen in (chosen for size in sizes for chosen in combinations(parts, size)):
            for terms in product(*chosen):
                found.append(tuple(factor for term in terms for factor in term))
                if len(found) > _MOST_TERMS:
                    raise self.error(f"it stands for more than {_MOST_TERMS:,} terms, the limit")
        return found

    def _takes(self, symbol: str) -> bool:
        ahead = self.rest.lstrip()
        self.rest = ahead.removeprefix(symbol)
        return ahead.startswith(symbol)

    def _cut(self, end: int) -> str:
        taken, self.rest = self.rest[:end], self.rest[end:]
        return taken

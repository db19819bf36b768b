"""A transform such as `I(x^2)` or `ns(age, 3)`: read once, and then computed on any arrays.

The text is respelt as Python and parsed, but never run: only arithmetic, comparisons and the
functions of `functions` have a meaning.
"""

import ast
import inspect
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import reduce
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.terms.formula import QUOTED
from simstudy.survival.terms.functions import CATEGORICAL, REFERENCE_HINT, find_function
from simstudy.survival.terms.values import Floats, Levels, as_numbers

Memory = dict[int, Any]
"""What an expression has taken from the sample, such as knots and means, for each of its calls."""
Resolve = Callable[[str], str | None]
"""From a name as it is written, backticks included, to its variable; None if there is none."""

_TOKEN = re.compile(
    rf"(?P<quoted>{QUOTED})|(?<![\w.])(?P<name>[^\W\d][\w.]*+)(?P<role>\s*(?:\(|=(?!=)))?"
    r"|!=|[!&|^\u00d7]|%[^%\s()]*%"
)
_SYMBOLS = {"^": "**", "\u00d7": "*", "!": " not ", "&": " and ", "|": " or ", "!=": "!="}
_R_OPERATORS = {"%in%": "(x in c(1, 2))", "%%": "(x % 2)", "%/%": "(x // 2)"}
_WORDS = ("and", "or", "not", "in")
_CONSTANTS: dict[str, Any] = {
    **dict.fromkeys(("TRUE", "True", "T"), True),
    **dict.fromkeys(("FALSE", "False", "F"), False),
    **dict.fromkeys(("pi", "np.pi"), math.pi),
    **dict.fromkeys(("Inf", "np.inf"), math.inf),
    **dict.fromkeys(("NULL", "None")),
    "np.e": math.e,
}
_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.FloorDiv: np.floor_divide,
}
_COMPARISONS: dict[type, Any] = {
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_ALLOWED = (
    *(ast.Call, ast.keyword, ast.Name, ast.Load, ast.Constant, ast.List, ast.Tuple),
    *(ast.BinOp, ast.UnaryOp, ast.unaryop, ast.BoolOp, ast.boolop, ast.Compare, ast.In, ast.NotIn),
    *_ARITHMETIC,
    *_COMPARISONS,
)
_LONGEST = 500


def written_names(text: str) -> Iterator[re.Match[str]]:
    """Where a transform holds a name that is no function's, argument's or operator's."""
    for token in _TOKEN.finditer(text):
        if token[0][0] == "`" or (token["name"] and not token["role"] and token[0] not in _WORDS):
            yield token


def is_constant(name: str) -> bool:
    """Whether a name, such as `TRUE` or `pi`, has a meaning where no variable is so called."""
    return name in _CONSTANTS


class Expression:
    """A call of one function, whose arguments may hold arithmetic and further calls.

    Attributes:
        variables: those that it reads.
        function: the name of the outermost function.
        of: the variable that is that function's first argument, if it stands there by itself.
        linear_in: the variable of which that argument is a linear function, as in `age/10 - 6`.
        has_options: whether the function has further arguments.
    """

    def __init__(self, text: str, resolve: Resolve, refuse: Callable[[str], InputError]) -> None:
        self.text = text
        self._names: dict[str, str] = {}  # what each placeholder stands for
        self._variables: dict[str, str] = {}
        for token in written_names(text):
            variable = resolve(token[0])
            if variable is not None:
                self._variables[token[0]] = variable
            elif not is_constant(token[0]):
                raise refuse(token[0])
        self.variables = frozenset(self._variables.values())
        with self._explaining("read"):
            self._tree = call = self._parsed()
        self.function = self._name(call.func)
        first = call.args[0] if call.args else None
        self.of = self._variables.get(self._name(first)) if isinstance(first, ast.Name) else None
        is_linear = first is not None and len(self.variables) == 1 and self._is_linear(first)
        self.linear_in = next(iter(self.variables)) if is_linear else None
        self.has_options = len(call.args) + len(call.keywords) > 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __call__(self, columns: Mapping[str, Any], memory: Memory) -> Floats | Levels:
        """The value for each row of `columns`. An empty `memory` is filled from these rows."""
        with self._explaining("compute"), np.errstate(all="ignore"):
            value = self._value(self._tree, columns, memory)
            if isinstance(value, Levels):
                return value
            if np.asarray(value).dtype.kind == "U":
                raise InputError("it gives text; put it inside C(...) to make levels of that")
            return as_numbers(value)

    @contextmanager
    def _explaining(self, verb: str) -> Iterator[None]:
        try:
            yield
        except Undefined as reason:
            raise Undefined(f"{self.text}: {reason}") from None
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(f"cannot {verb} the term '{self.text}': {error}") from None

    def _parsed(self) -> ast.Call:
        if len(self.text) > _LONGEST:
            raise InputError(f"a transform may have {_LONGEST} characters at most")
        try:
            tree = ast.parse(_TOKEN.sub(self._respelt, self.text), mode="eval").body
        except SyntaxError:
            raise InputError(
                "check its brackets and operators; a name with spaces or signs goes in backticks"
            ) from None
        if not isinstance(tree, ast.Call):
            raise InputError("a calculation goes inside I(...)")
        nodes = list(ast.walk(tree))
        for node in nodes:
            is_stray = isinstance(node, ast.Name) and node.id not in self._names
            calls_a_value = isinstance(node, ast.Call) and not isinstance(node.func, ast.Name)
            if is_stray or calls_a_value or not isinstance(node, _ALLOWED):
                raise InputError("a transform holds only arithmetic, comparisons and functions")
        for node in nodes:
            if isinstance(node, ast.Call):
                self._check(node)
        if not self._reads_rows(tree):
            raise InputError("it is the same for every row")
        return tree

    def _respelt(self, token: re.Match[str]) -> str:
        """A token as Python reads it. A name, which may hold anything, becomes a placeholder."""
        name = token["name"] or token[0]
        if name in _R_OPERATORS:
            raise InputError(f"for {name}, write {_R_OPERATORS[name]}")
        if name in _WORDS or not (token["name"] or name[0] == "`"):
            return _SYMBOLS.get(token[0], token[0].replace("\\", "\\\\"))
        placeholder = f"_{len(self._names)}"
        self._names[placeholder] = name
        return placeholder + (token["role"] or "")

    def _name(self, node: Any) -> str:
        return self._names[node.id]

    def _keyword(self, keyword: ast.keyword) -> str:
        """R's `Boundary.knots` is `boundary_knots`."""
        return self._names.get(keyword.arg or "", "**").lower().replace(".", "_")

    def _reads_rows(self, node: ast.AST, summaries_count: bool = False) -> bool:
        if isinstance(node, ast.Name):
            return self._name(node) in self._variables
        parts = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call):
            if find_function(self._name(node.func)).kind == "summary" and not summaries_count:
                return False
            parts = [*node.args, *node.keywords]
        return any(self._reads_rows(part, summaries_count) for part in parts)

    def _is_linear(self, node: ast.expr) -> bool:
        """Whether a variable is only shifted and scaled, by what is the same for every row."""
        match node:
            case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
                return self._is_linear(operand)
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as op, right):
                if not self._reads_rows(right):
                    return self._is_linear(left)
                divides = isinstance(op, ast.Div)
                return not (divides or self._reads_rows(left)) and self._is_linear(right)
        return isinstance(node, ast.Name) and self._reads_rows(node)

    def _check(self, call: ast.Call) -> None:
        """Refuse, before there are any data, the arguments with which a call can never work."""
        name = self._name(call.func)
        function = find_function(name)
        state: list[Any] = [{}] if function.kind == "fitted" else []
        if not name.startswith("np."):
            named = dict.fromkeys(map(self._keyword, call.keywords))
            try:
                inspect.signature(function.compute).bind(*state, *call.args, **named)
            except TypeError as error:
                hint = f"; {REFERENCE_HINT}" if name in CATEGORICAL else ""
                raise InputError(f"{name}: {error}{hint}") from None
        options: list[ast.AST] = [*call.args[1:], *call.keywords]
        if state and any(self._reads_rows(option) for option in options):
            hint = "; T or F is a covariate here" if {"T", "F"} & self._variables.keys() else ""
            raise InputError(f"{name} takes one variable, and then options{hint}")
        if state and not any(self._reads_rows(option, True) for option in options):
            arguments, keywords = self._arguments(call, {}, {}, skipped=1)
            with suppress(Undefined), np.errstate(all="ignore"):
                function.compute({}, np.linspace(1, 2, 100), *arguments, **keywords)

    def _arguments(
        self, call: ast.Call, columns: Mapping[str, Any], memory: Memory, skipped: int = 0
    ) -> tuple[list[Any], dict[str, Any]]:
        arguments = [self._value(node, columns, memory) for node in call.args[skipped:]]
        named = {self._keyword(k): self._value(k.value, columns, memory) for k in call.keywords}
        return arguments, named

    def _call(self, call: ast.Call, columns: Mapping[str, Any], memory: Memory) -> Any:
        function, place = find_function(self._name(call.func)), call.col_offset
        if function.kind == "summary" and place in memory:
            return memory[place]
        arguments, named = self._arguments(call, columns, memory)
        if not function.raw:
            arguments = [a.numbers() if isinstance(a, Levels) else a for a in arguments]
        if function.kind == "fitted":
            if not function.raw and not np.isfinite(as_numbers(arguments[0])).all():
                raise Undefined("some of the values are infinite or undefined")
            return function.compute(memory.setdefault(place, {}), *arguments, **named)
        value = function.compute(*arguments, **named)
        if function.kind == "summary":
            memory[place] = value
        return value

    def _value(self, node: Any, columns: Mapping[str, Any], memory: Memory) -> Any:
        def of(part: ast.expr) -> Any:
            return self._value(part, columns, memory)

        match node:
            case ast.Name():
                name = self._name(node)
                variable = self._variables.get(name)
                return _CONSTANTS[name] if variable is None else columns[variable]
            case ast.Constant(value):
                return value
            case ast.Call():
                return self._call(node, columns, memory)
            case ast.BinOp(left, op, right):
                return _ARITHMETIC[type(op)](*_aligned(as_numbers(of(left)), as_numbers(of(right))))
            case ast.UnaryOp(ast.USub() | ast.UAdd() as op, operand):
                return as_numbers(of(operand)) * (-1 if isinstance(op, ast.USub) else 1)
            case ast.UnaryOp(_, operand):
                return _not(of(operand))
            case ast.BoolOp(op, values):
                return reduce(_and if isinstance(op, ast.And) else _or, map(of, values))
            case ast.Compare(left, ops, comparators):
                sides = [of(left), *map(of, comparators)]
                return reduce(_and, map(_compared, sides, ops, sides[1:]))
        return [of(item) for item in node.elts]


def _aligned(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Two operands, so that a basis and a variable meet row by row."""
    if {a.ndim, b.ndim} == {1, 2}:
        return a.reshape(len(a), -1), b.reshape(len(b), -1)
    return a, b


# A condition is 1, 0, or NaN where it is undefined, and they combine as in R.
def _not(a: Any) -> Floats:
    return 1 - np.abs(np.sign(as_numbers(a)))


def _and(a: Any, b: Any) -> Floats:
    a, b = as_numbers(a), as_numbers(b)
    return np.where((a == 0) | (b == 0), 0.0, np.abs(np.sign(a) * np.sign(b)))


def _or(a: Any, b: Any) -> Floats:
    return _not(_and(_not(a), _not(b)))


def _compared(left: Any, op: ast.cmpop, right: Any) -> Floats:
    if isinstance(op, ast.In | ast.NotIn):
        if not isinstance(right, list) or not right:
            raise InputError("`in` needs a list, as in (site in c(1, 2))")
        found = reduce(_or, (_compared(left, ast.Eq(), item) for item in right))
        return found if isinstance(op, ast.In) else _not(found)
    compare, is_equality = _COMPARISONS[type(op)], isinstance(op, ast.Eq | ast.NotEq)
    if isinstance(left, str) or isinstance(right, str):
        levels, label = (right, left) if isinstance(left, str) else (left, right)
        if not isinstance(levels, Levels):
            raise InputError(f"numbers cannot be compared with the text '{label}'")
        if not is_equality and list(levels.labels) == sorted(levels.labels):
            sides: tuple[Any, Any] = levels.words(), label
        else:
            sides = levels.codes, levels.position(label)
        return compare(*(sides if levels is left else sides[::-1])) * 1.0
    if isinstance(left, Levels) and isinstance(right, Levels) and is_equality:
        return compare(left.words(), right.words()) * 1.0
    a, b = _aligned(as_numbers(left), as_numbers(right))
    return np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))

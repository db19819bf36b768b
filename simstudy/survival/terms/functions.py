"""The functions that a transform may call, under R's names and NumPy's.

A function works row by row, or is a summary of all rows, or is fitted to them. The last two kinds
are worked out on the sample and then kept, so that a pattern's row is what it would be there.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, Literal, NamedTuple

import numpy as np

from simstudy.base.errors import InputError, Undefined, unknown
from simstudy.survival.terms import splines
from simstudy.survival.terms.splines import State
from simstudy.survival.terms.values import Floats, Levels, as_numbers, label_of


class Function(NamedTuple):
    """A `fitted` function takes its state first. `raw` ones take text and levels as they are."""

    compute: Callable[..., Any]
    kind: Literal["rows", "summary", "fitted"]
    raw: bool = False


class Reference(NamedTuple):
    """The level that `Treatment` names."""

    label: str


def _treatment(reference: object = None) -> Reference | None:
    return None if reference is None else Reference(label_of(reference))


def _categorical(state: State, x: Any, contrasts: Reference | None = None) -> Levels:
    """`x` as levels: its own if it has them, and otherwise its values in the sample."""
    if not (contrasts is None or isinstance(contrasts, Reference)):
        raise InputError("the reference level is given as in C(site, Treatment(2))")
    if not isinstance(x, Levels):
        if np.ndim(x) != 1:
            raise InputError("levels are made of one variable")
        if x.dtype.kind == "f" and not np.isfinite(x).all():
            raise Undefined("some of the values are infinite or undefined")
        if not state:
            state["values"] = np.unique(x)
            state["labels"] = tuple(map(label_of, state["values"].tolist()))
        values, labels = state["values"], state["labels"]
        codes = values.searchsorted(x).clip(max=len(values) - 1)
        asked = [label_of(value) for value in x[values[codes] != x][:1].tolist()]
        for label in asked + ([contrasts.label] if contrasts else []):
            if label not in labels:
                raise Undefined(f"no row has the level {label}")
        x = Levels("C(...)", codes, labels)
    if contrasts is None:
        return x
    first = x.position(contrasts.label)
    codes = np.where(x.codes == first, 0, x.codes + (x.codes < first))
    return Levels(x.name, codes, (x.labels[first], *x.labels[:first], *x.labels[first + 1 :]))


def _if_else(test: Any, yes: Any, no: Any) -> Any:
    test = as_numbers(test)
    if isinstance(yes, str) and isinstance(no, str):
        if np.isnan(test).any():
            raise Undefined("the condition is undefined for some rows")
        return np.where(test != 0, yes, no)
    return np.where(np.isnan(test), np.nan, np.where(test != 0, as_numbers(yes), as_numbers(no)))


def _is_in(x: Any, values: Any) -> Any:
    is_text = isinstance(x, Levels) and np.asarray(values).dtype.kind == "U"
    return np.isin(x.words() if is_text else as_numbers(x), values)


def _select(conditions: list[Any], choices: list[Any], default: Any = 0) -> Any:
    for condition, choice in zip(reversed(conditions), reversed(choices), strict=True):
        default = _if_else(condition, choice, default)
    return default


def _log(x: Floats, base: float | None = None) -> Floats:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _round(x: Floats, digits: int = 0) -> Floats:
    return np.round(x, int(digits))


def _quantile(x: Floats, probs: Any) -> Any:
    return np.quantile(x, probs)


def _over_all(summary: Callable[[Floats], Any]) -> Function:
    return Function(lambda x: summary(x), "summary")


def _elementwise(ufunc: np.ufunc) -> Function:
    """Without the further arguments of NumPy's, one of which is an array to write into."""
    if ufunc.nin == 1:
        return Function(lambda x: ufunc(x), "rows")
    return Function(lambda x, y: ufunc(x, y), "rows")


_SHARED = ("sqrt", "exp", "exp2", "expm1", "log2", "log10", "log1p", "abs", "sign", "floor")
_FUNCTIONS = {
    "I": Function(lambda x: x, "rows", raw=True),
    "log": Function(_log, "rows"),
    **{name: _elementwise(getattr(np, name)) for name in (*_SHARED, "sin", "cos", "tanh")},
    "exp10": Function(lambda x: np.power(10.0, x), "rows"),
    "pow": _elementwise(np.float_power),
    "ceiling": _elementwise(np.ceil),
    "round": Function(_round, "rows"),
    "pmin": Function(lambda x, *others: reduce(np.minimum, others, x), "rows"),
    "pmax": Function(lambda x, *others: reduce(np.maximum, others, x), "rows"),
    "ifelse": Function(_if_else, "rows", raw=True),
    "poly": Function(splines.poly, "fitted"),
    "bs": Function(splines.bs, "fitted"),
    "ns": Function(splines.ns, "fitted"),
    **{
        name: Function(partial(splines.from_formulaic, name), "fitted")
        for name in ("center", "scale", "standardize", "cr", "cs", "cc")
    },
    **dict.fromkeys(("C", "factor", "as.factor"), Function(_categorical, "fitted", raw=True)),
    "Treatment": Function(_treatment, "rows", raw=True),
    "c": Function(lambda *values: list(values), "rows", raw=True),
    **{name: _over_all(getattr(np, name)) for name in ("mean", "median", "min", "max")},
    "sd": _over_all(partial(np.std, ddof=1)),
    "quantile": Function(_quantile, "summary"),
}
_NUMPY_SUMMARIES = ("mean", "median", "min", "max", "sum", "std", "var", "quantile", "percentile")
_NUMPY_BY_ROW = (
    *("clip", "round", "around", "fix", "sinc", "i0", "nan_to_num", "real", "isclose", "polyval"),
    *("digitize", "searchsorted", "interp", "array", "asarray", "column_stack", "ones_like"),
    *("float32", "float64", "int32", "int64", "isposinf", "isneginf", "zeros_like", "full_like"),
)
_NUMPY_OF_CONDITIONS = {
    "np.where": _FUNCTIONS["ifelse"],
    "np.isin": Function(_is_in, "rows", raw=True),
    "np.select": Function(_select, "rows", raw=True),
    "np.invert": _elementwise(np.logical_not),
    "np.bitwise_and": _elementwise(np.logical_and),
    "np.bitwise_or": _elementwise(np.logical_or),
    "np.bitwise_xor": _elementwise(np.logical_xor),
}

CATEGORICAL = ("C", "factor", "as.factor")
SPANNING = (*CATEGORICAL, "I", "poly", "bs", "ns", "center", "scale", "standardize")
"""Functions whose columns, with a constant, can reproduce their argument."""

REFERENCE_HINT = "write C(site, Treatment(2)) for the reference level 2"
_INSTEAD = {
    "strata": "strata(...) is a term of its own, in a Cox model's covariates",
    "relevel": REFERENCE_HINT,
    "contr.treatment": REFERENCE_HINT,
    "offset": "a model has no offset: every term has a coefficient to fit",
    "interaction": "write a*b for the combinations of a and b, or strata(a, b)",
    "is.na": "rows with a missing value are left out; make a column that marks them",
    "cut": "write C((age > 50) + (age > 65)) for three groups of age",
    "rcs": "write ns(x, 3) for a restricted cubic spline with four knots",
    "pspline": "there is no penalised spline; write ns(x, 4) for a natural one",
    "as.numeric": "write I(...), in which a condition is 0 or 1",
    "tt": "an effect that changes with time is the option time_varying",
    "cluster": "name the subject of each row, and set the option robust",
}


def find_function(name: str) -> Function:
    """The function that a transform calls by this name."""
    if name in _FUNCTIONS:
        return _FUNCTIONS[name]
    if name in _NUMPY_OF_CONDITIONS:
        return _NUMPY_OF_CONDITIONS[name]
    if name.startswith("np."):
        own = name.removeprefix("np.")
        found: Any = getattr(np, own, None)
        if isinstance(found, np.ufunc) and found.signature is None and found.nout == 1:
            return _elementwise(found)
        if own in _NUMPY_BY_ROW:
            return Function(found, "rows")
        if own.removeprefix("nan") in _NUMPY_SUMMARIES:
            return Function(found, "summary")
        raise InputError(f"{name} is neither a function of each row nor a summary such as np.mean")
    raise InputError(_INSTEAD.get(name) or unknown("function", name, _FUNCTIONS))

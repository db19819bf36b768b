"""The two errors that a user meets: bad input, and a sample on which a method has no answer."""

from collections.abc import Iterable
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]

# A name, with what other software and papers call it: no likeness of spelling leads there.
_ALSO_CALLED = {
    "hazard_ratio": ("hr",),
    "rate": ("lambda",),
    "n": ("sample_size", "size", "subjects"),
    "replicates": ("nsim", "n_sim", "iterations", "simulations"),
    "rejection": ("power", "size", "type_1_error", "type_i_error"),
    "family": ("dist", "distribution"),
}


class InputError(ValueError):
    """Bad input. The command line prints the message alone and exits with status 2.

    `path` leads to the offending key of a study, so that its reader can add the file and line.
    """

    def __init__(self, message: str, path: KeyPath = ()) -> None:
        super().__init__(message)
        self.path = path

    def under(self, *parents: str | int) -> "InputError":
        """The same error, as seen from an enclosing mapping."""
        return InputError(str(self), (*parents, *self.path))


class Undefined(ArithmeticError):
    """The method has no answer on this sample; the message says why.

    Failures are grouped by message, so leave out numbers that change from sample to sample.

    Examples:
        >>> def mine(data):
        ...     raise Undefined("too few events")
        >>> simstudy.analyze("leukaemia", estimator=mine)
        Traceback (most recent call last):
        simstudy.base.errors.Undefined: mine has no answer on these data: too few events...
    """


def unknown(kind: str, name: object, valid: Iterable[object]) -> str:
    """A message that `name` is no known `kind`, with the nearest valid name and the choices."""
    names = [str(choice) for choice in valid]
    message = f"unknown {kind} '{name}'"
    if not names:
        return f"{message}; there is none to choose from"
    by_lower_case = {choice.lower(): choice for choice in names}
    typed = str(name).lower()
    nearest = [choice for choice in by_lower_case if typed in _ALSO_CALLED.get(choice, ())]
    nearest = nearest or get_close_matches(typed, by_lower_case, n=1, cutoff=0.5)
    hint = f"; did you mean '{by_lower_case[nearest[0]]}'?" if nearest else "."
    return f"{message}{hint} Valid: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}"


def require_choice(kind: str, name: object, valid: Iterable[object]) -> None:
    """Refuse a `name` that is not among the `valid` ones."""
    choices = tuple(valid)
    if name not in choices:
        raise InputError(unknown(kind, name, choices))

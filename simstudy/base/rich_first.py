"""Import this before rich, which as it loads takes a draw from the caller's `random`."""

import random

_state = random.getstate()
try:
    import rich.style  # noqa: F401
finally:
    random.setstate(_state)

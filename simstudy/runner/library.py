"""Which simstudy, on which libraries, made a result."""

import platform
from functools import cache

from simstudy.base.fingerprint import digest
from simstudy.base.shipped import PACKAGE

_COMPUTING = (
    "survival/**/*.py", "scenario/**/*.py", "plugins/*.R", "plugins/contract.py", "plugins/r.py",
    "runner/curves.py", "runner/loop.py", "runner/recorder.py", "runner/rows.py",
    "runner/streams.py",
)  # fmt: skip


@cache
def library_fingerprint() -> str:
    """A hash of the code that a stored number passes through; a correction makes it stale."""
    files = [path for pattern in _COMPUTING for path in PACKAGE.glob(pattern)]
    return digest(*sorted(path.read_text(encoding="utf-8") for path in files))[:16]


@cache
def versions() -> dict[str, str]:
    """The versions of what can bear on a number."""
    from importlib.metadata import version

    import simstudy

    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "pandas", "pyarrow")}
    return {"simstudy": simstudy.__version__, "python": platform.python_version(), **libraries}

"""The example in each public docstring runs, and prints what it shows.

An example may use `np`, `simstudy`, `Sample`, and the public names of its own module.
"""

import doctest

import numpy as np
import pytest

import simstudy

pytestmark = pytest.mark.slow

MODULES = (simstudy, simstudy.survival, simstudy.figures, simstudy.testing)
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
}
WITH_EXAMPLE = [
    name for name, value in PUBLIC.items() if callable(value) and ">>>" in (value.__doc__ or "")
]


@pytest.mark.parametrize("name", WITH_EXAMPLE)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__", "np": np, "simstudy": simstudy, "Sample": simstudy.Sample}
    exec(f"from {name.rpartition('.')[0]} import *", namespace)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, namespace, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0

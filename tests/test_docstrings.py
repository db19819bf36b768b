"""Each public function has an example, which runs and prints what it shows.

An example may use `np`, `simstudy`, `Sample`, the public names of its own module, and whatever that
module's docstring sets up. The numbers for the leukaemia data, and for Cox models with a covariate,
are those of R's survival package; the others follow by algebra.
"""

import copy
import doctest
import inspect

import numpy as np
import pytest

import simstudy
from simstudy.scenario import build

MODULES = (simstudy, simstudy.survival, simstudy.figures, simstudy.testing)
PUBLIC = {f"{module.__name__}.{name}": module for module in MODULES for name in module.__all__}
PUBLIC["simstudy.scenario.build.build_scenario"] = build
BUILT_BY_USERS = {
    *("Batch", "Curve", "Details", "Estimand", "Estimate", "Estimates", "Plot", "Sample", "Table"),
    *("Resampled", "Resampler", "SequentialDesign", "StepCurve", "Undefined", "Weight"),
}


def value_of(name):
    return getattr(PUBLIC[name], name.rpartition(".")[2])


def docstring_of(name):
    return inspect.cleandoc(value_of(name).__doc__ or "")


def needs_example(name):
    is_function = inspect.isfunction(inspect.unwrap(value_of(name)))
    return is_function or name.rpartition(".")[2] in BUILT_BY_USERS


def run_example(text, name, namespace):
    """The names that the example leaves behind."""
    example = doctest.DocTestParser().get_doctest(text, namespace, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example, clear_globs=False).failed == 0
    return example.globs


@pytest.fixture(scope="module")
def set_up(tmp_path_factory):
    """Each module's folder, and the names that its docstring makes there for its examples."""
    made = {}
    for module in dict.fromkeys(PUBLIC.values()):
        names = {"__name__": "__main__", "np": np, "simstudy": simstudy, "Sample": simstudy.Sample}
        for name in PUBLIC:
            if PUBLIC[name] is module:
                names[name.rpartition(".")[2]] = value_of(name)
        folder = tmp_path_factory.mktemp("examples")
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            made[module] = folder, run_example(module.__doc__, module.__name__, names)
    return made


def test_each_public_function_has_an_example():
    lacking = [
        name
        for name in filter(needs_example, PUBLIC)
        if ">>>" not in docstring_of(name).partition("\nExamples:\n")[2]
    ]
    assert not lacking, f"give these an example under 'Examples:': {', '.join(lacking)}"


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in docstring_of(name)])
def test_the_example_prints_what_it_shows(name, set_up, tmp_path, monkeypatch):
    folder, names = set_up[PUBLIC[name]]
    monkeypatch.chdir(folder if "results" in names else tmp_path)
    study = {"study": copy.deepcopy(names["study"])} if "study" in names else {}
    run_example(docstring_of(name), name, names | study)

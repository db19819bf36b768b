"""What one method's code does to Python reaches no other method."""

import functools
import importlib
import subprocess
import sys

import pytest

from tests.base.in_process import estimates, files, packed, parts, parts_of

WAYS = {
    "at the top": "import tools\ndef f(data): return {'estimate': tools.K}",
    "late": "def f(data):\n from tools import K\n return {'estimate': K}",
    "by name": "import importlib\n"
    "def f(data): return {'estimate': importlib.import_module('tools').K}",
}


@pytest.mark.parametrize("way", WAYS)
def test_two_helpers_of_one_name(here, way):
    files(here, {"a/m.py": WAYS[way], "a/tools.py": "K = 3"})
    files(here, {"b/m.py": WAYS[way], "b/tools.py": "K = 4"})
    assert estimates(parts({"a": "a/m.py:f", "b": "b/m.py:f"})) == {"a": 3, "b": 4}
    assert "tools" not in sys.modules


def test_each_file_has_its_own_additions_to_the_path(here):
    text = "import sys, os\nsys.path.insert(0, os.path.dirname(__file__) + '/lib')\n" + WAYS["late"]
    files(
        here, {"a/m.py": text, "a/lib/tools.py": "K = 3", "b/m.py": text, "b/lib/tools.py": "K=4"}
    )
    before = sys.path[:]
    got = parts({"a": "a/m.py:f", "b": "b/m.py:f"})
    assert estimates(got) == {"a": 3, "b": 4}
    assert set(got["b"].loaded.files) == {"b/m.py", "b/lib/tools.py"}
    assert sys.path == before


def test_a_change_to_a_shared_helper_stays_with_the_method_that_made_it(here):
    meddler = "import tools\ntools.K = 9\ndef f(data): return {'estimate': tools.K}"
    files(here, {"a.py": WAYS["late"], "b.py": meddler, "tools.py": "K = 3"})
    assert estimates(parts({"a": "a.py:f", "b": "b.py:f"})) == {"a": 3, "b": 9}


def test_a_method_inside_a_wrapper_keeps_its_helper_and_the_wrapper_its_own(here):
    wrapper = (
        "from simstudy.options import Method\ndef f(data, *, of: Method):\n"
        " inner = of(data)[0].estimate\n from tools import K\n return {'estimate': 10 * K + inner}"
    )
    files(here, {"a/m.py": wrapper, "a/tools.py": "K = 3"})
    files(here, {"b/m.py": WAYS["late"], "b/tools.py": "K = 4"})
    got = parts({"w": {"estimator": "a/m.py:f", "of": {"estimator": "b/m.py:f"}}})
    assert estimates(got) == {"w": 34}
    assert set(got["w"].loaded.files) == {"a/m.py", "a/tools.py", "b/m.py", "b/tools.py"}


def test_a_notebooks_older_copy_of_a_helper_is_neither_used_nor_replaced(here, monkeypatch):
    hazard = "import pace\ndef h(t): return pace.RATE + 0 * t"
    files(here, {"pace.py": "RATE = 1.0", "h.py": hazard})
    monkeypatch.syspath_prepend(here)
    looked_at = importlib.import_module("pace")
    files(here, {"pace.py": "RATE = 50.0"})
    scenario = {"n": 400, "arms": {"a": {"hazard": {"family": "custom", "function": "h.py:h"}}}}
    got = parts({"m": lambda data: {"estimate": data.time.mean()}}, scenario, replicates=1)
    assert estimates(got)["m"] == pytest.approx(1 / 50, rel=4 / 400**0.5)  # an exponential's mean
    assert set(got["m"].loaded.files) >= {"h.py", "pace.py"}
    assert sys.modules["pace"] is looked_at


def test_warning_filters_and_numpy_settings_are_a_methods_own(here):
    texts = {
        "deaf.py": "import warnings\ndef f(data):\n warnings.simplefilter('ignore')\n"
        " return {'estimate': 1}",
        "strict.py": "import numpy as np\nnp.seterr(all='raise')\n"
        "def f(data): return {'estimate': np.exp(-np.float64(1000))}",
        "loud.py": "import warnings\ndef f(data):\n warnings.warn('weak')\n return {'estimate': 1}",
        "plain.py": "import numpy as np\ndef f(data): return {'estimate': np.exp(-1000.0)}",
    }
    files(here, texts)
    assert estimates(parts({name[:-3]: f"{name}:f" for name in texts})) == {
        "deaf": 1,
        "strict": "FloatingPointError: underflow encountered in exp",
        "loud": "UserWarning: weak",
        "plain": 0,
    }


@pytest.mark.parametrize("way", ["late", "by name"])
def test_what_a_module_does_about_warnings_as_it_loads_counts_for_no_replicate(here, way):
    noisy = "import warnings\nwarnings.warn('no GPU')\nwarnings.simplefilter('ignore')\nK = 3"
    warns_after = WAYS["late"].replace("return", "import warnings; warnings.warn('weak'); return")
    files(here, {"m.py": WAYS[way], "w.py": warns_after, "tools.py": noisy})
    got = estimates(parts({"m": "m.py:f", "w": "w.py:f"}))
    assert got == {"m": 3, "w": "UserWarning: weak"}


def test_an_options_enum_is_the_workers_own_class(here):
    kinds = "import enum\nclass Tail(enum.Enum):\n short = 'short'\n long = 'long'"
    text = (
        "from kinds import Tail\ndef f(data, *, tail: Tail): return {'estimate': tail is Tail.long}"
    )
    files(here, {"kinds.py": kinds, "m.py": text})
    assert estimates(parts({"m": {"estimator": "m.py:f", "tail": "long"}})) == {"m": 1}


def test_a_library_may_wrap_the_import_function(here, monkeypatch):
    monkeypatch.setattr("builtins.__import__", __import__)
    monkeypatch.setattr(sys, "meta_path", sys.meta_path[:])
    wraps = (
        "import builtins\nplain = __import__\nbuiltins.__import__ = lambda *a, **k: plain(*a, **k)"
    )
    files(here, {"m.py": WAYS["late"], "tools.py": wraps + "\nK = 3"})
    assert estimates(parts({"m": "m.py:f"})) == {"m": 3}


def test_a_local_function_may_use_a_cached_one(here):
    @functools.cache
    def factorial(n):
        return n * factorial(n - 1) if n else 1

    assert estimates(parts({"m": lambda data: {"estimate": factorial(4)}})) == {"m": 24}


def test_files_travel_as_they_were_read(here):
    files(here, {"m.py": WAYS["late"], "tools.py": "K = 3"})
    work = packed({"m": "m.py:f"})
    (here / "m.py").unlink()
    files(here, {"tools.py": "K = 4"})
    assert estimates(parts_of(work)) == {"m": 3}


@pytest.mark.slow
def test_a_run_takes_no_draw_from_pythons_random(here):
    code = (
        "import random, simstudy; state = random.getstate()\n"
        "arms = {'a': {'hazard': {'family': 'exponential', 'rate': 1}}}\n"
        "methods = {'m': lambda data: {'estimate': 1}}\n"
        "study = {'replicates': 2, 'scenario': {'n': 5, 'arms': arms}, 'methods': methods}\n"
        "repr(simstudy.run(study, jobs=1, report=False)); print(random.getstate() == state)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True\n"

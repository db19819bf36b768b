"""A result says which packages and which of the user's files made it, and no other method's."""

import importlib
import platform
import time

import numpy as np
import pytest

from simstudy.base.loaded import file_hash, versions_here
from tests.base.in_process import estimates, files, packed, parts, parts_of
from tests.studies_kit import SCENARIO

PLAIN = "def f(data): return {'estimate': 0}"


def uses(module):
    return f"def f(data):\n import {module}\n return {{'estimate': {module}.K}}"


@pytest.fixture
def site(here, monkeypatch):
    folder = here.parent / "site-packages"
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    return folder


def install(site, name, code, **more):
    record = f"{name}_dist-1.5.dist-info"
    texts = {
        f"{name}/__init__.py": code,
        f"{record}/METADATA": f"Name: {name}-dist\nVersion: 1.5\n",
        f"{record}/RECORD": f"{name}/__init__.py,,\n",
    }
    files(site, texts | {f"{record}/{key}.json": text for key, text in more.items()})


def test_libraries_are_known_by_version_for_each_method_that_imports_them(here, site):
    install(site, "outer", "from deep import K")
    install(site, "deep", "K = 2")
    files(here, {"a.py": uses("outer"), "b.py": uses("outer"), "c.py": PLAIN})
    got = parts({label: f"{label}.py:f" for label in "abc"})
    for label in "ab":  # for the second, both are loaded already
        assert (
            got[label].loaded.packages.items() >= {"outer-dist": "1.5", "deep-dist": "1.5"}.items()
        )
        assert set(got[label].loaded.files) == {f"{label}.py"}
    others = got["c"].loaded.packages
    assert "outer-dist" not in others
    assert (others["python"], others["numpy"]) == (platform.python_version(), np.__version__)
    assert versions_here([*others, "R", "absent"]) == others


@pytest.mark.parametrize("how", ["from a folder", "holds the function", "holds the object"])
def test_ones_own_installed_package_is_hashed(here, site, how):
    name = "own_" + how.replace(" ", "_")
    more = {"direct_url": '{"url": "file:///a", "dir_info": {}}'} if how == "from a folder" else {}
    install(site, name, "K = 1\n" + PLAIN, **more)
    files(here, {"m.py": uses(name)})
    estimator = {
        "from a folder": "m.py:f",
        "holds the function": f"{name}:f",
        "holds the object": importlib.import_module(name).f,
    }[how]
    held = parts({"m": estimator})["m"].loaded.files[f"package {name}"]
    assert file_hash(f"package {name}", here) == held
    files(site, {f"{name}/more.py": "K = 2"})
    assert file_hash(f"package {name}", here) not in (held, None)


def test_a_modules_siblings_count_and_an_edit_runs_at_once(here, monkeypatch):
    source = here.parent / "src"
    texts = {"kit/__init__.py": "", "kit/fit.py": uses("kit.tools"), "kit/unused.py": ""}
    files(source, texts | {"kit.egg-info/top_level.txt": "kit"})
    monkeypatch.syspath_prepend(source)
    hashes = set()
    for constant in (1, 2):  # of one size, and within a second: a .pyc file would not tell
        files(source, {"kit/tools.py": f"K = {constant}"})
        got = parts({"m": "kit.fit:f"})
        assert estimates(got) == {"m": constant}
        held = got["m"].loaded.files
        assert set(held) == {"module kit", "module kit.fit", "module kit.tools"}
        assert held == {name: file_hash(name, here) for name in held}
        hashes.add(held["module kit.tools"])
    assert len(hashes) == 2


def test_a_helper_that_a_local_function_imports(here, monkeypatch):
    files(here, {"aid.py": "K = 7"})
    monkeypatch.syspath_prepend(here)

    def local(data):
        import aid

        return {"estimate": aid.K}

    got = parts({"one": local, "two": local, "other": lambda data: {"estimate": 0}})
    assert ["aid.py" in part.loaded.files for part in got.values()] == [True, True, False]


def test_the_hash_is_of_the_text_that_ran_and_line_endings_do_not_count(here):
    files(here, {"m.py": uses("aid"), "aid.py": "K = 1\n"})
    work = packed({"m": "m.py:f"})
    files(here, {"aid.py": "K = 2\n"})
    held = parts_of(work)["m"].loaded.files["aid.py"]
    assert held != file_hash("aid.py", here)
    (here / "aid.py").write_bytes(b"K = 1\r\n")
    assert held == file_hash("aid.py", here)
    assert file_hash("gone.py", here) is file_hash("module gone.too", here) is None


def test_a_generators_files_count_for_every_method_and_a_built_ins_for_none(here):
    generator = "def g(rng):\n import aid\n return {'time': [aid.K, 2], 'event': [1, 1]}"
    files(here, {"g.py": generator, "aid.py": "K = 1"})
    got = parts({"m": "exponential"}, {"generator": "g.py:g"}, replicates=1)
    assert set(got["m"].loaded.files) == {"g.py", "aid.py"}


def test_a_data_file_that_is_read_on_loading_counts_and_is_read_in_each_run(here):
    files(
        here,
        {"m.py": "with open('k') as k: K = int(k.read())\ndef f(data): return {'estimate': K}"},
    )
    for constant in (1, 2):
        files(here, {"k": str(constant)})
        got = parts({"m": "m.py:f"})
        assert estimates(got) == {"m": constant}
        assert got["m"].loaded.files == {name: file_hash(name, here) for name in ("m.py", "k")}


def test_timing_leaves_out_the_first_call_and_those_that_import(here, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("simstudy.runner.loop.perf_counter", lambda: clock[0])
    monkeypatch.setattr(time, "spend", lambda s: clock.append(clock.pop() + s), raising=False)
    text = (
        "import time\ncalls = []\ndef f(data):\n calls.append(1)\n time.spend(len(calls))\n"
        " if len(calls) == 3: import aid\n return {'estimate': 0}"
    )
    files(here, {"m.py": text, "aid.py": ""})
    timing = parts({"m": "m.py:f"}, SCENARIO, replicates=5)["m"].timing
    assert timing == (3, 2 + 4 + 5, 4 + 16 + 25, 0)

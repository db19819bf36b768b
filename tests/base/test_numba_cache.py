"""Cached machine code is that of today's files, and a cache that fails costs only time."""

import errno
from pathlib import Path

import pytest

from tests.base.in_process import estimates, files, packed, parts, parts_of

JIT = "from numba import njit\n"
FILES = {
    "m.py": "import core\ndef f(data):\n"
    " return {'estimate': core.total(), 'statistic': len(core.total.stats.cache_hits)}",
    "core.py": JIT + "from aid import part\n@njit(cache=True)\ndef total(): return 1 + part()",
}


def aid(value):
    return {"aid.py": JIT + f"K = {value}\n@njit(cache=True)\ndef part(): return K"}


def value_and_hits():
    got = parts({"m": "m.py:f"}, replicates=1)
    return estimates(got)["m"], got["m"].columns["statistic"][0]


@pytest.mark.slow
def test_the_cache_serves_until_a_helper_or_its_data_change(here):
    files(here, FILES | aid(1))
    assert [value_and_hits(), value_and_hits()] == [(2, 0), (2, 1)]
    files(here, aid("int(__import__('pathlib').Path('k').read_text())") | {"k": "2"})
    assert value_and_hits() == (3, 0)
    files(here, {"k": "3"})
    assert value_and_hits() == (4, 0)
    assert len(list(here.glob("__pycache__/*.nbc"))) == 2


def test_after_a_failed_write_or_a_cut_file_the_code_is_compiled_again(here, monkeypatch):
    def full(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    files(here, FILES | aid(1))
    value_and_hits()
    files(here, aid(2))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        assert value_and_hits() == (3, 0)
    assert value_and_hits() == (3, 0)
    for path in here.glob("__pycache__/*.nbc"):
        path.write_bytes(path.read_bytes()[:200])
    assert value_and_hits() == (3, 0)


def test_a_machine_that_has_only_the_text_compiles_it(here):
    files(here, FILES | aid(1))
    work = packed({"m": "m.py:f"})
    for path in here.glob("*.py"):
        path.unlink()
    assert estimates(parts_of(work)) == {"m": 2}

"""A node with another version of a package is judged by its results.

A pool whose path has another library stands in for the node; it is what a Dask thread runs.
"""

import sys

import pytest

from simstudy import InputError
from simstudy.runner.nodes import ClusterNodes
from simstudy.runner.pool import Pool
from simstudy.runner.resolve import work_of
from simstudy.runner.task import Task
from simstudy.study.load import load_study
from tests.runner.libraries import MEAN, MEDIAN, WRAPPER, install
from tests.studies_kit import YAML, write

pytestmark = pytest.mark.slow


@pytest.fixture
def admit(tmp_path, monkeypatch):
    """Gives what is said on admitting a task from a node with some version of the library."""
    write(tmp_path / "own.py", WRAPPER)
    study = load_study(write(tmp_path / "s.yaml", YAML + "methods: {m: own.py:wrapped}"))
    task = Task(1, work_of(study, study.settings[0]).packed(), ("m",), range(1, 41), seconds=600)

    def admit(version, code, is_own=False):
        with monkeypatch.context() as node:
            node.setattr(
                sys,
                "path",
                [str(install(tmp_path / "node", version, code, is_own=is_own)), *sys.path],
            )
            _, done = Pool().run(task)
        monkeypatch.syspath_prepend(install(tmp_path / "here", "1.0", MEAN, is_own=is_own))
        said = []
        nodes = ClusterNodes(tmp_path, Pool().run, said.append)
        nodes.admit(task, done)
        nodes.report()
        return said

    return admit


def test_the_same_results_are_kept_with_a_line(admit):
    (line,) = admit("1.1", MEAN)
    assert "tinylib (1.0 to 1.1): 30 were computed again here, and all agree" in line


def test_other_results_are_refused(admit):
    with pytest.raises(InputError, match=r"tinylib \(1.0 to 2.0\).* in 30 of 30 replicates"):
        admit("2.0", MEDIAN)


def test_another_version_of_ones_own_code_is_refused_whatever_it_gives(admit):
    with pytest.raises(InputError, match="another version of package tinylib"):
        admit("1.0", MEAN + "  # edited", is_own=True)

"""Several checks in one pytest run start one worker between them."""

import os
import subprocess
import sys

import pytest

from tests.studies_kit import SCENARIO, write

TESTS = f"""
import os
import pytest
from simstudy.testing import assert_performance

def mine(data):
    open(f"worker-{{os.getpid()}}", "w").close()
    return {{"estimate": data.event.mean()}}

@pytest.mark.parametrize("seed", range(3))
def test_it(seed):
    assert_performance(mine, {SCENARIO}, replicates=50, seed=seed, mean=(0.4, 0.9))
"""


@pytest.mark.slow
def test_the_worker_of_the_first_check_serves_the_others(tmp_path):
    write(tmp_path / "test_mine.py", TESTS)
    as_a_user = {k: v for k, v in os.environ.items() if k != "KMP_INIT_AT_FORK"}
    subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, env=as_a_user, check=True)
    assert len(list(tmp_path.glob("worker-*"))) == 1

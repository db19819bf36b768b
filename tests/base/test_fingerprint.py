"""A notebook's function is known by what is sent to the workers."""

import os
import subprocess
import sys
import threading

import pytest

from simstudy import InputError
from simstudy.base.fingerprint import live_fingerprint

CELL = """
import dataclasses, enum, functools
import numpy as np

class Side(enum.Enum):
    LOW = 1

@functools.cache
def helper(n):
    return 2 if n < 1 else helper(n - 1)

@dataclasses.dataclass
class Estimator:
    table: object
    weights = [3, 4]

    @property
    def scale(self):
        return 5

    def __call__(self, data, side=Side.LOW, *, shift=6):
        return np.mean(data) * self.scale + helper(shift) + ("a" in {"a", "b", "c", "d"})

estimator = Estimator(np.array([7.0]))
"""


def fingerprint(text, file="cell"):
    space = {"__name__": "notebook"}
    exec(compile(text, file, "exec"), space)
    return live_fingerprint(space["estimator"])


@pytest.mark.parametrize("old", ["LOW = 1", "return 2", "[3, 4]", "return 5", "shift=6", "[7.0]"])
def test_each_part_counts(old):
    new = "".join("9" if letter.isdigit() else letter for letter in old)
    assert fingerprint(CELL.replace(old, new)) != fingerprint(CELL)


def test_the_place_and_the_comments_do_not():
    assert fingerprint("# a remark\n\n" + CELL, "another cell") == fingerprint(CELL)


def test_it_is_the_same_in_every_process():
    program = CELL + "import simstudy.base.fingerprint as f; print(f.live_fingerprint(estimator))"
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", program], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert first == second


def test_what_cannot_be_sent_is_refused():
    held = threading.Lock()
    with pytest.raises(InputError, match=r"lock.*create it inside the function"):
        live_fingerprint(lambda data: held)

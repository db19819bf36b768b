"""Newton's method where sums over a million rows leave a score that never reaches zero."""

import numpy as np
import pytest

from simstudy.survival.regression.newton import maximise


def test_it_stops_at_the_noise_in_the_score():
    noise = iter(np.resize([1e-7, -1e-7], 1000))

    def likelihood(beta, score, information):  # algebra: the peak is at 1
        score[:], information[:] = 1 - beta + next(noise), 1
        return -((beta[0] - 1) ** 2) / 2

    assert maximise(likelihood, np.zeros(1), ["x"], 1000).coefficients == pytest.approx([1])

"""A subject's curve, and its mean over a covariate by scipy's quadrature."""

import numpy as np
from scipy import integrate, stats

from simstudy import Estimand
from tests.scenario.designs import draw, kaplan_meier

TIMES = np.array([1.0, 4.0, 12.0])


def given(log_risk, rate=0.1):
    return np.exp(-rate * TIMES * np.exp(min(log_risk, 50)))


def mean_over(function, density=stats.norm.pdf, limits=(-9, 9)):
    return integrate.quad_vec(lambda x: function(x) * density(x), *limits, epsabs=1e-11)[0]


def assert_draws(scenario, data=None):
    data = draw(scenario) if data is None else data
    for arm in range(len(scenario.arms)):
        estimate, se = kaplan_meier(data, arm, TIMES)
        truth = scenario.true_curve(Estimand("survival", arm), TIMES)
        assert (np.abs(estimate - truth) <= 4 * se).all()

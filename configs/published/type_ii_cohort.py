"""Rühl and Friedrich's cohort with staggered entry, cut when half of it has had the event."""

import numpy as np

LOG_2 = np.log(2)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(80)


def cohort(rng, n, log_hr: float):
    z = np.vstack((rng.normal(size=(6, n)), rng.integers(2, size=(6, n))))
    z1, z2, z3, _, _, z6, z7, z8, z9, _, _, z12 = z
    arm = rng.logistic(size=n) < LOG_2 * (z1 - z2 + z6 + z7 - z8 + z12)
    rate = 0.01 * np.exp(log_hr * arm + LOG_2 * (z1 + z3 + z6 + z7 + z9 + z12))
    time = np.sqrt(rng.exponential(size=n) / rate)
    entry = rng.uniform(0, np.sqrt(LOG_2 / rate.max()), n)  # until the smallest median
    cut = np.sort(entry + time)[n // 2 - 1]
    event = entry + time <= cut
    columns = {"time": np.where(event, time, cut - entry), "event": event, "arm": arm.astype(int)}
    columns |= {f"z{j + 1}": z[j] for j in range(12)}
    return {name: values[entry < cut] for name, values in columns.items()}


def truth(estimand, log_hr):
    """The population's risk difference: the covariates add log 2 x (N(0, 3) + Binomial(3, 1/2))."""
    if estimand.name != "risk_difference":
        return None
    hazard = 0.01 * estimand.time**2 * 2 ** (np.sqrt(3) * NODES[:, None] + np.arange(4))
    difference = np.exp(-hazard) - np.exp(-hazard * np.exp(log_hr))
    return WEIGHTS @ difference @ [1, 3, 3, 1] / (8 * WEIGHTS.sum())

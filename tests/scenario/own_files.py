"""A user's code and table, and the keys that name them."""

CODE = """
import numpy as np

def trial(rng, n, rate: float = 0.1, ratio: float = 1.0):
    arm = np.arange(n) % 2
    time = rng.exponential(1 / (rate * ratio**arm))
    return {"time": time, "event": time > 0, "arm": arm, "age": rng.normal(size=n)}

def truth(estimand, rate, ratio):
    if estimand.name == "survival":
        return np.exp(-rate * ratio ** (estimand.arm or 0) * estimand.time)

def hazard(t, slope: float):
    return slope * t
"""
GENERATOR = "{generator: 'mine.py:trial', n: 50, options: {ratio: 2}, truth: 'mine.py:truth'}"
CUSTOM = "arms: {a: {hazard: {family: custom, function: 'mine.py:hazard', options: {slope: 2}}}}"
ROWS = """
covariates:
  age: {family: resampled, file: rows.csv, log_hr: 0.02}
  sex: {family: resampled, file: rows.csv, column: Sex, levels: [m, f], log_hr: [0, -1]}
"""

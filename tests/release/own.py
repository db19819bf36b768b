"""What the studies in this folder take from a user's own file."""

import numpy as np


def rising(time, slope):
    return 0.05 * time + slope * time**2 / 2


def event_share(data):
    p = data.event.mean()
    return {"estimate": p, "se": (p * (1 - p) / len(data)) ** 0.5}


def trial(rng, n, ratio: float):
    active = np.arange(n) % 2
    time = rng.exponential(1 / ratio**active)
    return {
        "time": np.minimum(time, 2),
        "event": time <= 2,
        "arm": np.array(["placebo", "active"])[active],
        "age": rng.normal(60, 8, n),
    }


def truth(estimand, ratio):
    return np.log(ratio) if estimand.name == "log_hazard_ratio" else None

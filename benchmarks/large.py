"""`python large.py N` prints, as JSON, the seconds that each method takes on N subjects."""

import json
import sys
import time

import numpy as np

from simstudy import Sample, survival

NAMES = list("abcde")


def sample(n: int) -> Sample:
    rng = np.random.default_rng(1)
    x, arm = rng.standard_normal((5, n)), rng.integers(0, 2, n)
    event = rng.exponential(10 / np.exp(0.25 * x.sum(axis=0) - 0.3 * arm))
    dropout = rng.exponential(25, n)
    covariates = dict(zip(NAMES, x, strict=True))
    return Sample(np.minimum(event, dropout), event <= dropout, arm, covariates=covariates)


def fit(data: Sample) -> survival.CoxFit:
    return survival.fit_cox(data, NAMES)


def curves_with_band(data: Sample) -> None:
    survival.adjusted_curves(data, NAMES)
    survival.difference_bands(data, NAMES, draws=1000, rng=np.random.default_rng(1))


WORK = {
    "adjusted curves with a band, 1,000 draws": curves_with_band,
    "Cox fit": fit,
    "Cox fit and all residuals": lambda data: fit(data).residual_table(),
    "Cox fit and Schoenfeld test": lambda data: survival.schoenfeld_test(fit(data)),
    "log-rank test": survival.logrank,
    "MaxCombo test": survival.maxcombo,
}

if __name__ == "__main__":
    seconds = {}
    for name, work in WORK.items():
        work(sample(5000))
        times = []
        while len(times) < 5 and sum(times) < 10:
            data = sample(int(sys.argv[1]))  # a new one, since a sample keeps what was computed
            start = time.perf_counter()
            work(data)
            times.append(time.perf_counter() - start)
        seconds[name] = float(np.median(times))
    print(json.dumps(seconds))

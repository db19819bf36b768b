"""Samples that several tests share."""

import json
from pathlib import Path

import numpy as np

from simstudy import Sample

R = json.loads((Path(__file__).parent / "reference" / "competing.json").read_text(encoding="utf-8"))
TIMES = np.array(R["times"], float)


def r_sample(entry=False, **changes):
    """The R script's sample: three arms, three causes, and ties of every kind."""
    columns = {name: np.array(values) for name, values in R["data"].items()} | changes
    return Sample(
        columns["time"],
        columns["cause"] == 1,
        columns["arm"],
        covariates={name: columns[name] for name in ("x", "site")},
        entry=columns["entry"] if entry else None,
        cause=columns["cause"],
        cluster=columns["family"],
    )

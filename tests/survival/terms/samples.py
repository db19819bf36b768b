"""The data of reference/make.R, with R's answers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy import Sample

R = json.loads((Path(__file__).parent / "reference" / "terms.json").read_text(encoding="utf-8"))
TABLE = pd.DataFrame(R["data"])


def sample(**covariates):
    own = {name: TABLE[name] for name in ("age", "size", "stage", "site", "centre")}
    return Sample(TABLE["time"], TABLE["event"], TABLE["trt"], covariates=own | covariates)


def close(ours, theirs, tolerance=1e-8):
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance, equal_nan=False)

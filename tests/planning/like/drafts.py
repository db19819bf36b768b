"""Data for the tests of a study from data, and the study's keys without the cost of a figure."""

import numpy as np
import pandas as pd

from simstudy.planning.like.covariates import plain_cohort
from simstudy.planning.like.study import Names, draft_study
from simstudy.realdata.columns import Columns
from simstudy.study.document import parse_document

NAMES = Names(
    study="s",
    study_file="study.yaml",
    covariate_file="covariates.csv",
    figure_file="likeness.png",
    source="data",
    arm_column="arm",
)


def drafted(frame, covariates=(), **given):
    """The scenario's keys, the table of covariates, and the notes."""
    columns, notes = Columns(arm="arm", **given), []
    named = columns.read(frame)
    terms = [":".join(factors) for factors in named.add(covariates)]
    draft = draft_study(plain_cohort(columns.sample(named, notes), terms), NAMES, notes)
    return parse_document(draft.text, "study").data["scenario"], draft.covariates, " ".join(notes)


def cohort(n, seed=1, dropout=20.0):
    """H(t) = (t / 10)^1.4 exp(0.5 x - 0.5 arm), with log odds x of treatment."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    arm = (rng.logistic(size=n) < x) * 1
    failure = 10 * (rng.exponential(size=n) / np.exp(0.5 * x - 0.5 * arm)) ** (1 / 1.4)
    stay = dropout * rng.exponential(size=n)
    columns = {"time": np.minimum(failure, stay), "event": (failure < stay) * 1, "arm": arm, "x": x}
    others = {"stage": rng.choice(["I", "II", "III"], n), "year": rng.integers(1985, 1995, n)}
    return pd.DataFrame({"id": np.arange(n), **columns, **others})

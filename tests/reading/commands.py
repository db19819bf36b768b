"""What each command makes of a file, as plain values."""

import simstudy
from simstudy.performance.earlier import key_of, open_baseline
from simstudy.study.document import Document
from simstudy.study.expect import read_expectations
from tests.scenario.designs import TRIAL, build, draw


def _any_sample(data, *, covariates=()):
    return {"estimate": 0.0}


def analyzed(path, **arguments):
    """The analysis by an estimator that takes any sample."""
    return simstudy.analyze(path, estimator=_any_sample, **arguments)


def summarized(path, **arguments):
    return simstudy.summarize(path, out=path.parent / "summarized", report=False, **arguments)


def resampled(path, columns, n=400, **keys):
    """A sample drawn from the file. `columns` has each one's levels, or None for numbers."""
    covariates = {
        name: {"family": "resampled", "file": path.name, "levels": levels, **keys}
        for name, levels in columns.items()
    }
    return draw(build(TRIAL, folder=path.parent, n=n, covariates=covariates))


def expected(path, scenarios=({},), methods=("m",), **keys):
    document = Document({"expect": {"file": path.name, **keys}})
    return read_expectations(document, path.parent, scenarios, methods)


def baseline(path, varied=("n",)):
    """Each row of a summary, with its scenario's varied values."""
    scenarios = open_baseline(path, varied).scenarios
    return [(dict(key_of(s.values)), row) for s in scenarios for row in s.rows]

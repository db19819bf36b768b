"""The families of a covariate. Any of their parameters may be given for each arm."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy.base.errors import InputError
from simstudy.base.fingerprint import digest
from simstudy.base.spec import Number, Positive, Spec
from simstudy.base.usercode import find_file
from simstudy.reading.keys import TableKeys
from simstudy.scenario.covariates.distributions import Continuous, Discrete, Marginal, Resampled
from simstudy.scenario.parameters import (
    ByLevel,
    Effect,
    Labels,
    PerArm,
    Share,
    in_arm,
    sums_to_one,
    under,
)
from simstudy.scenario.userfiles import UserFiles
from simstudy.survival.sample import Floats

MAX_LEVELS = 50
MAX_FILE_BYTES = 50_000_000
Levels = Annotated[Labels, Field(min_length=2, max_length=MAX_LEVELS)]


class CovariateFamily(Spec):
    """What all covariates have."""

    family: str
    log_hr: PerArm[ByLevel[Effect]] = Field(
        0.0,
        description="The log hazard ratio for one unit, or {breaks, values} if it changes over "
        "time. With levels, a list of one for each, the first being 0.",
    )
    log_time_ratio: PerArm[ByLevel[Number]] = Field(
        0.0, description="What one unit adds to the logarithm of the event time."
    )

    @property
    def labels(self) -> tuple[str, ...]:
        """The levels of a categorical covariate; none for a numeric one."""
        return getattr(self, "levels", None) or ()

    def marginal(self, arms: tuple[str, ...]) -> Marginal:
        raise NotImplementedError

    def _each(self, key: str, arms: tuple[str, ...]) -> Floats:
        return np.array([in_arm(getattr(self, key), arm) for arm in arms], np.float64)


class NormalCovariate(CovariateFamily):
    """A normal covariate."""

    family: Literal["normal"]
    mean: PerArm[Number] = Field(0.0, description="The mean.")
    sd: PerArm[Positive] = Field(1.0, description="The standard deviation.")

    def marginal(self, arms: tuple[str, ...]) -> Marginal:
        return Continuous("normal", self._each("mean", arms), self._each("sd", arms))


class LogNormalCovariate(CovariateFamily):
    """A positive covariate whose logarithm is normal."""

    family: Literal["lognormal"]
    meanlog: PerArm[Annotated[Number, Field(ge=-50, le=50)]] = Field(
        0.0, description="The mean of the logarithm."
    )
    sdlog: PerArm[Annotated[Positive, Field(le=10)]] = Field(
        1.0, description="The standard deviation of the logarithm."
    )

    def marginal(self, arms: tuple[str, ...]) -> Marginal:
        return Continuous("lognormal", self._each("meanlog", arms), self._each("sdlog", arms))


class UniformCovariate(CovariateFamily):
    """A covariate that is equally likely anywhere between min and max."""

    family: Literal["uniform"]
    min: PerArm[Number] = Field(0.0, description="The least value.")
    max: PerArm[Number] = Field(1.0, description="The greatest value.")

    def marginal(self, arms: tuple[str, ...]) -> Marginal:
        low, high = self._each("min", arms), self._each("max", arms)
        if (high <= low).any():
            raise InputError("should be greater than 'min'", ("max",))
        return Continuous("uniform", low, high - low)


class BernoulliCovariate(CovariateFamily):
    """A covariate that is 1 with probability p, and otherwise 0."""

    family: Literal["bernoulli"]
    p: PerArm[Share] = Field(description="The probability of a 1.")

    def marginal(self, arms: tuple[str, ...]) -> Marginal:
        p = self._each("p", arms)
        return _discrete(np.column_stack([1 - p, p]))


class CategoricalCovariate(CovariateFamily):
    """A covariate with named levels, of which the first is the reference."""

    family: Literal["categorical"]
    levels: Levels = Field(description="The labels, the reference first.")
    p: PerArm[tuple[Share, ...]] | None = Field(
        None, description="Each level's probability; left out, they are equal."
    )

    def marginal(self, arms: tuple[str, ...]) -> Marginal:
        count = len(self.levels)
        rows = [(1 / count,) * count if self.p is None else in_arm(self.p, arm) for arm in arms]
        for row in rows:
            if len(row) != count:
                raise InputError(f"should have one value for each of the {count} levels", ("p",))
            sums_to_one(row, "probabilities", "p")
        return _discrete(np.array(rows) / np.sum(rows, axis=1, keepdims=True))


class ResampledCovariate(TableKeys, CovariateFamily):
    """A column of your own file. Covariates from the same file come from the same row."""

    family: Literal["resampled"]
    file: str = Field(description="A table with a header, relative to the study.")
    column: str | None = Field(None, description="Left out, it has the covariate's name.")
    levels: Levels | None = Field(
        None, description="For a categorical column, its labels, the reference first."
    )

    def read(self, name: str, files: UserFiles) -> tuple[Path, Resampled]:
        """The file's full path, and the column of the covariate `name`."""
        from simstudy.reading.complete import read_complete_column  # it loads pandas

        with under("file"):
            path = find_file(self.file, files.folder)
        settings = self.settings(limit=MAX_FILE_BYTES)
        column = read_complete_column(path, self.column or name, self.labels, settings)
        files.contents.append(digest(column.values.tobytes().hex()))
        files.notes += [f"{path.name}: {note}" for note in column.notes]
        return path, Resampled(column.values)


class DerivedCovariate(CovariateFamily):
    """A covariate that is computed from others."""

    family: Literal["derived"]
    term: str = Field(description="As in a model: I(x^2), log(x), x:z or I(stage == 'III').")


CovariateSpec = Annotated[
    NormalCovariate
    | BernoulliCovariate
    | UniformCovariate
    | LogNormalCovariate
    | CategoricalCovariate
    | ResampledCovariate
    | DerivedCovariate,
    Field(discriminator="family"),
]


def _discrete(probabilities: Floats) -> Discrete:
    from statistics import NormalDist

    def threshold(below: float) -> float:
        return NormalDist().inv_cdf(below) if 0 < below < 1 else np.inf if below > 0 else -np.inf

    below = probabilities.cumsum(axis=1)[:, :-1].T
    return Discrete(probabilities, np.array([[threshold(p) for p in row] for row in below]))

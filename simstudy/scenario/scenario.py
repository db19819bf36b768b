"""A scenario: it draws samples, and knows the truth."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.scenario.estimand import Estimand
from simstudy.scenario.observation.cut_rules import planned_events
from simstudy.scenario.process import Process
from simstudy.scenario.truth import facts
from simstudy.scenario.truth.values import Truths
from simstudy.survival.sample import Floats, Sample


@dataclass(eq=False, repr=False)
class Scenario(ABC):
    """One way of generating data. It can be sent to a worker with no shared file system.

    Attributes:
        arms: the labels, the reference first; None if only a user's generator knows them.
        covariate_names: in alphabetical order; None if only a user's generator knows them.
        identity: canonical JSON of the content, defaults left out. It seeds the random stream.
        fingerprint: a hash of the identity and of the user's code and files.
    """

    arms: tuple[str, ...] | None
    covariate_names: tuple[str, ...] | None
    identity: str
    fingerprint: str
    sentences: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Scenario({self.identity})"

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Sample:
        """One sample. Raises `Undefined` if there is none, as when a cutoff is never reached."""

    @property
    def planned_events(self) -> tuple[int | None, ...]:
        """For each look its planned number of events, or None if another rule cuts it."""
        return (None,)

    @property
    def causes(self) -> tuple[str, ...]:
        """The labels of the causes, if it is known beforehand that there are several."""
        return ()

    def counts(self, sample: Sample) -> tuple[float, float]:
        """The numbers of subjects and of events, of any cause, that are stored with the results."""
        subjects = len(sample.time if sample.subject is None else np.unique(sample.subject))
        ended = sample.cause if len(sample.causes) > 1 else sample.event
        return subjects, int(np.count_nonzero(ended))

    @abstractmethod
    def truth(self, estimand: Estimand, sample: Sample | None = None) -> float:
        """The true value, or `NoTruth` with the reason. A `sample` average needs the sample."""

    def truth_varies(self, estimand: Estimand) -> bool:
        """Whether the true value may differ from sample to sample."""
        return True

    @abstractmethod
    def true_curve(
        self, estimand: Estimand, times: ArrayLike, sample: Sample | None = None
    ) -> Floats:
        """The true values at `times`; for a quantile, these are survival probabilities."""

    def describe(self) -> list[str]:
        """The data generation in plain sentences."""
        return list(self.sentences)

    @abstractmethod
    def facts(self) -> dict[str, float]:
        """Calibrated parameters, and what to expect of a sample."""

    @abstractmethod
    def horizon(self) -> float:
        """A sensible end for the time axis of a plot."""


@dataclass(eq=False, repr=False)
class Designed(Scenario):
    """A scenario that is stated by its arms, covariates and rules of observation."""

    process: Process
    calibrated: dict[str, float]

    @cached_property
    def _truths(self) -> Truths:
        return Truths(self.process)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_truths"}

    def draw(self, rng: np.random.Generator) -> Sample:
        return self.process.draw(rng)

    @property
    def causes(self) -> tuple[str, ...]:
        return self.process.causes if self.process.competing else ()

    @property
    def planned_events(self) -> tuple[int | None, ...]:
        return tuple(map(planned_events, self.process.observation.looks))

    def truth(self, estimand: Estimand, sample: Sample | None = None) -> float:
        return self._truths.value(estimand, sample)

    def truth_varies(self, estimand: Estimand) -> bool:
        return estimand.average == "sample"

    def true_curve(
        self, estimand: Estimand, times: ArrayLike, sample: Sample | None = None
    ) -> Floats:
        return self._truths.curve(estimand, times, sample)

    def facts(self) -> dict[str, float]:
        with np.errstate(all="ignore"):
            return self.calibrated | facts.expectations(self.process, self._truths)

    def horizon(self) -> float:
        with np.errstate(all="ignore"):
            return facts.horizon(self.process, self._truths)

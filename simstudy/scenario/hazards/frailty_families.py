"""The families of `frailty`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simstudy.base.errors import InputError
from simstudy.base.spec import Count, Number, Spec
from simstudy.scenario.hazards import frailty
from simstudy.scenario.parameters import NonNegative, sums_to_one

_NEGLIGIBLE = 1e-100


class FrailtyFamily(Spec):
    """What all frailties have."""

    family: str
    cluster_size: Count = Field(1, description="So many subjects form a cluster, and share it.")


class GammaFrailty(FrailtyFamily):
    """Each subject's hazard is multiplied by an unseen gamma variate of mean 1."""

    family: Literal["gamma"]
    variance: Annotated[NonNegative, Field(le=10)] = Field(description="0 means no frailty.")

    def build(self) -> frailty.Frailty | None:
        return frailty.Gamma(self.variance) if self.variance > _NEGLIGIBLE else None


class LogNormalFrailty(FrailtyFamily):
    """Each subject's log hazard has an unseen normal term of mean 0."""

    family: Literal["lognormal"]
    sdlog: Annotated[NonNegative, Field(le=5)] = Field(description="That term's SD.")

    def build(self) -> frailty.Frailty | None:
        return frailty.LogNormal(self.sdlog) if self.sdlog > _NEGLIGIBLE else None


class LogNormalMixtureFrailty(FrailtyFamily):
    """Each subject's log hazard has an unseen term from a mixture of normals."""

    family: Literal["lognormal_mixture"]
    weights: tuple[NonNegative, ...] = Field(description="Each component's share.")
    meanlogs: tuple[Annotated[Number, Field(ge=-20, le=20)], ...] = Field(
        min_length=2, max_length=20, description="Each component's mean."
    )
    sdlog: Annotated[NonNegative, Field(le=5)] = Field(description="The SD within each component.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.weights) != len(self.meanlogs):
            raise InputError("should have one value for each of 'meanlogs'", ("weights",))
        sums_to_one(self.weights, "weights", "weights")
        return self

    def build(self) -> frailty.Frailty:
        weights = tuple(weight / sum(self.weights) for weight in self.weights)
        return frailty.LogNormalMixture(weights, self.meanlogs, self.sdlog)


FrailtySpec = Annotated[
    GammaFrailty | LogNormalFrailty | LogNormalMixtureFrailty, Field(discriminator="family")
]

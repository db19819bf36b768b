"""The mapping under `scenario:`: the keys of all topics together."""

from typing import Self, get_args

from pydantic import model_validator

from simstudy.base.errors import InputError
from simstudy.base.spec import Spec
from simstudy.scenario.allocation.keys import AllocationKeys
from simstudy.scenario.competing.keys import CompetingKeys
from simstudy.scenario.covariates.families import CovariateSpec
from simstudy.scenario.covariates.keys import CovariateKeys
from simstudy.scenario.generator.keys import GeneratorKeys
from simstudy.scenario.hazards.families import HazardSpec
from simstudy.scenario.hazards.frailty_families import FrailtySpec
from simstudy.scenario.hazards.keys import HazardKeys
from simstudy.scenario.observation.families import CensoringSpec
from simstudy.scenario.observation.keys import ObservationKeys


# pydantic lists the keys of the last base first.
class ScenarioSpec(
    GeneratorKeys, ObservationKeys, CovariateKeys, CompetingKeys, HazardKeys, AllocationKeys
):
    """How the data of one replicate come about."""

    @model_validator(mode="after")
    def _is_designed_or_generated(self) -> Self:
        own = GeneratorKeys.model_fields
        for key, field in type(self).model_fields.items():
            if getattr(self, key) == field.default or key in ("n", "arms"):
                continue
            if self.generator is None and key in own:
                raise InputError("belongs with a 'generator'", (key,))
            if self.generator is not None and key not in own:
                raise InputError("is not used with a generator; pass it under 'options'", (key,))
        if self.generator is not None:
            if self.arms and isinstance(self.arms, dict):
                raise InputError("with a generator, should be a list of labels", ("arms",))
        elif self.n is None or not self.arms:
            raise InputError(f"'{'arms' if self.n else 'n'}' is missing")
        elif not isinstance(self.arms, dict):
            raise InputError("should map each arm's label to its keys", ("arms",))
        return self


def families() -> dict[str, dict[str, type[Spec]]]:
    """For each kind of mapping that has a `family`, the model of each family."""
    kinds = {
        "hazard": HazardSpec,
        "covariate": CovariateSpec,
        "censoring": CensoringSpec,
        "frailty": FrailtySpec,
    }
    return {
        kind: {
            get_args(model.model_fields["family"].annotation)[0]: model
            for model in get_args(get_args(union)[0])
        }
        for kind, union in kinds.items()
    }

"""The covariates in words."""

from collections.abc import Iterator

from simstudy.reading.keys import TableKeys
from simstudy.scenario.covariates.keys import CovariateKeys
from simstudy.scenario.wording import family_in_words, in_words, listed


def covariate_sentences(spec: CovariateKeys) -> Iterator[str]:
    for name, keys in spec.covariates.items():
        stated = {"log hazard ratio": keys.log_hr, "log time ratio": keys.log_time_ratio}
        effects = [f"{kind} {in_words(value)}" for kind, value in stated.items() if value]
        effect = " and ".join(effects) or "no effect"
        family = family_in_words(keys, skip=("log_time_ratio", *TableKeys.model_fields))
        yield f"The covariate {name} is {family}, with {effect}."
    if isinstance(spec.correlation, dict) and any(spec.correlation.values()):
        rows = spec.correlation.items()
        pairs = listed(
            f"{in_words(r)} between {a} and {b}" for a, row in rows for b, r in row.items()
        )
        yield f"The covariates' Gaussian copula has correlation {pairs}."
    elif isinstance(spec.correlation, float) and spec.correlation:
        yield f"The covariates' Gaussian copula has all correlations {in_words(spec.correlation)}."

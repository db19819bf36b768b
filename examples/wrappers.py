"""The Cox models of lifelines and statsmodels as estimators. Both use Efron's method for ties."""

from collections.abc import Sequence

from simstudy import Sample


def lifelines_cox(data: Sample, *, covariates: Sequence[str] = ()) -> dict[str, float]:
    """The log hazard ratio of two arms, by lifelines."""
    from lifelines import CoxPHFitter

    frame = data.frame[["time", "event", "arm", *covariates]]
    fit = CoxPHFitter().fit(frame, "time", "event")
    return {"estimate": fit.params_["arm"], "se": fit.standard_errors_["arm"]}


def statsmodels_cox(data: Sample, *, covariates: Sequence[str] = ()) -> dict[str, float]:
    """The log hazard ratio of two arms, by statsmodels."""
    from statsmodels.duration.hazard_regression import PHReg

    design = data.design(["arm", *covariates]).matrix
    fit = PHReg(data.time, design, status=data.event, ties="efron").fit()
    return {"estimate": fit.params[0], "se": fit.bse[0]}

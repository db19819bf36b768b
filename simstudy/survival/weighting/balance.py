"""What propensity weights do to a sample: their spread, and the balance of the covariates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.survival.arms import takes_arms
from simstudy.survival.sample import Floats, Integers, Sample
from simstudy.survival.terms.design import design_of, is_basis, read_terms, variable
from simstudy.survival.terms.values import Levels
from simstudy.survival.weighting.models import treatment_terms
from simstudy.survival.weighting.propensity import PropensityWeights, Weighting, propensity_weights

if TYPE_CHECKING:
    import pandas as pd

IMBALANCE = 0.1
"""The customary limit for a standardised difference."""
_RARE = 0.025  # a probability of an arm under which positivity is in doubt
_MANY = 0.05  # the share of subjects with such a probability that earns a remark
_HEAVY = 10.0  # so does a weight of so many times the mean of its arm
_NAMED = 5
_WHEN = ("before", "after")
_COMPARED = ("mean", "reference_mean", "standardised")


@dataclass(frozen=True, kw_only=True)
class WeightDiagnostics:
    """The checks that belong with a weighted analysis.

    Attributes:
        weights: for each arm, its subjects, those trimmed, its effective sample size
            (sum w)^2 / sum w^2, and the distribution of the weights that are not zero.
        balance: for each covariate and each arm but the reference, the two means and their
            standardised difference, before and after weighting.
        propensity: for each of the sample's rows, its arm, weight and probability of each arm.
        remarks: sentences on poor positivity and on any imbalance that is left.
    """

    arms: tuple[str, ...]
    trim: float
    weights: "pd.DataFrame"
    balance: "pd.DataFrame"
    propensity: "pd.DataFrame"
    remarks: tuple[str, ...]

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The three tables, by name."""
        return {"weights": self.weights, "balance": self.balance, "propensity": self.propensity}


@takes_arms
def weight_diagnostics(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    treatment_model: Sequence[str] | None = None,
    weighting: Weighting = "inverse",
    trim: float = 0.0,
    over: int | str | None = None,
) -> WeightDiagnostics:
    """Check the `propensity_weights` from `treatment_model`, or else from `covariates`.

    Balance is shown for the variables and terms of both. A standardised difference is that of the
    two arms' means over sqrt((v1 + v0) / 2), where v is an arm's variance before weighting.

    Examples:
        >>> arm, z = [0, 0, 0, 1, 0, 1, 1, 1], [0, 0, 0, 0, 1, 1, 1, 1]
        >>> checks = weight_diagnostics(Sample([1] * 8, [1] * 8, arm, covariates={"z": z}), ["z"])
        >>> checks.weights["effective_size"].round(6).tolist()
        [3.0, 3.0]
        >>> checks.balance[["standardised_before", "standardised_after"]].abs().round(6).values
        array([[1., 0.]])
    """
    import pandas as pd

    fitted = treatment_terms(data, covariates, treatment_model)
    weights = propensity_weights(data, fitted, weighting=weighting, trim=trim, over=over)
    columns = _columns(data, [*fitted, *treatment_terms(data, covariates, None)])
    rows = np.arange(len(data))
    if data.subject is not None:  # a subject with several rows counts once
        rows = np.sort(np.unique(data.subject, return_index=True)[1])
    by_arm = [rows[data.arm[rows] == k] for k in range(len(data.arms))]
    spread = pd.DataFrame(
        [_spread(arm, weights.weight[own]) for arm, own in zip(data.arms, by_arm, strict=True)]
    )
    balance = pd.DataFrame(
        [
            (name, data.arms[k], *_balance(values, weights.weight, by_arm[k], by_arm[0]))
            for name, values in columns.items()
            for k in range(1, len(data.arms))
        ],
        columns=["covariate", "arm", *(f"{c}_{when}" for when in _WHEN for c in _COMPARED)],
    )
    each = {"row": rows + 1, "arm": np.array(data.arms)[data.arm[rows]]}
    each["weight"] = weights.weight[rows]
    each |= {f"probability[{arm}]": weights.probability[rows, k] for k, arm in enumerate(data.arms)}
    remarks = [] if weighting == "overlap" else _positivity(data, weights, rows, over, spread)
    return WeightDiagnostics(
        arms=data.arms,
        trim=trim,
        weights=spread,
        balance=balance,
        propensity=pd.DataFrame(each),
        remarks=(*remarks, *_imbalance(balance)),
    )


def _columns(data: Sample, texts: Sequence[str]) -> dict[str, Floats]:
    """Each variable that the terms read, level by level, and each column that is no spline's."""
    terms = read_terms(data, texts)
    columns: dict[str, Floats] = {}
    for name in dict.fromkeys(name for term in terms for name in sorted(term.variables)):
        value = variable(data, name)
        if isinstance(value, Levels):
            shown = list(enumerate(value.labels))[len(value.labels) == 2 :]
            columns |= {f"{name}[{label}]": 1.0 * (value.codes == k) for k, label in shown}
        else:
            columns[name] = value
    plain = (term for term in terms if not any(is_basis(data, f) for f in term.factors))
    design = design_of(data, tuple(plain))
    return columns | dict(zip(design.names, design.matrix.T, strict=True))


def _spread(arm: str, weights: Floats) -> dict[str, Any]:
    used = weights[weights > 0]
    quantiles = np.quantile(used, [0, 0.25, 0.5, 0.75, 0.99, 1]).tolist()
    return {
        "arm": arm,
        "subjects": len(weights),
        "trimmed": len(weights) - len(used),
        "effective_size": used.sum() ** 2 / (used @ used),
        "mean": used.mean(),
        **dict(zip(("min", "q25", "median", "q75", "q99", "max"), quantiles, strict=True)),
    }


def _balance(values: Floats, weights: Floats, arm: Integers, reference: Integers) -> list[float]:
    """The `_COMPARED` numbers of two arms' rows, before weighting and after."""
    variances = [values[rows].var(ddof=len(rows) > 1) for rows in (arm, reference)]
    scale, numbers = np.sqrt(np.mean(variances)) or np.nan, []
    for used in (np.ones(len(values)), weights):
        own, other = (np.average(values[rows], weights=used[rows]) for rows in (arm, reference))
        numbers += [float(own), float(other), float((own - other) / scale)]
    return numbers


def _positivity(
    data: Sample,
    weights: PropensityWeights,
    rows: Integers,
    over: int | str | None,
    spread: "pd.DataFrame",
) -> list[str]:
    """A remark if much of the population has little chance of some arm, or a weight is heavy."""
    tilt, findings = weights.tilt[rows], []
    for k, arm in enumerate(spread.itertuples()):
        is_target = over is not None and k == data.arm_index(over)
        rare = tilt @ (weights.probability[rows, k] < _RARE) / tilt.sum()
        if rare >= _MANY and not is_target:
            findings.append(
                f"{rare:.0%} of the population has a probability under {_RARE} of arm '{arm.arm}'"
            )
        if arm.max >= _HEAVY * arm.mean:
            findings.append(
                f"the largest weight in arm '{arm.arm}' is {arm.max / arm.mean:.0f} times the "
                f"mean, and its {arm.subjects - arm.trimmed} subjects count as "
                f"{arm.effective_size:.0f}"
            )
    if not findings:
        return []
    return [
        f"positivity is poor: {'; '.join(findings)}. The estimate rests on a few subjects or on "
        "extrapolation; weighting=overlap or trim=0.1 would keep to those who could be in any arm"
    ]


def _imbalance(balance: "pd.DataFrame") -> list[str]:
    """A remark that names the covariates whose standardised difference stays large."""
    left = balance["standardised_after"].abs().groupby(balance["covariate"], sort=False).max()
    large = left[left > IMBALANCE].sort_values(ascending=False)
    if large.empty:
        return []
    named = [f"{name} ({size:.2f})" for name, size in large.head(_NAMED).items()]
    more = f" and {len(large) - _NAMED} more" if len(large) > _NAMED else ""
    return [
        f"after weighting, the standardised difference is over {IMBALANCE} for "
        f"{', '.join(named)}{more}"
    ]

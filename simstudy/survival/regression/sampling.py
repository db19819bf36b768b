"""How a regression's rows were sampled: their weights, and which of them belong together."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from simstudy.base.errors import InputError, Undefined
from simstudy.survival.sample import Floats, Integers, Sample
from simstudy.survival.terms.design import read_terms, stratum_codes, value_of
from simstudy.survival.terms.parse import Factor
from simstudy.survival.terms.values import Levels

if TYPE_CHECKING:
    from simstudy.survival.weighting.propensity import PropensityWeights

_LEAST_MEAN, _MOST_MEAN = 1e-3, 1e6


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The weights and the independent units of a sample's rows.

    Attributes:
        data: the whole sample, rows of weight 0 included.
        weight: each row's, or None.
        cluster: each row's independent unit, or None if that is the row.
        propensity: the fit that the weights come from, if the variance is to allow for it.
        notes: all this in words.
    """

    data: Sample
    weight: Floats | None
    cluster: Integers | None
    propensity: "PropensityWeights | None"
    notes: tuple[str, ...]

    @property
    def fitted_data(self) -> Sample:
        """The sample without its rows of weight 0."""
        if self.weight is None or self.weight.all():
            return self.data
        return self.data.take(self.weight > 0)

    def fitted_weights(self, relative: bool) -> Floats | None:
        """The weights of `fitted_data`; with a mean of 1, if only their ratios matter."""
        if self.weight is None:
            return None
        weight = self.weight[self.weight > 0]
        if not relative and not _LEAST_MEAN <= weight.mean() <= _MOST_MEAN:
            raise InputError(
                f"the mean of frequency weights should lie between {_LEAST_MEAN:g} and "
                f"{_MOST_MEAN:,.0f}, but is {weight.mean():.3g}; do they count subjects?"
            )
        return weight / weight.mean() if relative else weight

    def influence(self, direct: Floats) -> Floats:
        """Each unit's influence on some estimates, whose sum of squares is the robust variance.

        Args:
            direct: fitted rows x estimates: the derivatives by each row's log weight.
        """
        if self.weight is not None and len(direct) < len(self.weight):
            fitted, direct = direct, np.zeros((len(self.weight), direct.shape[1]))
            direct[self.weight > 0] = fitted
        if self.propensity is not None:
            through_shares = 0.0 if _is_overlap(self.propensity) else self._through_shares(direct)
            direct = self.propensity.influence(direct) + through_shares
        return direct if self.cluster is None else sums_by(self.cluster, direct)

    def _through_shares(self, direct: Floats) -> Floats:
        """The influence by way of the arms' shares of the subjects, which stabilise the weights."""
        arm, part = self.data.arm, _part_of_subject(self.data)
        of_arm = sums_by(arm, direct) / np.bincount(arm, part)[:, None]
        return part[:, None] * (of_arm[arm] - direct.sum(0) / part.sum())


def sampling_of(
    data: Sample,
    weights: "str | PropensityWeights | None" = None,
    cluster: bool | str = False,
    known_weights: bool = False,
) -> Sampling:
    """Read the arguments of `fit_cox` that have these names."""
    weight, propensity, notes = None, None, []
    if isinstance(weights, str):
        weight = _case_weights(data, weights)
        notes.append(f"weighted by {weights}")
    elif weights is not None:
        weight = _stabilised(data, weights)
        propensity = None if known_weights else weights
        fit = "taken as known" if known_weights else "whose fit is allowed for"
        notes.append(f"{weights.weighting} propensity weights, {fit}")
    if known_weights and (weights is None or isinstance(weights, str)):
        raise InputError("known_weights is about propensity weights; give a treatment model")
    codes = cluster_codes(data, cluster)
    if cluster:
        notes.append(f"{len(data) if codes is None else codes.max() + 1:,} clusters")
    return Sampling(
        data=data, weight=weight, cluster=codes, propensity=propensity, notes=tuple(notes)
    )


def cluster_codes(data: Sample, cluster: bool | str) -> Integers | None:
    """Each row's cluster, from 0 with none skipped, or None if each row is its own.

    Args:
        cluster: a covariate; True for the sample's clusters, or failing those its subjects; or
            False for its subjects.
    """
    if isinstance(cluster, str):
        codes = stratum_codes(data, [_one_covariate(data, cluster, "cluster")])
    elif cluster and data.cluster is not None:
        codes = np.unique(data.cluster, return_inverse=True)[1]
    else:
        return None if data.subject is None else np.unique(data.subject, return_inverse=True)[1]
    if data.subject is not None:
        of_subject = np.empty(data.subject.max() + 1, np.int64)
        of_subject[data.subject] = codes
        if (of_subject[data.subject] != codes).any():
            raise InputError("a subject has rows in several clusters; a cluster must hold them all")
    return codes


def sums_by(codes: Integers, values: Floats, size: int = 0) -> Floats:
    """The sum of the rows of `values` that have each code, for at least `size` codes."""
    sums = np.empty((max(size, codes.max() + 1), values.shape[1]))
    for j, column in enumerate(values.T):
        sums[:, j] = np.bincount(codes, column, len(sums))
    return sums


def _one_covariate(data: Sample, text: str, option: str) -> Factor:
    factors = [factor for term in read_terms(data, text) for factor in term.factors]
    if len(factors) != 1:
        raise InputError(f"{option} should name one covariate, not {text}; arithmetic goes in I()")
    return factors[0]


def _case_weights(data: Sample, text: str) -> Floats:
    weight = value_of(data, _one_covariate(data, text, "weights"))
    if isinstance(weight, Levels) or weight.ndim > 1:
        raise InputError(f"a weight is one number for each row, and {text} is not")
    if (weight < 0).any():
        raise InputError(f"the weight {text} is negative in {(weight < 0).sum()} of the rows")
    if not weight.any():
        raise Undefined("every weight is zero")
    return weight


def _stabilised(data: Sample, propensity: "PropensityWeights") -> Floats:
    """Inverse weights times the arm's share of the subjects, so that each arm keeps its size."""
    if len(getattr(propensity, "weight", ())) != len(data):
        raise InputError("weights should name a covariate, or be this sample's propensity_weights")
    if _is_overlap(propensity):
        return propensity.weight
    sizes = np.bincount(data.arm, _part_of_subject(data))
    return propensity.weight * (sizes / sizes.sum())[data.arm]


def _is_overlap(propensity: "PropensityWeights") -> bool:
    return propensity.weighting == "overlap"


def _part_of_subject(data: Sample) -> Floats:
    """One over the number of rows that each row's subject has."""
    if data.subject is None:
        return np.ones(len(data))
    return 1 / np.bincount(data.subject)[data.subject]

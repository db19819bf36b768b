"""The probability of each arm given the covariates, and the weights that come from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.arms import takes_arms
from simstudy.survival.regression.newton import maximise
from simstudy.survival.sample import Booleans, Floats, Sample
from simstudy.survival.terms.design import design_of, read_terms
from simstudy.survival.terms.parse import Term

Weighting = Literal["inverse", "overlap"]
"""`inverse` weights each arm to the whole population, `overlap` to those who could be in any."""


@dataclass(frozen=True)
class PropensityWeights:
    """A weight for each row: `tilt` over the probability of the row's own arm.

    Attributes:
        probability: rows x arms, from the logistic model.
        tilt: how much each row counts in the population that the arms are weighted to.
        weight: 0 for a row that is trimmed.
        tilt_slope: rows x coefficients, the derivatives of log `tilt`.
        slope: the derivatives of log `weight`.
        shift: rows x coefficients, each row's influence on the coefficients.
    """

    probability: Floats
    tilt: Floats
    weight: Floats
    tilt_slope: Floats
    slope: Floats
    shift: Floats
    weighting: Weighting

    @property
    def kept(self) -> Booleans:
        """The rows that are not trimmed."""
        return self.tilt > 0

    def influence(self, direct: Floats) -> Floats:
        """Each row's influence on some estimates, allowing for the fit of the weights.

        `direct`, rows x estimates, holds their derivatives in each row's log weight. Its sum of
        squares is the variance with known weights; that of the result allows for their fit.
        """
        return direct + self.shift @ (self.slope.T @ direct)


@takes_arms
def propensity_weights(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    weighting: Weighting = "inverse",
    trim: float = 0.0,
    over: int | str | None = None,
) -> PropensityWeights:
    """The weights h(z) / e_a(z), where e_a is the probability of the subject's own arm.

    The model is logistic, and multinomial for more than two arms. The tilt h is 1 for `inverse`
    weights, e_over for the population of the arm `over`, and 1 / sum_k (1 / e_k) for `overlap`
    weights (Li and Li 2019), which is e (1 - e) with two arms. It is 0 where the probability of
    some arm is under `trim` (Crump et al. 2009); the model is not fitted again to the rest.

    Examples:
        >>> data = Sample([1] * 5, [1] * 5, [0, 0, 1, 0, 1], covariates={"z": [0, 0, 0, 1, 1]})
        >>> propensity_weights(data, ["z"]).weight.round(6).tolist()
        [1.5, 1.5, 3.0, 2.0, 2.0]
    """
    arms = len(data.arms)
    _check(arms, weighting, trim, over)
    terms = read_terms(data, covariates)
    x, probability, shift = data.shared(("propensity", terms), lambda _: _fit(data, terms))

    # The derivative of log h is a mixture, with the shares `mixed`, of those of the log e_k.
    tilt, mixed = np.ones(len(data)), probability
    if over is not None:
        target = data.arm_index(over)
        tilt, mixed = probability[:, target], np.eye(arms)[target]
    elif weighting == "overlap":
        tilt = 1 / (1 / probability).sum(axis=1)
        mixed = tilt[:, None] / probability
    if trim:
        tilt = tilt * (probability.min(axis=1) >= trim)
        left = np.bincount(data.arm, tilt, arms)
        if not left.all():
            raise Undefined(
                f"trimming at {trim:g} leaves nobody in arm '{data.arms[left.argmin()]}'"
            )
    return PropensityWeights(
        probability=probability,
        tilt=tilt,
        weight=tilt / probability[np.arange(len(data)), data.arm],
        tilt_slope=_scores(x, mixed - probability),
        slope=_scores(x, mixed - np.eye(arms)[data.arm]),
        shift=shift,
        weighting=weighting,
    )


def _check(arms: int, weighting: Weighting, trim: float, over: int | str | None) -> None:
    require_choice("weighting", weighting, get_args(Weighting))
    if arms < 2:
        raise InputError("inverse-probability weights need two arms, but there is one")
    if over is not None and weighting == "overlap":
        raise InputError("`over` and overlap weights each choose a population; give one of them")
    if not 0 <= trim < 1 / arms:
        raise InputError(
            f"trim is the least probability of each of {arms} arms, so it should be from 0 to "
            f"under {1 / arms:.3g}, but is {trim}"
        )


def _scores(x: Floats, residual: Floats) -> Floats:
    """Each row's x times its residual, for every arm but the reference."""
    return (residual[:, 1:, None] * x[:, None, :]).reshape(len(x), -1)


def _fit(data: Sample, terms: tuple[Term, ...]) -> tuple[Floats, Floats, Floats]:
    """The scaled design, each row's probability of each arm, and its influence on the fit."""
    if any("arm" in term.variables for term in terms):
        raise InputError("the arm cannot be a covariate of its own probability")
    design = design_of(data, terms)
    spread = np.ptp(design.matrix, axis=0)
    if not spread.all():
        raise Undefined(f"{design.names[spread.argmin()]} is constant, so it has no effect to fit")
    x = np.column_stack([np.ones(len(data)), (design.matrix - design.matrix.mean(axis=0)) / spread])
    member = np.eye(len(data.arms))[data.arm]
    first = _first_rows(data, x)
    names = [f"{name} ({arm})" for arm in data.arms[1:] for name in ("intercept", *design.names)]
    try:
        coefficients, covariance = _multinomial(x[first], member[first], names)
    except Undefined as reason:
        raise Undefined(f"the model for the arm has no fit: {reason}") from None
    probability = np.exp(_log_probability(x, coefficients))
    shift = _scores(x, (member - probability) * first[:, None]) @ covariance
    for shared in (probability, shift):
        shared.setflags(write=False)
    return x, probability, shift


def _first_rows(data: Sample, x: Floats) -> Booleans:
    """One row of each subject, so that a subject with (start, stop] rows counts once."""
    if data.subject is None:
        return np.ones(len(data), np.bool_)
    _, rows, who = np.unique(data.subject, return_index=True, return_inverse=True)
    own = rows[who]
    if (x != x[own]).any() or (data.arm != data.arm[own]).any():
        raise InputError(
            "propensity weights need the arm and its covariates to be the same in all of a "
            "subject's rows; use their values at the start"
        )
    return own == np.arange(len(data))


def _multinomial(x: Floats, member: Floats, names: Sequence[str]) -> tuple[Floats, Floats]:
    """The coefficients of every arm but the reference, in turn, and their inverse information."""
    others, width = member.shape[1] - 1, x.shape[1]

    def likelihood(beta: Floats, score: Floats, information: Floats) -> float:
        logs = _log_probability(x, beta)
        probability = np.exp(logs)
        score[:] = ((member - probability)[:, 1:].T @ x).ravel()
        expected = _scores(x, probability)
        information[:] = -expected.T @ expected
        for k in range(others):
            block = slice(k * width, (k + 1) * width)
            information[block, block] += expected[:, block].T @ x
        return float(np.vdot(member, logs))

    fit = maximise(likelihood, np.zeros(others * width), names, len(x))
    return fit.coefficients, fit.covariance


def _log_probability(x: Floats, beta: Floats) -> Floats:
    slopes = beta.reshape(-1, x.shape[1])
    linear = np.zeros((len(slopes) + 1, len(x)))
    linear[1:] = slopes @ x.T
    linear -= linear.max(axis=0)
    return (linear - np.log(np.exp(linear).sum(axis=0))).T

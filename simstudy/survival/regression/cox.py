"""Cox regression on a sample."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from simstudy.base.errors import InputError, Undefined, require_choice
from simstudy.survival.arms import takes_arms
from simstudy.survival.regression.fit import RegressionFit, blame_arm
from simstudy.survival.regression.increments import Increments
from simstudy.survival.regression.model import Model, TimeVarying, build_model, cox_formula
from simstudy.survival.regression.newton import Monotone, score_statistic
from simstudy.survival.regression.partial import Ties, fit_partial_likelihood, partial_likelihood
from simstudy.survival.regression.prediction import CoxBaseline, PredictedCurve, predict
from simstudy.survival.regression.sampling import Sampling, cluster_codes, sampling_of, sums_by
from simstudy.survival.regression.surface import Point, Surface
from simstudy.survival.sample import Floats, Integers, Sample

if TYPE_CHECKING:
    import pandas as pd

    from simstudy.survival.weighting.propensity import PropensityWeights

Residual = Literal[
    "martingale",
    "deviance",
    "cox-snell",
    "schoenfeld",
    "scaled-schoenfeld",
    "score",
    "dfbeta",
    "dfbetas",
    "displacement",
    "lmax",
]


def fit_cox(
    data: Sample,
    covariates: Sequence[str] = (),
    *,
    strata: Sequence[str] = (),
    ties: Ties = "efron",
    time_varying: TimeVarying | None = None,
    robust: bool = False,
    allow_infinite: bool = False,
    cluster: bool | str = False,
    weights: "str | PropensityWeights | None" = None,
    frequency: bool = False,
    known_weights: bool = False,
) -> "CoxFit":
    """Fit h(t | x) = h_stratum(t) exp(x'b) by partial likelihood.

    The arm is in the model, unless there is only one or it is a stratum.

    Args:
        covariates: terms, such as `["log(age)", "arm:stage"]`.
        strata: covariates, or `arm`, each combination of whose values has its own baseline.
        time_varying: for some terms, `time`, `log` or the cut points of a step function.
        robust: use the sandwich variance, with a subject's rows as one cluster.
        allow_infinite: where some coefficients are infinite, as for a level without events, give
            the others at their limits, as R does.
        cluster: use the sandwich variance over the groups of this covariate; or, if True, over the
            sample's own clusters, and failing those its subjects.
        weights: the covariate that holds case weights, or the sample's `propensity_weights`. Rows
            of weight 0 are left out, and the variance is the sandwich.
        frequency: the weights count identical subjects, so the variance is the model's.
        known_weights: let the variance ignore that the propensity was fitted, as R's does.

    Examples:
        >>> from simstudy import Sample
        >>> data = Sample([1, 2, 3], [1, 1, 1], [0, 1, 0], covariates={"w": [1, 2, 1]})
        >>> round(fit_cox(data, weights="w").effect().hazard_ratio[0], 4)
        1.2808
    """
    sampling = None
    if cluster or weights is not None or known_weights:
        sampling = sampling_of(data, weights, cluster, known_weights)
    if frequency and (robust or cluster or not isinstance(weights, str)):
        raise InputError(
            "`frequency` needs case weights, and gives the model's variance; "
            "it does not go with `robust`, `cluster` or propensity weights"
        )
    if sampling is not None:
        data, robust = sampling.fitted_data, not frequency
    model = build_model(data, cox_formula(data, covariates, strata), time_varying)
    return CoxFit(data, model, ties, robust, allow_infinite, sampling)


class CoxFit(RegressionFit):
    """A fitted Cox model, as `fit_cox` returns it.

    Attributes:
        model_covariance: the inverse information, whether or not `covariance` is robust.
        null_log_likelihood: the log partial likelihood with every coefficient at zero.
        weights: the weight of each row of `data`, which has no row of weight 0; or None. Unless
            they are frequencies, they are rescaled to a mean of 1.
    """

    def __init__(
        self,
        data: Sample,
        model: Model,
        ties: Ties,
        robust: bool,
        allow_infinite: bool = False,
        sampling: Sampling | None = None,
    ) -> None:
        self.data, self.model, self.ties, self.robust = data, model, ties, robust
        self._sampling = sampling
        self.weights = weights = None if sampling is None else sampling.fitted_weights(robust)
        if weights is not None and model.rows is not None:
            weights = weights[model.rows]
        if robust:
            self.require_scores("a robust variance")
        try:
            fit = fit_partial_likelihood(
                model.x,
                model.time,
                model.event,
                entry=model.entry,
                strata=model.strata,
                ties=ties,
                order=data.order if model.rows is None else None,
                names=model.names,
                allow_infinite=allow_infinite,
                weights=weights,
            )
        except Undefined as reason:
            explained = reason if allow_infinite else _with_remedy(reason, model)
            raise blame_arm(data, model, explained) from None
        self.infinite = fit.infinite
        self.coefficients, self.risk_sets = fit.coefficients, fit.risk_sets
        self.covariance = self.model_covariance = fit.covariance
        self.log_likelihood, self.null_log_likelihood = fit.log_likelihood, fit.null_log_likelihood
        if robust:
            dfbeta = self._influence(self.increments) * self.risk_sets.scale @ fit.covariance
            self.covariance = dfbeta.T @ dfbeta
            vanishes = self.covariance.diagonal() <= 1e-12 * fit.covariance.diagonal()
            if np.delete(vanishes, self.infinite).any():
                units = "clusters" if sampling and sampling.cluster is not None else "subjects"
                raise Undefined(f"the robust variance is zero: the {units}' scores do not vary")

    @property
    def title(self) -> str:
        """The kind of model, in words."""
        notes = ["exact ties" if self.ties == "exact" else f"{self.ties.title()} ties"]
        if self.model.stratified_by:
            notes.append(f"stratified by {', '.join(self.model.stratified_by)}")
        notes += self._sampling.notes if self._sampling else ()
        return f"Cox model ({'; '.join(notes + ['robust variance'] * self.robust)})"

    @property
    def events(self) -> int:
        """The number of events; frequency weights count theirs."""
        if self.weights is None or self.robust:
            return super().events
        return max(round(float(self.weights @ self.data.event)), 1)

    @property
    def bic(self) -> float:
        """-2 log partial likelihood + parameters x log(events)."""
        return len(self.names) * math.log(self.events) - 2 * self.log_likelihood

    @cached_property
    def increments(self) -> Increments:
        """The baseline hazard's steps: Efron's under Efron's ties, and otherwise Breslow's."""
        return Increments(self.risk_sets, self._optimum, self.ties == "efron")

    @cached_property
    def sorted_rows(self) -> Integers:
        """The sample's row for each row of `risk_sets`."""
        rows = self.risk_sets.rows
        return rows if self.model.rows is None else self.model.rows[rows]

    @takes_arms
    def predict(
        self,
        at: Mapping[str, float | str] | None = None,
        arm: int | str = 0,
        *,
        baseline: CoxBaseline | None = None,
    ) -> PredictedCurve:
        """The survival curve of a subject in `arm` whose covariates and strata stay as in `at`.

        Args:
            at: left out, a number is at its mean, and a category or stratum at its first level.
                A transform is computed if any of its variables is given, and else is at its mean.
            baseline: left out, `efron` under Efron's ties and otherwise `breslow`.
        """
        self._require_finite()
        baseline = baseline or ("efron" if self.ties == "efron" else "breslow")
        require_choice("baseline", baseline, get_args(CoxBaseline))
        if self._sampling is not None and (self.robust or baseline == "product-limit"):
            raise InputError(
                "a predicted curve's variance does not allow for clusters or sampling weights, "
                "nor a product-limit curve for any weights; fit the model without them"
            )
        steps = self.increments
        if (baseline == "efron") != (self.ties == "efron"):
            steps = Increments(self.risk_sets, self._optimum, baseline == "efron")
        return predict(self, steps, at or {}, self.data.arm_index(arm), baseline)

    def residuals(self, kind: Residual = "martingale", *, by_subject: bool = False) -> Floats:
        """Residuals in the order of the sample's rows, or of its subjects' sorted labels.

        `score`, `dfbeta` and `dfbetas` have a column for each coefficient. So have the Schoenfeld
        residuals, whose rows are those of `data.time[data.event]`. Weights multiply the scaled
        Schoenfeld residuals and the measures of influence, and no others.
        """
        require_choice("residual", kind, get_args(Residual))
        if kind in ("martingale", "deviance", "cox-snell"):
            return self._count_residuals(kind, by_subject)
        self.require_scores(f"a {kind} residual")
        covariance, scale = self.model_covariance, self.risk_sets.scale
        if kind.endswith("schoenfeld"):
            if by_subject:
                raise InputError("Schoenfeld residuals belong to events, not to subjects")
            steps = self.increments
            values = steps.schoenfeld()[self.sorted_rows[steps.dying].argsort()] * scale
            if kind == "schoenfeld":
                return values
            self._require_finite()
            if self.weights is not None:
                values *= self.weights[self.data.event, None]
            return self.coefficients + len(values) * values @ covariance
        scores = self.increments.scores() if kind == "score" else self._scores(self.increments)
        scores = self._gather(scores, by_subject) * scale
        if kind == "score":
            return scores
        if kind == "lmax":
            return _leading_direction(scores @ np.linalg.cholesky(covariance))
        dfbeta = scores @ covariance
        if kind == "displacement":
            return np.einsum("ij,ij->i", dfbeta, scores)
        return dfbeta if kind == "dfbeta" else dfbeta / np.sqrt(covariance.diagonal())

    def residual_table(self) -> "pd.DataFrame":
        """The residuals and measures of influence of each row, beside its time and event."""
        import pandas as pd

        table = {"time": self.data.time, "event": self.data.event.astype(int)}
        kinds: list[Residual] = ["martingale", "deviance", "cox-snell"]
        if self.ties != "exact":
            kinds += ["displacement", "lmax", "dfbeta", "score", "schoenfeld"]
        for kind in kinds:
            values = self.residuals(kind)
            if kind == "schoenfeld":
                values, at_events = np.full((len(self.data), len(self.names)), np.nan), values
                values[self.data.event] = at_events
            if values.ndim == 1:
                table[kind.replace("-", "_")] = values
            else:
                table |= {f"{kind}[{name}]": values[:, j] for j, name in enumerate(self.names)}
        return pd.DataFrame(table)

    def require_scores(self, what: str) -> None:
        """Refuse what rests on each row's share of the score, which exact ties do not define."""
        if self.ties == "exact":
            raise InputError(f"{what} is not defined under exact ties; use 'efron' or 'breslow'")

    @cached_property
    def _surface(self) -> Surface:
        sets, start = self.risk_sets, np.zeros(len(self.names))
        likelihood = partial_likelihood(sets, self.ties)
        return Surface(
            likelihood=likelihood,
            start=start,
            scale=sets.scale,
            names=self.names,
            events=len(sets.groups),
            allow_infinite=bool(self.infinite),
        )

    @property
    def _optimum(self) -> Floats:
        return self.coefficients * self.risk_sets.scale

    def _gather(self, values: Floats, by_subject: bool) -> Floats:
        """Sum the rows of `risk_sets` into the sample's rows, or into its subjects."""
        sums = sums_by(self.sorted_rows, values, len(self.data))
        subject = cluster_codes(self.data, False) if by_subject else None
        return sums if subject is None else sums_by(subject, sums)

    def _scores(self, steps: Increments) -> Floats:
        """The share of the score of each row of `risk_sets`, its weight included."""
        case = self.risk_sets.case
        return steps.scores() * case[:, None] if len(case) else steps.scores()

    def _influence(self, steps: Increments) -> Floats:
        """Each independent unit's influence on the score."""
        sampling = self._sampling or sampling_of(self.data)
        return sampling.influence(self._gather(self._scores(steps), False))

    def _count_residuals(self, kind: str, by_subject: bool) -> Floats:
        counts = np.column_stack([self.risk_sets.event, self.increments.expected()])
        observed, expected = self._gather(counts, by_subject).T
        if kind != "deviance":
            return observed - expected if kind == "martingale" else expected
        ratio = np.divide(observed, expected, out=np.ones_like(expected), where=observed > 0)
        deviance = 2 * (observed * np.log(ratio) - (observed - expected))
        return np.sign(observed - expected) * np.sqrt(np.maximum(deviance, 0))

    def _score_test(self, null: Point, tested: list[int]) -> float:
        if not self.robust:
            return super()._score_test(null, tested)
        steps = Increments(self.risk_sets, null.parameters, self.ties == "efron")
        efficient = self._influence(steps) @ np.linalg.inv(null.information)[:, tested]
        names = [self.names[j] for j in tested]
        return score_statistic(efficient.sum(0), efficient.T @ efficient, names)


def _with_remedy(reason: Undefined, model: Model) -> Undefined:
    """Say what can be done, if only some of the covariates' coefficients are infinite."""
    infinite = reason.infinite if isinstance(reason, Monotone) else ()
    if not 0 < len(infinite) < len(model.columns) or any(model.columns[j].arm for j in infinite):
        return reason
    return Undefined(f"{reason}; cox gives the others with the option allow_infinite=true")


def _leading_direction(factor: Floats) -> Floats:
    """The absolute elements of the leading unit eigenvector of factor factor'."""
    if not factor.any():
        return np.zeros(len(factor))
    direction = factor @ np.linalg.eigh(factor.T @ factor)[1][:, -1]
    return np.abs(direction) / np.linalg.norm(direction)

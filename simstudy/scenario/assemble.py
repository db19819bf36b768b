"""From validated keys to the process that they state, before any calibration."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.base.errors import InputError, unknown
from simstudy.scenario import userfiles
from simstudy.scenario.checks import allocation_rule, under, walk
from simstudy.scenario.identity import nested_order
from simstudy.scenario.keys.covariates import ResampledCovariate
from simstudy.scenario.keys.fields import Steps, in_arm, pieces
from simstudy.scenario.keys.hazards import CustomHazard, GammaFrailty, HazardFamily, MixtureHazard
from simstudy.scenario.model.allocation import Allocation, exact_counts
from simstudy.scenario.model.covariates import Covariates, Marginal, Resampled
from simstudy.scenario.model.events import Events, Frailty
from simstudy.scenario.model.hazards import Stepped, step_at
from simstudy.scenario.model.observation import Censoring, Observation
from simstudy.scenario.model.process import Process
from simstudy.scenario.spec import AllocationSpec, ScenarioSpec
from simstudy.survival.sample import Floats


class Assembly:
    """Builds the parts of one scenario, and refuses those that do not fit together.

    Attributes:
        contents: hashes of the user's code and files that the parts are made from.
    """

    def __init__(self, spec: ScenarioSpec, folder: Path) -> None:
        self._spec, self._folder = spec, folder
        self._arms: tuple[str, ...] = tuple(spec.arms)
        self.contents: list[str] = []
        self._covariates = self._build_covariates()

    def process(self) -> Process:
        parts = self._allocation(), self._covariates, self._events(), self._observation()
        return Process(self._spec.n or 0, self._arms, *parts)

    def _build_covariates(self) -> Covariates:
        marginals: dict[str, Marginal] = {}
        sources: dict[str, object] = {}
        specs = dict(sorted(self._spec.covariates.items()))
        for name, spec in specs.items():
            with under("covariates", name):
                if isinstance(spec, ResampledCovariate):
                    sources[name], column, content = userfiles.read_column(
                        spec.file, spec.column or name, spec.labels, self._folder
                    )
                    marginals[name] = Resampled(column)
                    self.contents.append(content)
                else:
                    sources[name], marginals[name] = name, spec.marginal(self._arms)
        distinct = list(dict.fromkeys(sources.values()))
        variate = {name: distinct.index(source) for name, source in sources.items()}
        if len(distinct) < len(sources):
            self.contents.append(str(variate))
        levels = {name: spec.labels for name, spec in specs.items() if spec.labels}
        drawn = {name: k for name, k in variate.items() if sources[name] == name}
        with under("correlation"):
            return Covariates(marginals, levels, variate, self._correlation(drawn, len(distinct)))

    def _correlation(self, drawn: dict[str, int], size: int) -> Floats:
        given, matrix = self._spec.correlation, np.eye(size)
        if not isinstance(given, dict):
            if given and len(drawn) < 2:
                raise InputError("needs two covariates that are not resampled")
            given = {a: {b: given for b in drawn if a < b} for a in drawn}
        for first, row in given.items():
            for second, value in row.items():
                for name, path in ((first, (first,)), (second, (first, second))):
                    if name in self._spec.covariates and name not in drawn:
                        raise InputError(f"{name} is resampled, and cannot be correlated", path)
                    if name not in drawn:
                        raise InputError(unknown("covariate", name, drawn), path)
                if first == second or given.get(second, {}).get(first, value) != value:
                    raise InputError("should name each pair of covariates once", (first, second))
                matrix[drawn[first], drawn[second]] = matrix[drawn[second], drawn[first]] = value
        if np.count_nonzero(matrix) > size and np.linalg.eigvalsh(matrix)[0] < 1e-8:
            raise InputError("no covariates can have these: the matrix is not positive definite")
        return matrix

    def _by_column(self, name: str, value: Any) -> dict[int, Any]:
        """A covariate's coefficient, or its list of one for each level, by design column."""
        covariates = self._covariates
        if name not in covariates.marginals:
            raise InputError(unknown("covariate", name, covariates.marginals))
        columns = [k for k, (owner, _) in enumerate(covariates.columns) if owner == name]
        if name not in covariates.levels:
            if isinstance(value, tuple):
                raise InputError(f"should be one value, since {name} has no levels")
            return {columns[0]: value}
        if value == 0:
            return {}
        if not isinstance(value, tuple) or len(value) != len(columns) + 1 or value[0] != 0:
            levels = ", ".join(covariates.levels[name])
            raise InputError(f"should list one value for each of {levels}, the first being 0")
        return dict(zip(columns, value[1:], strict=True))

    def _coefficients(self, given: dict[str, Any], arm: str) -> Floats:
        row = np.zeros(len(self._covariates.columns))
        for name, value in given.items():
            with under(name):
                for column, coefficient in self._by_column(name, in_arm(value, arm)).items():
                    row[column] = coefficient
        return row

    def _allocation(self) -> Allocation:
        spec, arms, rule = self._spec, self._arms, allocation_rule(self._spec)
        shares = np.array(spec.shares()) / sum(spec.shares())
        counts, intercepts = np.zeros(len(arms), np.int64), np.zeros(len(arms))
        slopes = np.zeros((len(arms), len(self._covariates.columns)))
        keys = spec.allocation
        if rule == "exact":
            counts = exact_counts(shares, spec.n or 0)
            if (empty := (counts == 0) & (shares > 0)).any():
                raise InputError(f"leaves the arm '{arms[empty.argmax()]}' empty", ("n",))
        elif isinstance(keys, AllocationSpec) and keys.blocks:
            counts = exact_counts(shares, keys.blocks)
            if np.abs(counts / keys.blocks - shares).max() > 0.001:
                message = f"a block of {keys.blocks} cannot hold the arms in their shares"
                raise InputError(message, ("allocation", "blocks"))
        elif isinstance(keys, AllocationSpec) and keys.propensity:
            with under("allocation", "propensity"):
                slopes[1:] = [self._coefficients(keys.propensity, arm) for arm in arms[1:]]
            intercepts[1:] = [in_arm(keys.intercept, arm) or 0.0 for arm in arms[1:]]
        pattern = np.repeat(np.arange(len(arms)), counts)
        shares = counts / counts.sum() if counts.any() else shares
        return Allocation(rule, shares, pattern, intercepts, slopes)  # type: ignore[arg-type]

    def _hazard(self, spec: HazardFamily, *path: str | int) -> Stepped:
        with under(*path):
            if isinstance(spec, MixtureHazard):
                parts = [self._hazard(c, "components", k) for k, c in enumerate(spec.components)]
                return spec.with_cure(spec.of(parts))
            if isinstance(spec, CustomHazard):
                function, options = userfiles.hazard_function(spec, self._folder)
                self.contents += [function.fingerprint, *userfiles.code_among(spec.options)]
                self.contents += nested_order(spec.options)
                return spec.with_cure(userfiles.tabulate_function(function, options, spec.returns))
            return spec.with_cure(spec.uncured())

    def _events(self) -> Events:
        spec = self._spec
        hazards: list[Stepped] = []
        starts = []
        for label, arm in spec.arms.items():
            if hazards and arm.hazard in (None, spec.arms[self._arms[0]].hazard):
                hazards.append(hazards[0].times(*arm.ratio()))
            else:
                hazards.append(self._hazard(arm.hazard, "arms", label, "hazard"))
            starts.append(self._hazard(arm.start, "arms", label, "start") if arm.start else None)
        frailty = None
        if keys := spec.frailty:
            spread = keys.variance if isinstance(keys, GammaFrailty) else keys.sdlog
            frailty = Frailty(keys.family, spread) if spread > 1e-100 else None
        return Events(tuple(hazards), *self._effects(), frailty, tuple(starts))

    def _effects(self) -> tuple[tuple[float, ...], Floats]:
        specs = self._spec.covariates
        steps = [value for _, value in walk(specs) if isinstance(value, Steps)]
        starts = np.array([0.0, *sorted({time for each in steps for time in each.breaks})])
        effects = np.zeros((len(self._arms), len(starts), len(self._covariates.columns)))
        for name, spec in specs.items():
            for position, arm in enumerate(self._arms):
                with under("covariates", name, "log_hr"):
                    for column, effect in self._by_column(name, in_arm(spec.log_hr, arm)).items():
                        effects[position, :, column] = step_at(*pieces(effect), starts)
                    self._refuse_extreme(name, position, effects[position])
        changes = np.append(True, np.diff(effects, axis=1).any(axis=(0, 2)))
        return tuple(starts[changes][1:].tolist()), np.ascontiguousarray(effects[:, changes])

    def _refuse_extreme(self, name: str, arm: int, effects: Floats) -> None:
        """Catch a covariate such as a calendar year, whose hazard ratios would overflow."""
        covariates = self._covariates
        marginal = covariates.marginals[name]
        if isinstance(marginal, Resampled):
            largest = np.abs(marginal.column).max()
        else:
            largest = np.abs(marginal.values(np.array([-1.0, 1.0]), arm)).max()
        own = [owner == name for owner, _ in covariates.columns]
        if np.abs(effects[:, own]).max() * (1 if name in covariates.levels else largest) > 50:
            raise InputError(f"gives log hazard ratios beyond 50; centre or rescale {name}")

    def _observation(self) -> Observation:
        spec, censoring = self._spec, None
        if keys := spec.censoring:
            with under("censoring"):
                units, offsets, scales = zip(*map(keys.form, self._arms), strict=True)
            with under("censoring", "log_hr"):
                effects = self._coefficients(keys.log_hr, "")
            censoring = Censoring(units, np.array(offsets), np.array(scales), effects)
        seen = Observation(
            censoring,
            spec.accrual.build() if spec.accrual else None,
            (spec.cutoff and spec.cutoff.time) or math.inf,
            spec.cutoff.events if spec.cutoff else None,
            spec.follow_up or math.inf,
            self._hazard(spec.entry, "entry") if spec.entry else None,
            spec.rounding or None,
        )
        if seen.accrual and seen.accrual.share_by(seen.cut_time) == 0:
            raise InputError("nobody has joined by then", ("cutoff", "time"))
        return seen

"""A second implementation, term by term from the papers, with every array formed in full."""

import numpy as np


def regressors(data, model):
    """z(arm, t): subjects x columns, had everyone been in `arm`, for a model of the R script."""
    x, stage = data.covariates["x"], data.covariates["stage"]

    def z(arm, t):
        columns = [x * (t <= 3), x * (3 < t <= 6), x * (t > 6)] if model == "piecewise" else [x]
        columns += [stage == 1, stage == 2]
        if model in ("unstratified", "interaction"):
            columns += [np.full(len(x), arm == k) for k in (1, 2)]
        if model == "interaction":
            columns += [x * (arm == k) for k in (1, 2)]
        return np.column_stack(columns).astype(float)

    return z


class Naive:
    """Survival and h(t | z) for every arm, subject and time."""

    def __init__(self, data, model, times, corrected=False):
        self.data, self.z = data, regressors(data, model)
        self.stratified = model not in ("unstratified", "interaction")
        rows = np.lexsort((data.arm * self.stratified, data.time))
        self.events = rows[data.event[rows]]
        beta = np.zeros(self.z(0, 0).shape[1])
        for _ in range(40):
            s0, squares, mean, self.score, information = self.risk_sets(beta)
            step = np.linalg.solve(information, self.score.sum(axis=0))
            if abs(step).max() < 1e-13:
                break
            beta = beta + step / max(1, abs(self.score @ step).max())
        assert abs(step).max() < 1e-13
        self.covariance = np.linalg.inv(information)
        inflation = 1.0
        if corrected:
            v, plain = self.covariance, self.score
            self.leverages = squares / s0**2, np.array([u @ v @ u for u in plain])
            inflation, in_score = (1 - np.minimum(self.leverages, 0.5)) ** -0.5
            self.score = plain * in_score[:, None]
            self.covariance = v + v @ (self.score.T @ self.score - plain.T @ plain) @ v
        self.inverse_information = np.linalg.inv(information)
        self.subjects, self.baseline, self.theta = [], [], []
        for arm in range(len(data.arms)):
            z = np.array([self.z(arm, data.time[e]) for e in self.events])
            counts = (data.time[self.events] <= np.c_[times]) * 1.0
            counts *= (data.arm[self.events] == arm) | (not self.stratified)
            step = np.exp(z @ beta) / s0[:, None]
            survival = np.exp(-counts @ step)
            h = np.einsum("te,ei,eip->tip", counts, step, z - mean[:, None])
            self.subjects.append(survival)
            self.baseline.append(counts * (survival @ step.T) * inflation / len(data))
            self.theta.append((survival[:, :, None] * h).mean(axis=1))

    def risk_sets(self, beta):
        data, parts = self.data, []
        for e in self.events:
            t = data.time[e]
            z = np.array([self.z(arm, t) for arm in range(len(data.arms))])
            z = z[data.arm, np.arange(len(data))]
            risk = np.exp(z @ beta) * (data.time >= t)
            risk *= (data.arm == data.arm[e]) | (not self.stratified)
            if data.entry is not None:
                risk *= data.entry < t
            mean = risk @ z / risk.sum()
            spread = (z - mean).T * risk @ (z - mean) / risk.sum()
            parts.append((risk.sum(), risk @ risk, mean, z[e] - mean, spread))
        s0, squares, mean, score, spread = map(np.array, zip(*parts, strict=True))
        return s0, squares, mean, score, spread.sum(axis=0)

    def contrast(self, signs, population=False):
        """The estimate, its SE, and the times x events matrix that the multipliers meet."""
        subjects, baseline, theta = (
            np.tensordot(signs, part, 1) for part in (self.subjects, self.baseline, self.theta)
        )
        variance = (baseline**2).sum(axis=1) + np.diag(theta @ self.covariance @ theta.T)
        if population:
            variance += subjects.var(axis=1) / len(self.data)
        process = baseline + theta @ self.inverse_information @ self.score.T
        return subjects.mean(axis=1), np.sqrt(variance), process

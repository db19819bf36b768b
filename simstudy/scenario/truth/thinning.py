"""Fewer weighted points with nearly the same averages of any smooth function of some predictors.

The points are cut into cells, each halved at its mean along its widest predictor. A cell is then
replaced by two points on each of its principal axes, which keep its mean and covariance.
"""

import numpy as np

from simstudy.scenario.truth.population import Points
from simstudy.survival.sample import Floats, Integers

ERROR = 1e-5
"""An allowance for the thinning, on the scale of survival."""


def thinned(points: Points, predictors: Floats, halvings: int = 11) -> Points:
    """Points that serve only for functions of `predictors`, which is rows x design columns."""
    if not predictors.any():
        return Points(points.design[:, :1], np.ones(1))
    _, sizes, directions = np.linalg.svd(predictors, full_matrices=False)
    rank = int((sizes > 1e-12 * sizes[0]).sum())
    halvings = min(halvings, 8 + rank)
    if len(points.weights) <= 4 * rank * 2**halvings:
        return points
    axes = sizes[:rank, None] * directions[:rank]
    kept = points.weights > 0
    scores, weights = axes @ points.design[:, kept], points.weights[kept]
    cell = np.zeros(len(weights), np.int64)
    for _ in range(halvings):
        centred = scores - _means(scores, weights, cell)[:, cell]
        widest = _means(centred**2, weights, cell).argmax(axis=0)
        cell = 2 * cell + (centred[widest[cell], np.arange(len(cell))] > 0)
        cell = (np.cumsum(np.bincount(cell) > 0) - 1)[cell]
    means = _means(scores, weights, cell)
    centred = scores - means[:, cell]
    covariances = np.array([_means(row * centred, weights, cell) for row in centred]).T
    variances, vectors = np.linalg.eigh(covariances)
    reach = vectors * np.sqrt(rank * np.maximum(variances, 0.0))[:, None, :]
    spread = means.T[:, :, None] + np.concatenate([reach, -reach], axis=2)
    design = np.linalg.pinv(axes) @ spread.transpose(1, 0, 2).reshape(rank, -1)
    return Points(design, np.bincount(cell, weights).repeat(2 * rank) / (2 * rank))


def _means(rows: Floats, weights: Floats, cell: Integers) -> Floats:
    """Rows x cells."""
    return np.array([np.bincount(cell, weights * row) for row in rows]) / np.bincount(cell, weights)

"""Derivatives of magnitude that share no code with magscale."""

import mpmath
import numpy as np
from scipy.spatial.distance import cdist


def dense_gradient(X, scale, metric="euclidean", weights=None):
    """The derivatives in the points and the scale, from the formula, a row at a time."""
    lengths = np.linalg.norm(X, axis=1, keepdims=True)
    points = X / lengths if metric == "chord" else X
    distances = cdist(points, points, "cityblock" if metric == "cityblock" else "euclidean")
    Z = np.exp(-scale * distances)
    w = np.linalg.solve(Z, np.ones(len(X))) if weights is None else weights
    gradient = np.empty_like(points)
    for i, point in enumerate(points):
        if metric == "cityblock":
            directions = np.sign(point - points)
        else:
            directions = (point - points) / np.where(distances[i] > 0, distances[i], 1)[:, None]
        gradient[i] = 2 * scale * w[i] * (w * Z[i]) @ directions
    if metric == "chord":
        gradient = (gradient - points * (gradient * points).sum(axis=1, keepdims=True)) / lengths
    return gradient, w @ (distances * Z) @ w


def precise_magnitude(X, scale, metric):
    rows = [X[i, :] / (mpmath.norm(X[i, :]) if metric == "chord" else 1) for i in range(X.rows)]
    norm = 1 if metric == "cityblock" else 2
    Z = mpmath.matrix([[mpmath.exp(-scale * mpmath.norm(x - y, norm)) for y in rows] for x in rows])
    return sum(mpmath.lu_solve(Z, mpmath.ones(X.rows, 1)))


def precise_slope(X, scale, metric, direction, scale_step=0):
    """The derivative along `direction` and `scale_step`, by a difference in 80 digits."""
    with mpmath.workdps(80):
        X, direction = mpmath.matrix(X.tolist()), mpmath.matrix(direction.tolist())
        step = mpmath.mpf(10) ** -30
        ahead, behind = (
            precise_magnitude(X + h * direction, scale + h * scale_step, metric)
            for h in (step, -step)
        )
        return float((ahead - behind) / (2 * step))

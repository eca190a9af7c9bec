"""Dense SciPy answers that share no code with magscale."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve
from scipy.spatial.distance import cdist

SOLVERS = ("dense", "iterative")
CASES = {c["name"]: c for c in json.loads((Path(__file__).parents[1] / "cases.json").read_text())}


def dense_weights(distances, scale):
    ones = np.ones(len(distances))
    if scale * distances.max() > 3:
        return solve(np.exp(-np.minimum(scale * distances, 80)), ones, assume_a="pos")
    u = solve(-np.expm1(-scale * distances) / scale if scale else distances, ones)
    return u / (u.sum() - scale)


def row_residuals(points, scale, weights, rows):
    return np.abs(1 - np.exp(-scale * cdist(points[rows], points)) @ weights)


def assert_proven(points, result):
    """The residual that was reported holds, up to the rounding of this check."""
    true = row_residuals(points, result.scale, result.weights, slice(None)).max()
    assert true - 1e-13 <= result.residual <= 1e-10


def assert_is_cutoff(points, result, scan=(1.02, 1.1, 1.3, 1.7, 2.5, 4, 8)):
    """The least weight changes sign within 1e-8 of the scale, and is positive on a grid above."""
    distinct = np.unique(points, axis=0)
    distances = cdist(distinct, distinct)
    assert dense_weights(distances, result.scale * (1 - 1e-8)).min() < 0
    for factor in (1 + 1e-8, *scan):
        assert dense_weights(distances, result.scale * factor).min() > 0
    assert 0 <= result.weights.min() <= 1e-9
    assert result.magnitude == pytest.approx(dense_weights(distances, result.scale).sum(), rel=1e-9)
    assert_proven(points, result)

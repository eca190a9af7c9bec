"""Dense answers that share no code with the library, and the spaces that several tests use."""

import json
from pathlib import Path

import numpy as np
from scipy.linalg import cholesky, solve, solve_triangular
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

ROOT = Path(__file__).parents[2]
CASES = {case["name"]: case for case in json.loads((ROOT / "tests" / "cases.json").read_text())}
SOLVERS = ["iterative", "dense"]


def gaussian(n, m, seed=0):
    return np.random.default_rng(seed).standard_normal((n, m))


def lattice(*lines):
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))


def polygon(n):
    angles = 2 * np.pi * np.arange(n) / n
    return np.column_stack([np.cos(angles), np.sin(angles)])


def line_weights(positions, scale):
    """The closed form for increasing positions."""
    edges = 1 / (1 + np.exp(scale * np.diff(positions)))
    return 1 - np.append(edges, 0) - np.append(0, edges)


def dense_weights(X, scale, metric="euclidean"):
    return solve(np.exp(-scale * cdist(X, X, metric)), np.ones(len(X)), assume_a="pos")


def dense_maximum(X, scale, metric="euclidean"):
    """Non-negative least squares on a Cholesky factor."""
    d = cdist(X, X, metric)
    upper = cholesky(np.exp(-scale * d) if scale else 1 - d / (X.shape[1] * d.max()))
    weights = nnls(upper, solve_triangular(upper, np.ones(len(X)), trans="T"), maxiter=10**5)[0]
    return weights / weights.sum()


def dense_gap(d, scale, p):
    """The documented gap, from a matrix of distances."""
    if scale:
        unlike = -np.expm1(-scale * d) @ p
        violation = (unlike - p @ unlike) / min(p @ unlike, p @ np.exp(-scale * d) @ p)
    else:
        violation = d @ p / (p @ d @ p) - 1
    return np.where(p > 0, np.abs(violation), violation).max()

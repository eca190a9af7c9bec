"""Hard point sets, and sums in long double that share no code with magscale."""

import runpy
from pathlib import Path

import numpy as np

from magscale.geometry import build_space
from magscale.operators import Backend, Kernel, ProductCounts, operator_for

SHAPES = ("uniform", "clusters", "curve", "lattice", "near copies", "outliers", "flat", "shifted")
PLACES = ("uniform", "poles", "exact antipodes", "town")
places = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/shapes.py"))["places"]


def points(shape, n, dimension, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.random((n, dimension))
    if shape == "clusters":
        labels = rng.integers(6, size=n)
        return rng.random((6, dimension))[labels] + 10.0 ** -(1 + labels[:, None]) * X
    if shape == "curve":
        return np.cos(X[:, :1] * [7, 11, 3][:dimension] + [0, 1, 2][:dimension])
    if shape == "lattice":  # whose points lie on the faces of boxes
        side = 2 ** int(np.log2(n) / dimension) + 1
        return np.indices([side] * dimension).reshape(dimension, -1).T / (side - 1)
    if shape == "near copies":  # some of them on both sides of the middle
        X[:20, 0] = 0.5 - 5e-10
        X[-n // 10 :] = X[: n // 10] + 1e-9
    if shape == "outliers":
        X[:5] = 1e6 * rng.standard_normal((5, dimension))
    if shape == "flat":
        X[:, 0] = 0.25
    return X + 1e9 * (shape == "shifted")


def operator_of(X, metric="euclidean", threads=1):
    return operator_for(build_space(X, metric), Backend(threads, memory=0), ProductCounts())


def distances(targets, sources, sphere=False):
    targets, sources = targets.astype(np.longdouble)[:, None], sources.astype(np.longdouble)
    chords = np.sqrt(((targets - sources) ** 2).sum(axis=2))
    if sphere:
        return 2 * np.arctan2(chords, np.sqrt(((targets + sources) ** 2).sum(axis=2)))
    return chords


def kernel_values(kernel, scale, d):
    if kernel is Kernel.SIMILARITY:
        return np.exp(-scale * d)
    return -np.expm1(-scale * d) / scale if scale else d


def kernel_derivatives(kernel, scale, d):
    if kernel is Kernel.SIMILARITY:
        return -d * np.exp(-scale * d)
    return (
        (d * np.exp(-scale * d) - kernel_values(kernel, scale, d)) / scale if scale else -d * d / 2
    )

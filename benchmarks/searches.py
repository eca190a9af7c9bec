"""One timed cutoff search, or the dense solve that it is compared with, in a new process."""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from shapes import SHAPES, unit_length

import magscale
from magscale.arrays import Floats
from magscale.machine import peak_memory

Result = TypeVar("Result")
CHECKED_ROWS = 64


@dataclass(frozen=True)
class Search:
    shape: str
    n: int
    dimension: int
    seconds: float
    peak_bytes: int
    float32_products: int
    float64_products: int


def in_new_process(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call `function` in a new process, so that its peak memory is its own and no cache is warm."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def unit_seconds(seed: int) -> float:
    """U: the best of three dense solves."""
    return min(in_new_process(dense_solve_seconds, seed) for _ in range(3))


def dense_solve_seconds(seed: int) -> float:
    """cdist, exp and a Cholesky solve at n = 10,000 and m = 10, in place and unchecked."""
    points = SHAPES["isotropic"](10_000, 10, seed)
    started = time.perf_counter()
    matrix = cdist(points, points)
    matrix *= -3.5
    np.exp(matrix, out=matrix)
    factor = cho_factor(matrix.T, overwrite_a=True, check_finite=False)
    cho_solve(factor, np.ones(len(points)), check_finite=False)
    return time.perf_counter() - started


def search(
    shape: str, n: int, dimension: int, seed: int, sentences: Path | None, memory: str | None
) -> Search:
    if shape in SHAPES:
        points = SHAPES[shape](n, dimension, seed)
    else:
        points = np.load(sentences)[:n].astype(float)
        points = unit_length(points) if shape == "unit sentences" else points
    started = time.perf_counter()
    result = magscale.cutoff(points, **{"memory": memory} if memory else {})
    seconds, peak = time.perf_counter() - started, peak_memory()
    checked = sampled_residual(points, result.scale, result.weights)
    if not (checked <= result.residual + 1e-13 and result.weights.min() >= 0):
        raise SystemExit(f"{shape}: claimed {result.residual:.1e}, but NumPy finds {checked:.1e}")
    products = result.stats.float32_products, result.stats.float64_products
    return Search(shape, n, dimension, seconds, peak, *products)


def sampled_residual(points: Floats, scale: float, weights: Floats) -> float:
    """In plain NumPy, on random rows and the row of least weight."""
    rows = np.r_[
        weights.argmin(), np.random.default_rng(0).integers(len(points), size=CHECKED_ROWS)
    ]
    sums = []
    for row in rows:
        differences = points - points[row]
        distances = np.sqrt(np.einsum("ij,ij->i", differences, differences))
        sums.append(np.sum((np.exp(-scale * distances) if scale else distances) * weights))
    if scale == 0:  # d w must be constant
        return float(np.ptp(sums) / np.mean(sums) / 2)
    return float(np.abs(1 - np.array(sums)).max())

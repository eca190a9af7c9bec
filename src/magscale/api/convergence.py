"""The scale at which magnitude reaches a given share of the number of points."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from magscale.algorithms.continuation import Sweep
from magscale.api.call import start_job
from magscale.api.collective import collective
from magscale.api.options import DEFAULT_TOL, Communicator, Options, Progress, as_number
from magscale.errors import ConvergenceError, InputError
from magscale.geometry import MatrixSpace, Space

DEFAULT_FRACTION = 0.95

_SAMPLED_DISTANCES = 1 << 17
_LEAST_SAMPLED_ROWS = 8
_LOG_SCALES = (-60.0, 350.0)  # in the space's units; no two points interact beyond the last
_FIRST_STRIDE = 0.05


@collective
def convergence_scale(
    X: ArrayLike,
    fraction: float = DEFAULT_FRACTION,
    *,
    metric: str = "euclidean",
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: Progress = None,
    device: str = "cpu",
    comm: Communicator = None,
) -> float:
    """Find the scale at which magnitude reaches `fraction` times the number of distinct points.

    It is 0 if the magnitude is already that large at 0. The options and errors are those of
    `weighting`.
    """
    fraction = as_number(fraction, "fraction")
    if not 0 < fraction < 1:
        raise InputError(
            f"fraction must lie between 0 and 1, not {fraction}. Magnitude reaches the number of "
            "points only in the limit."
        )
    with start_job(X, Options(metric, solver, tol, threads, progress, device, comm)) as job:
        return find_convergence(Sweep(job), fraction) / job.space.unit


def magnitude_at_zero(space: Space) -> int:
    """1, unless infinite distances split the space into parts."""
    return len(space.components) if isinstance(space, MatrixSpace) else 1


def find_convergence(sweep: Sweep, fraction: float) -> float:
    """The convergence scale in the space's units."""
    space = sweep.job.space
    target = fraction * space.n
    if target <= magnitude_at_zero(space):
        return 0.0

    @cache
    def excess(log_scale: float) -> float:
        return float(sweep.solve(math.exp(log_scale)).weights.sum()) / target - 1

    near = _estimate(space, fraction)
    stride = math.copysign(_FIRST_STRIDE, -excess(near))
    while excess(near) * excess(far := float(np.clip(near + stride, *_LOG_SCALES))) > 0:
        if far == near:
            raise ConvergenceError(
                f"Magnitude does not cross {fraction} of the number of points at any scale that "
                "float64 resolves. Merge points that are almost copies, or pass the scales."
            )
        near, stride = far, 2 * stride
    root = brentq(excess, near, far, xtol=1e-10)
    if abs(excess(root)) > max(1e-6, 10 * sweep.job.options.tol):
        raise ConvergenceError(
            f"Magnitude jumps past {fraction} of the number of points at scale "
            f"{math.exp(root) / space.unit:.6g}, where Z is singular. Pass a larger fraction."
        )
    return math.exp(root)


def _estimate(space: Space, fraction: float) -> float:
    """The log of the scale at which the spread, judged by a few rows, reaches the fraction."""
    count = min(space.n, max(_LEAST_SAMPLED_ROWS, _SAMPLED_DISTANCES // space.n))
    distances = space.distances_from(np.linspace(0, space.n - 1, count).astype(np.intp))
    low, high = _LOG_SCALES
    while high - low > _FIRST_STRIDE / 4:
        middle = (low + high) / 2
        similarities = np.exp(-np.minimum(math.exp(middle) * distances, 100.0))
        reached = np.mean(1 / similarities.sum(axis=1)) >= fraction
        low, high = (low, middle) if reached else (middle, high)
    return high

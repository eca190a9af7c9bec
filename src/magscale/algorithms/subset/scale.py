"""The scale at which to choose a subset, if the user names none."""

import math

import numpy as np
from scipy.optimize import brentq

from magscale.algorithms.convergence import LOG_SCALES
from magscale.geometry import FiniteSpace

_SAMPLED_ROWS = 64
_LEAST_COLUMNS, _COLUMNS_PER_POINT = 2048, 4


def default_scale(space: FiniteSpace, size: int, threads: int) -> float:
    """About where `size` random points have a spread halfway from 1 to `size`, in space units.

    Far below it only the boundary counts, and far above it all subsets have a magnitude of `size`.
    """
    size = max(size, 2)
    rng = np.random.default_rng(0)
    columns = rng.permutation(space.n)[: max(_LEAST_COLUMNS, _COLUMNS_PER_POINT * size)]
    distances = space.distances_between(columns[:_SAMPLED_ROWS], columns, threads)
    others = distances[np.eye(len(distances), len(columns)) == 0].reshape(len(distances), -1)
    if not others.size or not space.diameter:
        return space.unit
    others = np.minimum(others, 2 * space.diameter)  # infinite distances would leave no root

    def excess(log_scale: float) -> float:
        similarities = np.exp(-np.minimum(math.exp(log_scale) * others, 100.0))
        spread = size * np.mean(1 / (1 + (size - 1) * similarities.mean(axis=1)))
        return float(spread - (size + 1) / 2)

    if excess(LOG_SCALES[1]) <= 0:
        return math.exp(LOG_SCALES[1])
    return math.exp(brentq(excess, *LOG_SCALES, xtol=1e-3))

"""Principal axes for data that fills far fewer dimensions than it has columns."""

from dataclasses import dataclass

import numpy as np

from magscale.arrays import Floats, slices

_LEAST_POINTS, _LEAST_AXES, _MOST_AXES = 2000, 16, 1024
_DROPPED_VARIANCE = 1e-9
_BLOCK_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Projection:
    """Projected points. No squared distance is shortened by more than `squared_loss`."""

    points: Floats
    squared_loss: float


def principal_projection(points: Floats) -> Projection | None:
    """Project onto the axes that carry the variance, if that drops a third of them or more."""
    n, dimension = points.shape
    if n < max(_LEAST_POINTS, 8 * dimension) or not _LEAST_AXES <= dimension <= _MOST_AXES:
        return None
    sample = points[:: max(1, n // max(1000, 2 * dimension))]
    centre = sample.mean(axis=0)
    sample = sample - centre
    scatter = sample.T @ sample
    tails = np.cumsum(np.linalg.eigvalsh(scatter))
    dropped = int(np.searchsorted(tails, _DROPPED_VARIANCE * tails[-1]))
    if 3 * dropped < dimension or dropped == dimension:
        return None
    axes = np.linalg.eigh(scatter).eigenvectors
    projected = np.empty((n, dimension - dropped))
    largest_remainder = 0.0
    for rows in slices(n, _BLOCK_ROWS):
        rotated = (points[rows] - centre) @ axes
        projected[rows] = rotated[:, dropped:]
        remainders = np.einsum("ij,ij->i", rotated[:, :dropped], rotated[:, :dropped])
        largest_remainder = max(largest_remainder, float(remainders.max()))
    return Projection(projected, 4 * largest_remainder)

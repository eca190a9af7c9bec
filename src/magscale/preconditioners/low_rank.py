"""A preconditioner for well-separated points in many dimensions."""

import numpy as np
from numpy.typing import NDArray

from magscale.arrays import Floats
from magscale.geometry import FiniteSpace, PointSet
from magscale.operators.system import System

# Eigenvalues that exceed the bulk's by less than this share are left to the iteration.
_NEGLIGIBLE = 0.2
# With more axes, finding them costs more than the steps that they save.
_LEAST_POINTS_PER_AXIS, _MOST_AXES = 4, 2048
# Axes with less than this share of the largest scatter are below float32's rounding.
_LEAST_SCATTER = 1e-4


class LowRank:
    """Inverts the kernel's tangent, as a function of squared distance, at the typical distance.

    Where all distances are alike, `B` is close to `bulk I + constant 11' + linear X X'`. At small
    scales the last two terms give it one large eigenvalue for each axis.
    """

    def __init__(self, space: FiniteSpace) -> None:
        self._space = space
        self._bulk = 1.0
        self._mean_share = 0.0
        self._axis_shares: NDArray[np.float32] | None = None

    def prepare(self, system: System) -> None:
        self._axis_shares = None
        if not (isinstance(self._space, PointSet) and self._space.metric.rotation_invariant):
            return
        n, dimension = self._space.points.shape
        if dimension > min(n // _LEAST_POINTS_PER_AXIS, _MOST_AXES):
            return
        typical = self._space.typical_distance
        constant, linear = system.entry(typical), system.fall(typical) / typical
        self._bulk = 1 - constant - linear * typical**2 / 2
        if linear * n * typical**2 / 2 / dimension > _NEGLIGIBLE * self._bulk:
            self._mean_share = n * constant / (self._bulk + n * constant)
            heights = linear * self._axes[1]
            self._axis_shares = (heights / (self._bulk + heights)).astype(np.float32)

    def apply(self, vectors: Floats) -> Floats | None:
        """The inverse times `vectors`, or None where it would not differ from the identity."""
        if self._axis_shares is None:
            return None
        basis, means = self._axes[0], vectors.mean(axis=1, keepdims=True)
        result: Floats = vectors - means
        # One row at a time, the BLAS reads the basis as it lies.
        for row in result:
            size = np.abs(row).max() or 1.0
            row -= size * (basis @ (self._axis_shares * ((row / size).astype(np.float32) @ basis)))
        result += (1 - self._mean_share) * means
        result /= self._bulk
        return result

    @property
    def _axes(self) -> tuple[NDArray[np.float32], Floats]:
        points = self._space.tile_source(projected=False)[0]
        return self._space.cached("principal axes", lambda: _principal_axes(points))


def _principal_axes(points: Floats) -> tuple[NDArray[np.float32], Floats]:
    """Orthonormal principal components of the points, and the scatter along each."""
    centred = np.empty(points.shape, dtype=np.float32)
    np.subtract(points, points.mean(axis=0), out=centred, casting="same_kind")
    scatter, axes = np.linalg.eigh((centred.T @ centred).astype(np.float64))
    kept = scatter > _LEAST_SCATTER * scatter[-1]
    return centred @ (axes[:, kept] / np.sqrt(scatter[kept])).astype(np.float32), scatter[kept]

"""A preconditioner for well-separated points in many dimensions."""

import numpy as np

from magscale.arrays import Floats, Singles
from magscale.geometry import FiniteSpace
from magscale.operators.system import System
from magscale.preconditioners.principal_axes import has_principal_axes, principal_axes

# Eigenvalues that exceed the bulk of the spectrum by less than this share are left to CG.
_NEGLIGIBLE = 0.2


class LowRank:
    """Inverts the kernel after linearising it in the squared distance, at the typical distance.

    If all distances are similar, the matrix is close to `bulk I + constant 11' + linear X X'`. At
    small scales the last two terms give it a large eigenvalue for each axis, which would slow CG.
    """

    def __init__(self, space: FiniteSpace) -> None:
        self._space = space
        self._bulk = 1.0
        self._mean_share = 0.0
        self._axis_shares: Singles | None = None

    def prepare(self, system: System) -> None:
        self._axis_shares = None
        if not has_principal_axes(self._space):
            return
        n, dimension = self._space.tile_source(projected=False)[0].shape
        typical = self._space.typical_distance
        constant, linear = system.entry(typical), system.fall(typical) / typical
        self._bulk = 1 - constant - linear * typical**2 / 2
        if linear * n * typical**2 / 2 / dimension > _NEGLIGIBLE * self._bulk:
            self._mean_share = n * constant / (self._bulk + n * constant)
            heights = linear * principal_axes(self._space).scatter
            self._axis_shares = (heights / (self._bulk + heights)).astype(np.float32)

    def apply(self, vectors: Floats) -> Floats | None:
        """The inverse times `vectors`, or None where it would not differ from the identity."""
        if self._axis_shares is None:
            return None
        basis, means = principal_axes(self._space).components, vectors.mean(axis=1, keepdims=True)
        result: Floats = vectors - means
        # Given one row at a time, BLAS reads the basis in place instead of repacking it.
        for row in result:
            size = np.abs(row).max() or 1.0
            row -= size * (basis @ (self._axis_shares * ((row / size).astype(np.float32) @ basis)))
        result += (1 - self._mean_share) * means
        result /= self._bulk
        return result

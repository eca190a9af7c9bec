"""The iterative solver's preconditioner: a sparse inverse Cholesky factor, where it pays."""

import numpy as np

from magscale.arrays import Floats, Indices
from magscale.operators.matrix_free import SimdOperator
from magscale.operators.system import System
from magscale.preconditioners.low_rank import Tangent
from magscale.preconditioners.vecchia_factor import Factor

NEIGHBOURS = 30
# A factor serves scales within this ratio of its own.
_REUSE_RATIO = 1.15
# With no two points more alike than this, the matrix has no small eigenvalues to remove.
_HARMLESS_SIMILARITY = 0.3


class Vecchia:
    """Conditions each point on its nearest predecessors, in an order from coarse to fine.

    Well-separated points gain nothing from that, and in many dimensions the neighbour search
    costs a whole product. So `Tangent` stands in until close pairs or slow steps call for more.
    """

    def __init__(self, operator: SimdOperator) -> None:
        self._operator = operator
        self._wanted = False
        self._tangent = Tangent(operator.space)
        self._factor: Factor | None = None
        self._system: System | None = None
        self._gain = np.ones(operator.n)

    def prepare(self, system: System) -> None:
        similarity = system.entry(self._operator.closest)
        closest_gain = 1 / max(1 - similarity, 1e-16)
        self._wanted |= similarity > _HARMLESS_SIMILARITY and self._has_close_pairs()
        if not self._wanted:
            self._gain.fill(closest_gain)
            self._tangent.prepare(system)
        elif not self._serves(system):
            self._factorise(system)
            # The factor gives up on a pair that rounding hides, but shortcuts must still avoid it.
            self._gain[self._gain.argmax()] = max(self._gain.max(), closest_gain / 2)

    def apply(self, vectors: Floats) -> Floats:
        if self._factor is not None:
            return self._factor.apply(vectors).values
        result = self._tangent.apply(vectors)
        return vectors * self._gain if result is None else result

    def gain(self) -> Floats:
        return self._gain

    def strengthen(self) -> bool:
        stronger = not self._wanted and self._has_close_pairs()
        self._wanted |= stronger
        return stronger

    def _has_close_pairs(self) -> bool:
        """Whether the closest pair stands out, as it does not among points in many dimensions."""
        return self._operator.closest < 0.25 * self._tangent.typical_distance

    def _serves(self, system: System) -> bool:
        built = self._system
        if built is None or built.level != system.level:
            return False
        low, high = sorted((built.scale, system.scale))
        return high <= _REUSE_RATIO * low or high * self._operator.space.diameter < 0.1

    def _factorise(self, system: System) -> None:
        operator, cityblock = self._operator, self._operator.space.cityblock
        points = operator.rough_points(system.scale)
        if self._factor is None:
            n = operator.n
            factor = operator.hardware.build(Factor, operator.threads, n, NEIGHBOURS, cityblock)
            factor.keep_neighbours(factor.find_neighbours(points, _coarse_to_fine(n)).values)
            self._factor = factor
        self._gain = self._factor.factorise(points, system.scale, system.level).values
        self._system = system


def _coarse_to_fine(n: int) -> Indices:
    """Every 2^k-th point for falling k. In k-d tree order each such level is spread evenly."""
    strides = [1 << k for k in reversed(range(max(n - 1, 1).bit_length()))]
    return np.concatenate([np.arange(1), *(np.arange(s, n, 2 * s) for s in strides)])

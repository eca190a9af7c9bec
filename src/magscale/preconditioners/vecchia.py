"""Vecchia's sparse inverse Cholesky factor."""

import numpy as np
from numpy.typing import NDArray

from magscale.arrays import Floats, Indices
from magscale.geometry import PointSet
from magscale.operators import Backend
from magscale.operators.system import System
from magscale.preconditioners.vecchia_factor import Factor, NeighbourSearch

NEIGHBOURS = 30
# A factor serves scales within this ratio of its own.
_REUSE_RATIO = 1.15
# Below this scale times the diameter, the system hardly changes with the scale.
_FLAT_RANGE = 0.1


class Vecchia:
    """Conditions each point on its nearest predecessors, in an order from coarse to fine."""

    def __init__(self, space: PointSet, backend: Backend) -> None:
        self._space = space
        self._backend = backend
        self._factor: Factor | None = None
        self._system: System | None = None

    def serves(self, system: System) -> bool:
        """Whether the present factor is good enough for `system`."""
        built = self._system
        if built is None or built.level != system.level:
            return False
        low, high = sorted((built.scale, system.scale))
        return high <= _REUSE_RATIO * low or high * self._space.diameter < _FLAT_RANGE

    def factorise(self, system: System, closest: float) -> Floats:
        """Compute the factor U for `system`, and return the diagonal of U'U."""
        space = self._space
        projected = space.projects_at(system.scale, closest)
        if self._factor is None:
            neighbours = space.cached(("neighbours", projected), lambda: self._search(projected))
            self._factor = self._backend.build(Factor, neighbours, space.metric.kernel)
        diagonal = self._factor.factorise(space.coordinates(projected), system.scale, system.level)
        self._system = system
        return diagonal.values

    def apply(self, vectors: Floats) -> Floats:
        assert self._factor is not None
        return self._factor.apply(vectors).values

    def _search(self, projected: bool) -> NDArray[np.int32]:
        space = self._space
        search = self._backend.build(NeighbourSearch, space.metric.kernel, NEIGHBOURS)
        return search.run(space.coordinates(projected), _coarse_to_fine(space.n)).values


def _coarse_to_fine(n: int) -> Indices:
    """Every 2^k-th point for falling k. In k-d tree order each such level is spread evenly."""
    strides = [1 << k for k in reversed(range(max(n - 1, 1).bit_length()))]
    return np.concatenate([np.arange(1), *(np.arange(s, n, 2 * s) for s in strides)])

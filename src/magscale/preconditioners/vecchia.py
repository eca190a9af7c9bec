"""Vecchia's sparse inverse Cholesky factor, alone or under landmarks."""

import itertools
from dataclasses import dataclass
from weakref import WeakValueDictionary

import numpy as np

from magscale import _native
from magscale.arrays import Floats
from magscale.operators import MatrixFreeOperator
from magscale.operators.system import System
from magscale.preconditioners.landmarks import Landmarks, eliminate
from magscale.preconditioners.ordering import coarse_to_fine, conditioning_order
from magscale.preconditioners.vecchia_factor import Factors, Neighbours, NeighbourSearch

NEIGHBOURS = 30
# A factor serves scales within this ratio of its own.
_REUSE_RATIO = 1.15
# Below this scale times the diameter, the system hardly changes with the scale.
_FLAT_RANGE = 0.1
# From this many dimensions, the distances within the neighbourhoods are worth keeping.
_LEAST_KEPT_DIMENSION = 24
# There is one landmark for so many points, which makes their set-up cost a few dozen products.
_POINTS_PER_LANDMARK = 20
_FEWEST_LANDMARKS, _MOST_LANDMARKS = 64, 1536
# Rows of the basis are whole vectors of the widest instruction set.
_LANDMARK_MULTIPLE = 16


@dataclass(frozen=True, eq=False)
class VecchiaFactor:
    """The factor for one system. `gain` is about the diagonal of the inverse that it stands for."""

    system: System
    gain: Floats
    landmarks: Landmarks | None
    _factors: Factors
    _key: int

    def apply(self, vectors: Floats) -> Floats:
        if self.landmarks:
            return self.landmarks.apply(vectors, self._apply_sparse)
        return self._apply_sparse(vectors)

    def _apply_sparse(self, vectors: Floats) -> Floats:
        return self._factors.apply(self._key, vectors).values


class Vecchia:
    """Conditions each point on its nearest predecessors in some order.

    It makes the factors of one call, and lets solves at nearby scales share one.
    """

    def __init__(self, operator: MatrixFreeOperator) -> None:
        self._operator = operator
        self._space = operator.space
        self._factors: dict[bool, Factors] = {}
        self._keys = itertools.count()
        self._in_use: WeakValueDictionary[int, VecchiaFactor] = WeakValueDictionary()

    def serves(self, factor: VecchiaFactor, system: System) -> bool:
        """Whether `factor` is good enough for `system`."""
        low, high = sorted((factor.system.scale, system.scale))
        near = high <= _REUSE_RATIO * low or high * self._space.diameter < _FLAT_RANGE
        return near and factor.system.level == system.level

    def factor_for(self, system: System, closest: float) -> VecchiaFactor:
        """A factor that is in use at a nearby scale, or else a new one."""
        for factor in self._in_use.values():
            if not factor.landmarks and self.serves(factor, system):
                return factor
        return self._factorise(system, closest, None)

    def factor_with_landmarks(self, system: System, closest: float) -> VecchiaFactor | None:
        """The same under landmarks, or None if they do not fit or do not work."""
        taken = 0
        for factor in self._in_use.values():
            if factor.landmarks and self.serves(factor, system):
                return factor
            taken += factor.landmarks.basis.nbytes if factor.landmarks else 0
        n, backend = self._space.n, self._operator.backend
        wanted = min(max(n // _POINTS_PER_LANDMARK, _FEWEST_LANDMARKS), _MOST_LANDMARKS, n // 2)
        room = backend.memory.for_workspace(taken + 4 * n * wanted) - taken
        count = room // (4 * n) // _LANDMARK_MULTIPLE * _LANDMARK_MULTIPLE
        if count < _FEWEST_LANDMARKS:
            return None
        landmarks = eliminate(self._space, system, coarse_to_fine(n)[:count], backend.threads)
        return self._factorise(system, closest, landmarks) if landmarks else None

    def _factorise(
        self, system: System, closest: float, landmarks: Landmarks | None
    ) -> VecchiaFactor:
        factors, key = self._factors_at(system, closest), next(self._keys)
        in_use = [used for used, factor in self._in_use.items() if factor._factors is factors]
        eliminated = (landmarks.points, landmarks.basis) if landmarks else None
        gain = factors.factorise(key, in_use, system, eliminated).values
        factor = self._in_use[key] = VecchiaFactor(system, gain, landmarks, factors, key)
        return factor

    def _factors_at(self, system: System, closest: float) -> Factors:
        space, backend = self._space, self._operator.backend
        projected = space.projects_at(system.scale, closest)
        if projected not in self._factors:
            values, metric = space.tile_source(projected)
            stored = self._operator.stored_distances(projected)
            neighbours = space.cached(("neighbours", projected), lambda: self._search(projected))
            points = values if metric else None
            factors = backend.build(Factors, neighbours, points, metric or "", stored)
            size = 8 * space.n * NEIGHBOURS * (NEIGHBOURS + 1) // 2
            if (
                values.shape[1] >= _LEAST_KEPT_DIMENSION
                and backend.memory.for_workspace(size) == size
            ):
                factors.keep_distances()
            self._factors = {projected: factors}
        return self._factors[projected]

    def _search(self, projected: bool) -> Neighbours:
        backend = self._operator.backend
        order = conditioning_order(self._space, NEIGHBOURS, backend.threads)
        if stored := self._operator.stored_distances(projected):
            neighbours = np.empty((len(order), NEIGHBOURS), dtype=np.int32)
            _native.scan_predecessors(stored, order, neighbours, backend.threads)
            return neighbours
        points, metric = self._space.tile_source(projected)
        assert metric is not None
        return backend.build(NeighbourSearch, metric, NEIGHBOURS).run(points, order).values

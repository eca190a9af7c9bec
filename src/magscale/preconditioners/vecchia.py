"""Vecchia's sparse inverse Cholesky factor, alone or combined with a low-rank smooth part."""

import copy
import itertools
from dataclasses import dataclass
from types import NoneType, UnionType
from weakref import WeakValueDictionary

import numpy as np

from magscale import _native
from magscale.arrays import Floats, Singles
from magscale.operators import MatrixFreeOperator, has_far_field
from magscale.operators.system import System
from magscale.preconditioners.landmarks import Landmarks, eliminate
from magscale.preconditioners.ordering import (
    Conditioning,
    Pattern,
    choose_conditioning,
    far_field_pattern,
)
from magscale.preconditioners.principal_axes import principal_axes
from magscale.preconditioners.taylor import TaylorTerms, taylor_basis
from magscale.preconditioners.vecchia_factor import Factors, Neighbours, NeighbourSearch

# A factor is reused for scales within this ratio of its own. When scales are solved together, they
# share their products and an extra CG step is cheap, so a factor is reused over a wider range.
_REUSE_RATIO, _REUSE_RATIO_IN_STEP = 1.15, 1.5
# While the scale times the diameter is below this, the system hardly changes with the scale.
_FLAT_RANGE = 0.1
# From this many dimensions, the distances within the neighbourhoods are worth keeping.
_LEAST_KEPT_DIMENSION = 64
# A smooth part gets one column for this many points. Landmarks then cost as much to set up as a few
# dozen products.
_POINTS_PER_COLUMN = 20
_LEAST_RANK, _MOST_TAYLOR_TERMS, _MOST_LANDMARKS = 64, 288, 1536
# The rank is a multiple of this, so that each row of the basis fills whole SIMD vectors.
_RANK_MULTIPLE = 16
# From this many points a far field makes a step so cheap that a smooth part cannot pay for itself.
_LEAST_LINEAR_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class VecchiaFactor:
    """The factor for one system. `gain` estimates the diagonal of that system's inverse."""

    system: System
    gain: Floats
    smooth_part: Landmarks | TaylorTerms | None
    _factors: Factors
    _key: int

    def apply(self, vectors: Floats) -> Floats:
        if self.smooth_part:
            return self.smooth_part.apply(vectors, self._apply_sparse)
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
        self._factors: dict[tuple[bool, Pattern], Factors] = {}
        self._linear = has_far_field(operator.space) and operator.n >= _LEAST_LINEAR_POINTS
        self._reuse_ratio = _REUSE_RATIO
        self._keys = itertools.count()
        self._in_use: WeakValueDictionary[int, VecchiaFactor] = WeakValueDictionary()

    def in_step(self) -> "Vecchia":
        """A view of the same factors, for solves that run side by side."""
        view = copy.copy(self)
        view._reuse_ratio = _REUSE_RATIO_IN_STEP
        return view

    def serves(self, factor: VecchiaFactor, system: System) -> bool:
        """Whether `factor` is good enough for `system`."""
        low, high = sorted((factor.system.scale, system.scale))
        near = high <= self._reuse_ratio * low or high * self._space.diameter < _FLAT_RANGE
        return near and factor.system.level == system.level

    def factor_for(self, system: System, closest: float) -> VecchiaFactor:
        """A factor that is in use at a nearby scale, or else a new one."""
        shared = self._shared(system, TaylorTerms | Landmarks) or self._shared(system, NoneType)
        return shared or self._factorise(system, closest)

    def factor_with_taylor_terms(self, system: System, closest: float) -> VecchiaFactor | None:
        """Like `factor_for`, with Taylor terms added. None if they do not fit in memory."""
        if shared := self._shared(system, TaylorTerms):
            return shared
        rank = self._affordable_rank(_MOST_TAYLOR_TERMS)
        if not rank:
            return None
        basis = taylor_basis(principal_axes(self._space), system, rank)
        return self._factorise(system, closest, basis)

    def factor_with_landmarks(self, system: System, closest: float) -> VecchiaFactor | None:
        """Like `factor_for`, with landmarks. None if they do not fit in memory or are too alike."""
        if shared := self._shared(system, Landmarks):
            return shared
        rank, threads = self._affordable_rank(_MOST_LANDMARKS), self._operator.backend.threads
        points = self._conditioning().order[:rank]
        landmarks = eliminate(self._space, system, points, threads) if rank else None
        return self._factorise(system, closest, landmarks.basis, landmarks) if landmarks else None

    def _shared(self, system: System, kind: type | UnionType) -> VecchiaFactor | None:
        for factor in self._in_use.values():
            if isinstance(factor.smooth_part, kind) and self.serves(factor, system):
                return factor
        return None

    def _affordable_rank(self, most: int) -> int:
        """The rank that memory allows for one more smooth part, or 0 if it is too low to help."""
        if self._linear:
            return 0
        n, memory = self._space.n, self._operator.backend.memory
        taken = sum(each.smooth_part.nbytes for each in self._in_use.values() if each.smooth_part)
        wanted = min(max(n // _POINTS_PER_COLUMN, _LEAST_RANK), most, n // 2)
        room = memory.for_workspace(taken + 4 * n * wanted) - taken
        rank = room // (4 * n) // _RANK_MULTIPLE * _RANK_MULTIPLE
        return rank if rank >= _LEAST_RANK else 0

    def _factorise(
        self,
        system: System,
        closest: float,
        basis: Singles | None = None,
        landmarks: Landmarks | None = None,
    ) -> VecchiaFactor:
        pattern = (
            far_field_pattern(self._space, system.scale) if self._linear else choose_conditioning
        )
        factors, key = self._factors_at(system, closest, pattern), next(self._keys)
        conditioning = self._conditioning(pattern)
        level, trend = conditioning.level(system), conditioning.trend
        in_use = [used for used, factor in self._in_use.items() if factor._factors is factors]
        eliminated = landmarks.points if landmarks else None
        gain = factors.factorise(key, in_use, system, level, trend, basis, eliminated).values
        smooth_part: Landmarks | TaylorTerms | None = landmarks
        if basis is not None and not landmarks:
            smooth_part = TaylorTerms.of(basis, factors.apply_to_columns(key, basis).values)
        factor = self._in_use[key] = VecchiaFactor(system, gain, smooth_part, factors, key)
        return factor

    def _factors_at(self, system: System, closest: float, pattern: Pattern) -> Factors:
        space, backend = self._space, self._operator.backend
        projected = space.projects_at(system.scale, closest)
        if (projected, pattern) not in self._factors:
            points, metric = space.coordinates(projected), space.tile_source(projected)[1]
            stored = self._operator.stored_distances(projected)
            neighbours = space.cached(
                ("neighbours", projected, pattern), lambda: self._search(projected, pattern)
            )
            if points is None:  # distances then come from tiles that only this process holds
                backend = backend.local()
            factors = backend.build(Factors, neighbours, points, metric or "", stored)
            size = 8 * neighbours.size * (neighbours.shape[1] + 1) // 2
            if (
                points is None or points.shape[1] >= _LEAST_KEPT_DIMENSION
            ) and backend.memory.for_workspace(size) == size:
                factors.keep_distances()
            self._factors.clear()
            self._factors[projected, pattern] = factors
        return self._factors[projected, pattern]

    def _conditioning(self, pattern: Pattern = choose_conditioning) -> Conditioning:
        space, threads = self._space, self._operator.backend.threads
        return space.cached(("conditioning", pattern), lambda: pattern(space, threads))

    def _search(self, projected: bool, pattern: Pattern) -> Neighbours:
        backend, conditioning = self._operator.backend, self._conditioning(pattern)
        order, count = conditioning.order, conditioning.neighbours
        if conditioning.coordinates is not None:
            search = backend.build(NeighbourSearch, "euclidean", count)
            return search.run(conditioning.coordinates, order).values
        if stored := self._operator.stored_distances(projected):
            neighbours = np.empty((len(order), count), dtype=np.int32)
            _native.scan_predecessors(stored, order, neighbours, backend.threads)
            return neighbours
        points, metric = self._space.coordinates(projected), self._space.tile_source(projected)[1]
        assert points is not None
        assert metric is not None
        return backend.build(NeighbourSearch, metric, count).run(points, order).values

"""The native product, which never holds the kernel matrix, on cores, ranks or a GPU."""

from collections.abc import Hashable, Sequence
from typing import cast

import numpy as np

from magscale import _native
from magscale.arrays import Floats
from magscale.geometry import FiniteSpace
from magscale.geometry.spaces.clouds import Rows
from magscale.lazy import cached_property
from magscale.operators.backend import Backend, Partial
from magscale.operators.cuda import CudaTiles
from magscale.operators.interface import (
    FarBudget,
    Kernel,
    Operator,
    Plan,
    Precision,
    Product,
    ProductCounts,
)
from magscale.operators.memory import (
    LEAST_EXACT_DIMENSION,
    LEAST_PARTIAL_DIMENSION,
    PRODUCTS_BEFORE_CACHING,
    cache_bytes,
)
from magscale.operators.rounding import RoundingBound, tiled_rounding
from magscale.operators.tiles import CacheLimit, ErrorBudget, Request, Tiles

# Beyond this, squared distances that matter fall out of float32's range.
_LARGEST_FLOAT32_SCALE = 1e12
# If the cache holds this share of all distances, reading them finds neighbours sooner than a search
# that measures them again.
_USEFUL_COVERAGE = 0.5
_TINY = float(np.finfo(float).tiny)


class MatrixFreeOperator(Operator):
    """Computes the kernel tile by tile, from rows or from a matrix of finite distances.

    It skips tiles that are provably too far to matter, and keeps distances within the budget.
    """

    def __init__(
        self, space: FiniteSpace, backend: Backend, counts: ProductCounts | None = None
    ) -> None:
        super().__init__(space.n, counts)
        self.space = space
        self.backend = backend

    def plan(
        self,
        kernel: Kernel,
        scales: float | Floats,
        *,
        atol: float | Floats = 0.0,
        far: FarBudget | None = None,
        envelope: Floats | None = None,
        precision: Precision = Precision.FLOAT64,
        closest: float = 0.0,
    ) -> Plan:
        count, largest = np.size(scales), float(np.max(scales))
        if largest >= _LARGEST_FLOAT32_SCALE:
            precision = Precision.FLOAT64
        projected = precision is Precision.FLOAT32 and self.space.projects_at(largest, closest)
        budget = None
        boxed = self.space.coordinates(projected=False) is not None
        if kernel is Kernel.SIMILARITY and boxed and np.any(atol):
            sizes = np.ones(self.n) if envelope is None else np.maximum(np.abs(envelope), _TINY)
            envelopes = list(sizes) if sizes.ndim == 2 else [sizes] * count
            budget = ErrorBudget(np.full(count, atol), envelopes)
        return _TiledPlan(self, kernel, scales, precision, projected, budget)

    def tiles(self, projected: bool) -> Tiles:
        """The space or its projection, cut into tiles on every rank."""
        space, backend = self.space, self.backend
        values, metric = space.tile_source(projected)
        kind = CudaTiles if backend.device == "cuda" else Tiles
        return backend.cached(
            space, ("tiles", projected), lambda: backend.build(kind, values, metric)
        )

    def stored_distances(self, projected: bool) -> _native.Cloud | None:
        """This one process's tiles, if they hold most distances or there are no coordinates."""
        if self.space.coordinates(projected) is None:
            own = self if self.backend.ranks == 1 else type(self)(self.space, self.backend.local())
            return own.tiles(projected).cloud
        if self.backend.ranks > 1:
            return None
        cloud = self.tiles(projected).cloud
        return cloud if cloud.cache_coverage >= _USEFUL_COVERAGE else None

    def cache_limit(self, projected: bool) -> CacheLimit:
        """How much of the budget the distances of the space, or of its projection, may take."""
        axes = self.space.cost_in_axes(projected)
        expensive = axes >= LEAST_EXACT_DIMENSION
        if self.backend.device != "cpu" or not (
            expensive or self.counts.float32 >= PRODUCTS_BEFORE_CACHING
        ):
            return CacheLimit(0, exact=False)
        # If the float32 products use a projection, it shares the budget with the original points.
        # Those then serve too few products for float64's digits to be worth keeping.
        shared = self.space.tile_source(projected=True)[0] is not self.space.tile_source(False)[0]
        exact = expensive and not shared
        memory = self.backend.memory.part(1 / 2 if shared else 1)
        size = memory.for_distances(wanted := cache_bytes(self.n, exact))
        worthwhile = size == wanted or not 0 < axes < LEAST_PARTIAL_DIMENSION
        return CacheLimit(size if worthwhile else 0, exact)


class _TiledPlan(Plan):
    def __init__(
        self,
        operator: MatrixFreeOperator,
        kernel: Kernel,
        scales: float | Floats,
        precision: Precision,
        projected: bool,
        budget: ErrorBudget | None,
    ) -> None:
        super().__init__(scales, precision, operator.counts)
        self._operator = operator
        self._kernel = kernel
        self._projected = projected
        self._budget = budget

    @property
    def skipped_bound(self) -> float:
        return float(np.max(self._truncation.bound)) if self._truncation else 0.0

    @property
    def rounding(self) -> RoundingBound:
        dtype = np.float32 if self.precision is Precision.FLOAT32 else np.float64
        scale = float(self.scales.max())
        return tiled_rounding(self._operator.space, scale, dtype, self._projected)

    @property
    def family(self) -> Hashable:
        return self._kernel, self.precision, self._projected, self._budget is None

    def joined(self, others: Sequence[Plan]) -> Plan:
        plans = [self, *cast(Sequence[_TiledPlan], others)]
        budgets = [plan._budget for plan in plans if plan._budget]
        radii = [plan._truncation for plan in plans if plan._truncation]
        scales = np.concatenate([plan.scales for plan in plans])
        whole = _TiledPlan(
            self._operator, self._kernel, scales, self.precision, self._projected, None
        )
        if budgets:
            envelopes = [envelope for budget in budgets for envelope in budget.envelopes]
            whole._budget = ErrorBudget(np.concatenate([each.atols for each in budgets]), envelopes)
            whole._truncation = Partial(
                np.concatenate([each.values for each in radii]),
                bound=np.hstack([each.bound for each in radii]),
            )
        return whole

    @cached_property
    def _truncation(self) -> Partial | None:
        tiles = self._operator.tiles(self._projected)
        return tiles.truncate(self.scales, self._budget) if self._budget else None

    def _multiply(self, vectors: Floats, targets: Rows | None, derivatives: bool) -> Product:
        request = Request(self._kernel, self.scales, self.precision, vectors, derivatives)
        if targets is None:
            radii = self._truncation
            tiles = self._operator.tiles(self._projected)
            cache = self._operator.cache_limit(self._projected)
            whole = tiles.multiply(request, radii.values if radii else None, cache)
            values, bounds = whole.values, radii.bound if radii else 0.0
        elif self._budget is None:
            whole = self._operator.tiles(False).multiply_onto(request, targets, None)
            values, bounds = whole.values, 0.0
        else:
            targets = np.asarray(targets, dtype=np.float64)
            order = np.empty(len(targets), dtype=np.intp)
            _native.spatial_order(targets, order)  # only compact tiles can be skipped
            whole = self._operator.tiles(False).multiply_onto(request, targets[order], self._budget)
            values, bounds = np.empty_like(whole.values), whole.bound
            values[..., order] = whole.values
        skipped = self._skipped(vectors, np.atleast_1d(bounds))
        return Product(values[:, 0], values[:, 1] if derivatives else None, skipped, whole.closest)

    def _skipped(self, vectors: Floats, bounds: Floats) -> Floats:
        """The bound for the envelope, times the most by which each vector exceeds it."""
        skipped = np.zeros(vectors.shape[:2])
        for k in np.flatnonzero(bounds):
            assert self._budget is not None
            ratios = np.abs(vectors[k])
            with np.errstate(over="ignore"):
                ratios /= self._budget.envelopes[k]
                skipped[k] = bounds[k] * ratios.max(axis=1)
        return skipped

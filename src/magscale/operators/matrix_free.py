"""The product that measures distances as it goes, on cores, ranks or a GPU."""

from functools import cached_property

import numpy as np

from magscale import _native
from magscale.arrays import Floats
from magscale.geometry import PointSet
from magscale.operators.backend import Backend, Partial
from magscale.operators.cuda import CudaTiles
from magscale.operators.interface import Kernel, Operator, Plan, Precision, Product, ProductCounts
from magscale.operators.tiles import Budget, Request, Tiles

# Beyond this, squared distances that matter fall out of float32's range.
_LARGEST_FLOAT32_SCALE = 1e12
_TINY = float(np.finfo(float).tiny)


class MatrixFreeOperator(Operator):
    """Computes the kernel tile by tile, and skips tiles that are provably too far to matter."""

    def __init__(
        self, space: PointSet, backend: Backend, counts: ProductCounts | None = None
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
        envelope: Floats | None = None,
        precision: Precision = Precision.FLOAT64,
        closest: float = 0.0,
    ) -> Plan:
        count, largest = np.size(scales), float(np.max(scales))
        if largest >= _LARGEST_FLOAT32_SCALE:
            precision = Precision.FLOAT64
        projected = precision is Precision.FLOAT32 and self.space.projects_at(largest, closest)
        budget = None
        if kernel is Kernel.SIMILARITY and np.any(atol):
            sizes = np.ones(self.n) if envelope is None else np.abs(envelope)
            budget = Budget(np.broadcast_to(atol, count), np.broadcast_to(sizes, (count, self.n)))
        return _TiledPlan(self, kernel, scales, precision, projected, budget)

    def tiles(self, projected: bool) -> Tiles:
        """The points or their projection, cut into tiles on every rank."""
        space, backend = self.space, self.backend
        kind = CudaTiles if backend.device == "cuda" else Tiles
        return backend.cached(
            space,
            ("tiles", projected),
            lambda: backend.build(kind, space.coordinates(projected), space.metric.kernel),
        )


class _TiledPlan(Plan):
    def __init__(
        self,
        operator: MatrixFreeOperator,
        kernel: Kernel,
        scales: float | Floats,
        precision: Precision,
        projected: bool,
        budget: Budget | None,
    ) -> None:
        super().__init__(scales, precision, operator.counts)
        self._operator = operator
        self._kernel = kernel
        self._projected = projected
        self._budget = budget

    @property
    def skipped_bound(self) -> float:
        return float(np.max(self._truncation.bound)) if self._truncation else 0.0

    @cached_property
    def _truncation(self) -> Partial | None:
        tiles = self._operator.tiles(self._projected)
        return tiles.truncate(self.scales, self._budget) if self._budget else None

    def _multiply(self, vectors: Floats, targets: Floats | None, derivatives: bool) -> Product:
        request = Request(self._kernel, self.scales, self.precision, vectors, derivatives)
        if targets is None:
            radii = self._truncation
            tiles = self._operator.tiles(self._projected)
            whole = tiles.multiply(request, radii.values if radii else None)
            values, bounds = whole.values, radii.bound if radii else 0.0
        else:
            order = np.arange(len(targets))
            if self._budget:  # only compact tiles can be skipped
                _native.spatial_order(targets, order)
            whole = self._operator.tiles(False).multiply_onto(request, targets[order], self._budget)
            values, bounds = np.empty_like(whole.values), whole.bound
            values[..., order] = whole.values
        skipped = self._skipped(vectors, bounds)
        return Product(values[:, 0], values[:, 1] if derivatives else None, skipped, whole.closest)

    def _skipped(self, vectors: Floats, bounds: Floats | float) -> Floats:
        """The bound for the envelope, times the most by which each vector exceeds it."""
        if self._budget is None or not np.any(bounds):
            return np.zeros(vectors.shape[:2])
        ratios = np.abs(vectors)
        with np.errstate(over="ignore", invalid="ignore"):
            ratios /= np.maximum(self._budget.envelopes, _TINY)[:, None]
            bounds = np.reshape(bounds, (-1, 1))
            return np.where(bounds > 0, bounds * ratios.max(axis=-1), 0.0)

"""The product with a stored matrix of distances."""

import numpy as np

from magscale.arrays import Floats, Indices, row_blocks
from magscale.lazy import cached_property
from magscale.operators.interface import Kernel, Operator, Plan, Precision, Product, ProductCounts
from magscale.operators.rounding import RoundingBound, matrix_rounding

# exp(-600) is as good as 0, and keeps clear of the subnormal numbers, which are slow.
_LARGEST_EXPONENT = 600.0
# Below this scale the saturation is the distance, to every digit.
_ZERO_SCALE = 1e-100
# Below this t d, the closed form of the saturation's derivative cancels, and a series is used.
_SERIES_RANGE = 1e-3


class StoredOperator(Operator):
    """Keeps the distances and the latest kernel matrix. Always float64, and skips nothing."""

    def __init__(self, distances: Floats, counts: ProductCounts | None = None) -> None:
        super().__init__(len(distances), counts)
        self.distances = distances
        self._latest: tuple[Kernel, float] | None = None

    @cached_property
    def closest(self) -> float:
        """The least distance other than 0."""
        return float(self.distances.min(where=self.distances > 0, initial=np.inf))

    @cached_property
    def farthest(self) -> float:
        """The greatest distance, which may be infinite."""
        return float(self.distances.max())

    def part(self, indices: Indices) -> "StoredOperator":
        """The operator of the points at increasing `indices`. Its products count as this one's."""
        if len(indices) == self.n:
            return self
        return StoredOperator(self.distances[np.ix_(indices, indices)], self.counts)

    def matrix(self, kernel: Kernel, scale: float) -> Floats:
        """The kernel's values. The array is overwritten when another kernel is asked for."""
        if (kernel, scale) != self._latest:
            self._latest = None
            _fill(self._matrix, kernel, scale, self.distances, self.farthest == np.inf)
            self._latest = kernel, scale
        return self._matrix

    def plan(self, kernel: Kernel, scales: float | Floats, **unused: object) -> Plan:
        return _StoredPlan(self, kernel, scales)

    @cached_property
    def _matrix(self) -> Floats:
        return np.empty_like(self.distances)


class _StoredPlan(Plan):
    def __init__(self, operator: StoredOperator, kernel: Kernel, scales: float | Floats) -> None:
        super().__init__(scales, Precision.FLOAT64, operator.counts)
        self._operator = operator
        self._kernel = kernel

    @property
    def rounding(self) -> RoundingBound:
        return matrix_rounding(self._operator.n)

    def _multiply(self, vectors: Floats, targets: Floats | None, derivatives: bool) -> Product:
        operator, kernel = self._operator, self._kernel
        distances = operator.distances if targets is None else targets
        has_infinity = (operator.farthest if targets is None else targets.max()) == np.inf
        values = np.empty((*vectors.shape[:2], len(distances)))
        changes = np.empty_like(values) if derivatives else None
        for k, scale in enumerate(self.scales.tolist()):
            if targets is None:
                matrix = operator.matrix(kernel, scale)
                values[k] = vectors[k] @ matrix
            else:
                matrix = _fill(np.empty(targets.shape), kernel, scale, targets, has_infinity)
                values[k] = vectors[k] @ matrix.T
            if changes is not None:
                for rows in row_blocks(*distances.shape):
                    finite = _finite(distances[rows]) if has_infinity else distances[rows]
                    block = _derivatives(kernel, scale, finite, matrix[rows])
                    changes[k, :, rows] = vectors[k] @ block.T
        closest = (
            operator.closest if targets is None else targets.min(where=targets > 0, initial=np.inf)
        )
        return Product(values, changes, np.zeros(vectors.shape[:2]), float(closest))


def _fill(
    matrix: Floats, kernel: Kernel, scale: float, distances: Floats, has_infinity: bool
) -> Floats:
    for rows in row_blocks(*distances.shape):
        block = distances[rows]
        matrix[rows] = _values(kernel, scale, _finite(block) if has_infinity else block)
        if has_infinity:
            matrix[rows][np.isinf(block)] = 1 / scale if kernel is Kernel.SATURATION else 0.0
    return matrix


def _finite(distances: Floats) -> Floats:
    return np.where(np.isinf(distances), 0.0, distances)


def _values(kernel: Kernel, scale: float, distances: Floats) -> Floats:
    if kernel is Kernel.SIMILARITY:
        return np.exp(-np.minimum(scale * distances, _LARGEST_EXPONENT))
    return distances if scale < _ZERO_SCALE else np.expm1(-scale * distances) / -scale


def _derivatives(kernel: Kernel, scale: float, distances: Floats, values: Floats) -> Floats:
    if kernel is Kernel.SIMILARITY:
        return -distances * values
    x = scale * distances
    series = distances**2 * (-1 / 2 + x * (1 / 3 - x / 8))
    return np.divide(distances - (1 + x) * values, scale, out=series, where=x > _SERIES_RANGE)

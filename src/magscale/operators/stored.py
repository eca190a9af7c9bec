"""The product with a stored matrix of distances."""

from functools import cached_property

import numpy as np

from magscale.arrays import Floats, Indices, row_blocks
from magscale.operators.interface import Kernel, Operator, Plan


class StoredOperator(Operator):
    """Keeps the distances and the latest kernel matrix. Always float64, and skips nothing."""

    def __init__(self, distances: Floats, whole: "StoredOperator | None" = None) -> None:
        super().__init__(len(distances))
        self.distances = distances
        self.closest = float(distances.min(where=distances > 0, initial=np.inf))
        self._kernel: Kernel | None = None
        self._whole = whole

    @cached_property
    def farthest(self) -> float:
        """The greatest distance, which may be infinite."""
        return float(self.distances.max())

    def part(self, indices: Indices) -> "StoredOperator":
        """The operator of the points at increasing `indices`. Its products count as this one's."""
        if len(indices) == self.n:
            return self
        return StoredOperator(self.distances[np.ix_(indices, indices)], whole=self)

    def matrix(self, kernel: Kernel) -> Floats:
        """The kernel's values. The array is overwritten when another kernel is asked for."""
        if kernel != self._kernel:
            self._kernel = None
            for rows in row_blocks(self.n):
                self._matrix[rows] = self._values(kernel, rows)
            self._kernel = kernel
        return self._matrix

    def plan(
        self,
        kernel: Kernel,
        *,
        single: bool = False,
        slack: float = 0.0,
        sizes: Floats | None = None,
    ) -> Plan:
        def multiply(vectors: Floats, slopes: bool) -> Floats:
            (self._whole or self)._count(single=False)
            matrix = self.matrix(kernel)
            products = vectors @ matrix
            if not slopes:
                return products
            derivatives = np.empty_like(products)
            for rows in row_blocks(self.n):
                block = _slopes(kernel, self._finite(rows), matrix[rows])
                derivatives[:, rows] = vectors @ block.T
            return np.concatenate([products, derivatives])

        return Plan(multiply, single=False)

    @cached_property
    def _matrix(self) -> Floats:
        return np.empty_like(self.distances)

    def _values(self, kernel: Kernel, rows: slice) -> Floats:
        values = _values(kernel, self._finite(rows))
        if self.farthest == np.inf:
            apart = 1 / kernel.scale if kernel.saturation else 0.0
            values[np.isinf(self.distances[rows])] = apart
        return values

    def _finite(self, rows: slice) -> Floats:
        block = self.distances[rows]
        return np.where(np.isinf(block), 0.0, block) if self.farthest == np.inf else block


def _values(kernel: Kernel, distances: Floats) -> Floats:
    if not kernel.saturation:
        return np.exp(-np.minimum(kernel.scale * distances, 600.0))  # subnormals are slow
    if kernel.scale < 1e-100:
        return distances
    return np.expm1(-kernel.scale * distances) / -kernel.scale


def _slopes(kernel: Kernel, distances: Floats, values: Floats) -> Floats:
    if not kernel.saturation:
        return -distances * values
    x = kernel.scale * distances
    slopes = distances**2 * (-1 / 2 + x * (1 / 3 - x / 8))  # the closed form cancels near 0
    closed_form = distances - (1 + x) * values
    return np.divide(closed_form, kernel.scale, out=slopes, where=x > 1e-3)

"""The product with a stored matrix of distances."""

import numpy as np

from magscale.arrays import Floats
from magscale.operators.interface import Kernel, Operator, Plan

_BLOCK_VALUES = 1 << 17


class StoredOperator(Operator):
    """Keeps the distances and the latest kernel matrix. Always float64, and skips nothing."""

    def __init__(self, distances: Floats) -> None:
        super().__init__(len(distances))
        self.distances = distances
        self.closest = float(distances.min(where=distances > 0, initial=np.inf))
        self._kernel: Kernel | None = None
        self._matrix = np.empty_like(distances)

    def matrix(self, kernel: Kernel) -> Floats:
        """The kernel's values. The array is overwritten when another kernel is asked for."""
        if kernel != self._kernel:
            self._kernel = None
            for rows in self._blocks():
                self._matrix[rows] = _values(kernel, self.distances[rows])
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
            self._count(single=False)
            matrix = self.matrix(kernel)
            products = vectors @ matrix
            if not slopes:
                return products
            derivatives = np.empty_like(products)
            for rows in self._blocks():
                block = _slopes(kernel, self.distances[rows], matrix[rows])
                derivatives[:, rows] = vectors @ block.T
            return np.concatenate([products, derivatives])

        return Plan(multiply, single=False)

    def _blocks(self) -> list[slice]:
        step = max(1, _BLOCK_VALUES // self.n)
        return [slice(start, start + step) for start in range(0, self.n, step)]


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

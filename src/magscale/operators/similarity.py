"""The product with a matrix of similarities, which may be sparse or asymmetric."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from magscale.arrays import Floats, Indices, slices
from magscale.geometry import SimilarityMatrix
from magscale.geometry.metrics.pairwise import in_threads
from magscale.geometry.spaces.similarities import Similarities
from magscale.lazy import cached_property
from magscale.operators.interface import Kernel, Operator, Plan, Precision, Product, ProductCounts
from magscale.operators.rounding import RoundingBound, matrix_rounding
from magscale.operators.stored import StoredOperator

# Each task takes rows with about this many stored entries.
_ENTRIES_IN_TASK = 1 << 19


class SimilarityOperator(Operator):
    """Entry `i` of a product is `sum_j Z_ij^t v_j`. Always float64, and skips nothing."""

    def __init__(
        self, space: SimilarityMatrix, threads: int, counts: ProductCounts | None = None
    ) -> None:
        super().__init__(space.n, counts)
        self.space = space
        self.threads = threads

    @cached_property
    def closest(self) -> float:
        """The least distance other than 0."""
        entries = _entries(self.space.values)
        nearest = float(entries.max(where=entries < 1, initial=0.0))
        return -math.log(nearest) if nearest else math.inf

    def part(self, indices: Indices) -> StoredOperator:
        """The dense operator of the points at `indices`. Its products count as this one's."""
        return StoredOperator(self.space.distances_between(indices, indices, 1), self.counts)

    def plan(self, kernel: Kernel, scales: float | Floats, **unused: object) -> Plan:
        return _SimilarityPlan(self, kernel, scales)


class _SimilarityPlan(Plan):
    def __init__(
        self, operator: SimilarityOperator, kernel: Kernel, scales: float | Floats
    ) -> None:
        super().__init__(scales, Precision.FLOAT64, operator.counts)
        self._operator = operator
        self._kernel = kernel

    @property
    def rounding(self) -> RoundingBound:
        return matrix_rounding(self._operator.n)

    def _multiply(self, vectors: Floats, targets: Any, derivatives: bool) -> Product:
        matrix: Similarities = self._operator.space.values if targets is None else targets
        height = matrix.shape[0]
        values = np.empty((*vectors.shape[:2], height))
        changes = np.empty_like(values) if derivatives else None
        tasks = slices(height, max(1, _ENTRIES_IN_TASK * height // max(matrix.size, 1)))
        for k, scale in enumerate(self.scales.tolist()):
            columns = np.ascontiguousarray(vectors[k].T)

            def multiply(
                rows: slice, k: int = k, t: float = scale, columns: Floats = columns
            ) -> None:
                block = matrix[rows]
                values[k, :, rows] = (entrywise_power(block, t) @ columns).T
                if changes is not None:
                    changes[k, :, rows] = (power_derivative(block, t) @ columns).T

            in_threads(multiply, tasks, self._operator.threads)
            if self._kernel is Kernel.SATURATION:
                # A similarity of 0 gives the term 1 / t, so no other formula would be more
                # accurate.
                values[k] = (vectors[k].sum(axis=1, keepdims=True) - values[k]) / scale
                if changes is not None:
                    changes[k] = -(values[k] + changes[k]) / scale
        # Only searches ask for derivatives, and only they have a use for the closest pair.
        closest = self._operator.closest if derivatives and targets is None else 0.0
        return Product(values, changes, np.zeros(vectors.shape[:2]), closest)


def entrywise_power(matrix: Similarities, scale: float) -> Similarities:
    """Z at `scale`. A similarity of 0 stays 0 at scale 0, which is the limit from above."""
    entries = _entries(matrix)
    return matrix if scale == 1 else _like(matrix, entries**scale if scale else np.sign(entries))


def power_derivative(matrix: Similarities, scale: float) -> Similarities:
    """The derivative of `entrywise_power` in the scale."""
    entries = _entries(matrix)
    return _like(matrix, entries**scale * np.log(np.where(entries > 0, entries, 1.0)))


def _entries(matrix: Similarities) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.data


def _like(matrix: Similarities, entries: Floats) -> Similarities:
    if isinstance(matrix, np.ndarray):
        return entries
    return csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)

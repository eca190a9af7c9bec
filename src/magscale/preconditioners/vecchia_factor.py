"""One rank's share of the sparse inverse Cholesky factor U, and of the search for its pattern."""

import numpy as np
from numpy.typing import NDArray

from magscale import _native
from magscale.arrays import Floats, Indices
from magscale.operators.backend import Partial, Rank


class NeighbourSearch:
    def __init__(self, rank: Rank, metric: str, count: int) -> None:
        self._rank = rank
        self._metric = metric
        self._count = count

    def run(self, points: Floats, order: Indices) -> Partial:
        """Each point's nearest among those before it in `order`."""
        rank, found = self._rank, np.zeros((len(points), self._count), dtype=np.int32)
        _native.nearest_predecessors(points, self._metric, order, found, rank.threads, rank.share)
        return Partial(found)


class Factor:
    """Rows cost alike, so each rank takes an equal run of them."""

    def __init__(self, rank: Rank, neighbours: NDArray[np.int32], metric: str) -> None:
        n, count = neighbours.shape
        self._threads = rank.threads
        self._metric = metric
        self._rows = (n * rank.index // rank.count, n * (rank.index + 1) // rank.count)
        self._neighbours = neighbours
        # Other ranks' rows are never touched, and so take no memory.
        if rank.index > 0:
            self._neighbours = np.zeros(neighbours.shape, dtype=np.int32)
            self._neighbours[slice(*self._rows)] = neighbours[slice(*self._rows)]
        self._coefficients = np.empty((n, count + 1), dtype=np.float32)

    def factorise(self, points: Floats, scale: float, level: float | None) -> Partial:
        """Compute the rows, and return the diagonal of U'U."""
        _native.vecchia_factor(
            points,
            self._metric,
            scale,
            level or 0.0,
            self._neighbours,
            self._coefficients,
            self._rows,
            self._threads,
        )
        if level is not None:
            self._coefficients[slice(*self._rows)] *= np.sqrt(level)
        diagonal = np.empty(len(points))
        _native.vecchia_diagonal(self._neighbours, self._coefficients, self._rows, diagonal)
        return Partial(diagonal)

    def apply(self, vectors: Floats) -> Partial:
        """U'U times rows of n."""
        result = np.empty_like(vectors)
        _native.vecchia_apply(self._neighbours, self._coefficients, self._rows, vectors, result)
        return Partial(result)

"""One rank's share of sparse inverse Cholesky factors U, and of the search for their pattern."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from magscale import _native
from magscale.arrays import Floats, Indices, Singles, slices
from magscale.geometry.metrics.pairwise import in_threads
from magscale.operators.backend import Partial, Rank
from magscale.operators.system import System

Neighbours = NDArray[np.int32]

# This many columns of a basis are multiplied at a time, so that they stay in the CPU's cache.
_COLUMNS_AT_A_TIME = 32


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


class Factors:
    """Factors that share a sparsity pattern, each stored under a key.

    All rows cost the same, so each MPI rank takes an equal range of them.

    Distances come from `points` under `metric`, or from `stored` where that is quicker or there
    are no points.
    """

    def __init__(
        self,
        rank: Rank,
        neighbours: Neighbours,
        points: Floats | None,
        metric: str,
        stored: _native.Cloud | None,
    ) -> None:
        n = len(neighbours)
        self._threads = rank.threads
        self._source = points, metric, stored
        self._rows = (n * rank.index // rank.count, n * (rank.index + 1) // rank.count)
        self._neighbours = neighbours
        # Other ranks' rows are never touched, and so take no memory.
        if rank.index > 0:
            self._neighbours = np.zeros(neighbours.shape, dtype=np.int32)
            self._neighbours[slice(*self._rows)] = neighbours[slice(*self._rows)]
        self._distances: Floats | None = None
        self._factors: dict[int, tuple[Neighbours, Singles]] = {}

    def keep_distances(self) -> None:
        """Measure every neighbourhood once, for all the factors to come."""
        n, count = self._neighbours.shape
        distances = np.empty((n, count * (count + 1) // 2))
        _native.neighbourhood_distances(
            *self._source, self._neighbours, distances, self._rows, self._threads
        )
        self._distances = distances

    def factorise(
        self,
        key: int,
        in_use: list[int],
        system: System,
        level: float | None,
        trend: float,
        basis: Singles | None,
        landmarks: Indices | None,
    ) -> Partial:
        """Compute a factor, drop all but those `in_use`, and return the diagonal of U'U.

        With a `basis` V, it is the factor of `B - V V'`, on the points other than `landmarks`.
        Another `level` than the system's changes every entry by one constant.
        `trend` is the weight of a linear trend that is added to each neighbourhood's matrix.
        """
        self._factors = {kept: self._factors[kept] for kept in in_use}
        neighbours = self._neighbours
        n, count = neighbours.shape
        if landmarks is not None:
            eliminated = np.zeros(n, dtype=bool)
            eliminated[landmarks] = True
            own = np.arange(n, dtype=np.int32)[:, None]  # a point's own index means no neighbour
            neighbours = np.where(eliminated[neighbours], own, neighbours)
        coefficients = np.empty((n, count + 1), dtype=np.float32)
        _native.vecchia_factor(
            *self._source,
            neighbours,
            self._distances,
            basis,
            system.scale,
            level or 0.0,
            trend,
            coefficients,
            self._rows,
            self._threads,
        )
        if system.level is not None:
            coefficients[slice(*self._rows)] *= np.sqrt(system.level)
        self._factors[key] = neighbours, coefficients
        diagonal = np.empty(n)
        _native.vecchia_diagonal(neighbours, coefficients, self._rows, diagonal)
        return Partial(diagonal)

    def apply(self, key: int, vectors: Floats) -> Partial:
        """Multiply each row of `vectors` by U'U."""
        result = np.empty_like(vectors)
        _native.vecchia_apply(*self._factors[key], self._rows, vectors, result, self._threads)
        return Partial(result)

    def apply_to_columns(self, key: int, columns: Singles) -> Partial:
        """Multiply each of many columns by U'U, in float32."""
        neighbours, coefficients = (part[slice(*self._rows)] for part in self._factors[key])
        places = np.column_stack([neighbours, np.arange(*self._rows, dtype=np.int32)])
        starts = np.arange(len(places) + 1) * places.shape[1]
        factor = csr_array(
            (coefficients.ravel(), places.ravel(), starts), shape=(len(places), len(columns))
        )
        result = np.empty_like(columns)

        def fill(some: slice) -> None:
            result[:, some] = factor.T @ (factor @ columns[:, some])

        in_threads(fill, slices(columns.shape[1], _COLUMNS_AT_A_TIME), self._threads)
        return Partial(result)

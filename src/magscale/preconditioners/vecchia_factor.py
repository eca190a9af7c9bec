"""One place's rows of the sparse inverse Cholesky factor U."""

import numpy as np
from numpy.typing import NDArray

from magscale import _native
from magscale.arrays import Floats, Indices
from magscale.operators.backend import Partial, Place


class Factor:
    """Rows cost alike, so each place takes an equal run of them."""

    def __init__(self, place: Place, n: int, count: int, cityblock: bool) -> None:
        self._place = place
        self._cityblock = cityblock
        self._rows = (n * place.part // place.parts, n * (place.part + 1) // place.parts)
        # Other places' rows are never touched, and so take no memory.
        self._neighbours = np.zeros((n, count), dtype=np.int32)
        self._coefficients = np.empty((n, count + 1), dtype=np.float32)

    def find_neighbours(self, points: Floats, order: Indices) -> Partial:
        """Each point's nearest among those before it in `order`."""
        place, found = self._place, np.zeros(self._neighbours.shape, dtype=np.int32)
        _native.nearest_predecessors(
            points, self._cityblock, order, found, place.threads, place.share
        )
        return Partial(found)

    def keep_neighbours(self, neighbours: NDArray[np.int32]) -> None:
        if self._place.parts == 1:
            self._neighbours = neighbours
        else:
            self._neighbours[slice(*self._rows)] = neighbours[slice(*self._rows)]

    def factorise(self, points: Floats, scale: float, level: float | None) -> Partial:
        """Compute the rows, and return the diagonal of U'U."""
        _native.vecchia_factor(
            points,
            self._cityblock,
            scale,
            level or 0.0,
            self._neighbours,
            self._coefficients,
            self._rows,
            self._place.threads,
        )
        if level is not None:
            self._coefficients[slice(*self._rows)] *= np.sqrt(level)
        diagonal = np.empty(len(points))
        _native.vecchia_diagonal(self._neighbours, self._coefficients, self._rows, diagonal)
        return Partial(diagonal)

    def apply(self, vectors: Floats) -> Partial:
        """U'U times one or two rows of n."""
        result = np.empty_like(vectors)
        _native.vecchia_apply(self._neighbours, self._coefficients, self._rows, vectors, result)
        return Partial(result)

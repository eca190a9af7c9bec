"""Greedy selection by the exact gain, on a Cholesky factor that grows by blocks.

One row of the factor at a time would read all the points and the whole factor for each choice.
So the next choices are predicted on a pool of the best candidates, and their rows are computed in
one matrix product. Each is then checked against all points: a wrong prediction only costs time.
"""

from collections.abc import Iterator

import numpy as np

from magscale.algorithms.subset.entries import Entries
from magscale.algorithms.subset.tableau import LEAST_PIVOT, Tableau, gains
from magscale.arrays import Floats, Indices, slices

_LEAST_BLOCK, _LARGEST_BLOCK = 16, 192
_POOL_PER_ROW, _LEAST_POOL = 8, 256
_COLUMNS_AT_A_TIME = 2048
# Gains that differ by less than this share are equal but for rounding.
_TIED = 1e-14


class Greedy:
    """Builds a subset of up to `size` points. Of equal gains, the least of `ranks` is taken."""

    def __init__(self, entries: Entries, size: int, ranks: Indices) -> None:
        n = entries.space.n
        self.members: list[int] = []
        self.pivots = np.ones(n)
        """`1 - z'Z^-1 z` for each point. A negative one shows that Z is not positive definite."""
        self._residuals = np.ones(n)
        self._factor = np.empty((size, n))
        self._entries = entries
        self._ranks = ranks

    def include(self, points: Indices) -> None:
        """Add these points in order, skipping any that would not raise the magnitude."""
        for some in slices(len(points), _LARGEST_BLOCK):
            pool = points[some]
            tableau = self._tableau(pool)
            places = (place for place in range(len(pool)) if tableau.pivots[place] > LEAST_PIVOT)
            for point in self._prepare(pool, tableau, places):
                self._add(point)

    def grow(self, size: int) -> Iterator[None]:
        """Add the best point until there are `size` or none can be added. Yields between blocks."""
        block, gain = 4 * _LEAST_BLOCK, gains(self._residuals, self.pivots)
        while (top := len(self.members)) < size and gain.max() >= 0:
            count = min(block, size - top)
            pool = self._best(gain, max(_POOL_PER_ROW * count, _LEAST_POOL))
            tableau = self._tableau(pool)
            for point in self._prepare(pool, tableau, _greedy_places(tableau, count)):
                if gain[point] < max(gain.max() * (1 - _TIED), 0):
                    break
                self._add(point)
                gain = gains(self._residuals, self.pivots)
            block = int(np.clip(2 * (len(self.members) - top), _LEAST_BLOCK, _LARGEST_BLOCK))
            yield

    def _best(self, gain: Floats, count: int) -> Indices:
        """The `count` points of greatest gain, by rank."""
        least = max(len(gain) - count, 0)
        pool = np.flatnonzero(gain >= np.partition(gain, least)[least])
        pool = pool[np.lexsort((self._ranks[pool], -gain[pool]))[:count]]
        return pool[self._ranks[pool].argsort()]

    def _tableau(self, pool: Indices) -> Tableau:
        known = self._factor[: len(self.members)].take(pool, axis=1)
        complement = self._entries.block(pool, pool)
        complement -= known.T @ known
        np.fill_diagonal(complement, self.pivots[pool])
        return Tableau(complement, self._residuals[pool])

    def _prepare(self, pool: Indices, tableau: Tableau, places: Iterator[int]) -> list[int]:
        """Write the factor's next rows, for the points at `places` in the pool. Returns those."""
        taken, columns = [], []
        for place in places:
            taken.append(place)
            columns.append(tableau.sweep(place))
        if not taken:
            return []
        points, top = pool[taken], len(self.members)
        triangle = np.tril(np.array(columns)[:, taken].T)
        inverse = np.linalg.inv(triangle / np.sqrt(triangle.diagonal()))
        known, rows = self._factor[:top], self._factor[top : top + len(points)]
        overlaps, every = known[:, points].T, np.arange(len(self.pivots))

        def eliminate(some: slice) -> None:
            block = self._entries.block(points, every[some], threads=1)
            block -= overlaps @ known[:, some]
            np.matmul(inverse, block, out=rows[:, some])

        self._entries.in_parts(eliminate, len(every), _COLUMNS_AT_A_TIME)
        return list(points.tolist())

    def _add(self, point: int) -> None:
        """Accept the factor's next row."""
        row = self._factor[len(self.members)]
        self._residuals -= row * (self._residuals[point] / row[point])
        self.pivots -= row * row
        self.pivots[point] = 0
        self.members.append(point)


def _greedy_places(tableau: Tableau, count: int) -> Iterator[int]:
    """Yield the pool's best point repeatedly. The caller must sweep each before the next."""
    for _ in range(count):
        gain = gains(tableau.residuals, tableau.pivots)
        if gain.max() < 0:
            return
        yield int(gain.argmax())

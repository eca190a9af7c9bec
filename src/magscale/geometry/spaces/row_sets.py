"""Spaces that the native product measures as it goes, though their rows are not coordinates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from magscale.arrays import Floats, Indices, slices
from magscale.geometry.copies.groups import MERGE_SLACK, Links, elect, join
from magscale.geometry.spaces.base import FiniteSpace
from magscale.geometry.spaces.clouds import Rows, cloud_of
from magscale.lazy import cached_property

# The outwardness is the mean distance to this many points.
_CENTRE_SAMPLED = 48
# A block of distances has a whole tile of rows, and at least this many entries.
_TILE_ROWS, _BLOCK_ENTRIES = 192, 1 << 20


@dataclass(frozen=True, eq=False)
class RowSet(FiniteSpace):
    """Distinct rows in a form of the native code, whose metric `kernel` is of negative type."""

    rows: Rows
    kernel: str

    @property
    def n(self) -> int:
        return int(self.rows.shape[0])

    @cached_property
    def diameter(self) -> float:
        centre = np.array([self.outwardness.argmin()])
        return 2 * float(self.distances_from(centre).max())

    @cached_property
    def outwardness(self) -> Floats:
        sample = np.linspace(0, self.n - 1, min(self.n, _CENTRE_SAMPLED)).astype(np.intp)
        return np.asarray(self.distances_between(None, sample, threads=1).mean(axis=1))

    def distances_between(
        self, rows: Indices | None, columns: Indices | None, threads: int
    ) -> Floats:
        if columns is None:
            cloud = self.cached("cloud", lambda: cloud_of(self.rows, self.kernel))
        else:
            cloud = cloud_of(self.rows[columns], self.kernel)
        targets = None if rows is columns else cloud_of(self.as_targets(rows), self.kernel)
        out = np.empty([self.n if some is None else len(some) for some in (rows, columns)])
        cloud.measure(targets, out, threads)
        return out

    def pairs_within(self, distance: float) -> Indices:
        return np.concatenate([np.column_stack(link) for link in self._links(distance, 1)])

    def subset(self, indices: Indices) -> Self:
        return replace(self, point_of_row=np.arange(len(indices)), rows=self.rows[indices])

    def as_targets(self, rows: Indices | None, sources: Indices | None = None) -> Rows:
        return self.rows if rows is None else self.rows[rows]

    def tile_source(self, projected: bool) -> tuple[Rows, str]:
        return self.rows, self.kernel

    def merged(self, distance: float, threads: int) -> Self:
        """Of the points that steps of at most a user's `distance` join, the most central stays."""

        def most_central_first(points: Indices) -> Indices:
            blocks = (self.distances_between(some, None, threads) for some in self._blocks(points))
            return np.argsort(np.concatenate([each.sum(axis=1) for each in blocks]), kind="stable")

        groups = join(self.n, self._links(distance / self.unit * MERGE_SLACK, threads))
        kept, merged = np.unique(elect(groups, most_central_first), return_inverse=True)
        return replace(self.subset(kept), point_of_row=merged[self.point_of_row])

    def _links(self, distance: float, threads: int) -> Iterator[Links]:
        for rows in self._blocks(np.arange(self.n)):
            i, j = np.nonzero(self.distances_between(rows, None, threads) <= distance)
            yield rows[i][rows[i] < j], j[rows[i] < j]

    def _blocks(self, points: Indices) -> list[Indices]:
        step = _TILE_ROWS * math.ceil(_BLOCK_ENTRIES / _TILE_ROWS / self.n)
        return [points[some] for some in slices(len(points), step)]

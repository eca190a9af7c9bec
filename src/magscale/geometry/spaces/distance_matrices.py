"""A space that is given by its distances."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from magscale.arrays import Floats, Indices, row_blocks
from magscale.blas import blas_threads
from magscale.geometry.checks.negative_type import has_negative_type, restore
from magscale.geometry.spaces.base import FiniteSpace, Singular
from magscale.lazy import cached_property


@dataclass(frozen=True, eq=False)
class DistanceMatrix(FiniteSpace):
    """A stored, symmetric matrix of distances."""

    distances: Floats
    known_energy: float = math.inf
    """Finite if the distances come from coordinates, and so are known to be of negative type."""
    negative_type: bool = False
    """Whether their formula is known to be so, which spares the test."""

    is_stored = True

    @property
    def n(self) -> int:
        return len(self.distances)

    @cached_property
    def diameter(self) -> float:
        if self.is_finite:
            return self._farthest
        return float(self.distances.max(where=np.isfinite(self.distances), initial=0.0))

    @property
    def is_finite(self) -> bool:
        return self._farthest < math.inf

    @cached_property
    def _farthest(self) -> float:
        return float(self.distances.max())

    @property
    def singular(self) -> Singular:
        return Singular.NEVER if self.known_energy < math.inf else Singular.UNKNOWN

    @property
    def is_known_negative_type(self) -> bool:
        return self.is_finite and (self.negative_type or self.known_energy < math.inf)

    def is_negative_type(self, threads: int) -> bool:
        if self.is_known_negative_type:
            return True
        with blas_threads(threads):
            return self.is_finite and self._passes_negative_type_test

    @cached_property
    def _passes_negative_type_test(self) -> bool:
        """The test borrows half of the matrix, so only the holder of the lock may ask."""
        return has_negative_type(self.distances, self.diameter)

    def __setstate__(self, state: object) -> None:
        # Another thread may have been testing the matrix while it was copied.
        if self.distances.flags.writeable:
            restore(self.distances)

    def distances_between(
        self, rows: Indices | None, columns: Indices | None, threads: int
    ) -> Floats:
        every = np.arange(self.n)
        return self.distances[
            np.ix_(every if rows is None else rows, every if columns is None else columns)
        ]

    def all_distances(self, threads: int) -> Floats:
        return self.distances

    def tile_source(self, projected: bool) -> tuple[Floats, str | None]:
        return self.distances, None

    def _distances_of_pairs(self, first: Indices, second: Indices) -> Floats:
        return self.distances[first, second]

    @property
    def energy_bound(self) -> float:
        return self.known_energy

    def distances_from(self, indices: Indices) -> Floats:
        return self.distances[indices]

    def pairs_within(self, distance: float) -> Indices:
        return np.argwhere(np.triu(self.distances <= distance, k=1))

    @cached_property
    def outwardness(self) -> Floats:
        """The sum of the distances, in which an infinite one counts as twice the diameter."""
        if self.is_finite:
            return np.asarray(self.distances.sum(axis=1))
        blocks = (self.distances[rows] for rows in row_blocks(self.n))
        return np.concatenate(
            [np.minimum(block, 2 * self.diameter).sum(axis=1) for block in blocks]
        )

    def subset(self, indices: Indices) -> Self:
        distances = self.distances[np.ix_(indices, indices)]
        return replace(self, point_of_row=np.arange(len(indices)), distances=distances)

    def as_targets(self, rows: Indices | None, sources: Indices | None = None) -> Floats:
        return self.distances_between(rows, sources, threads=1)

    @cached_property
    def components(self) -> list[Indices]:
        if self.is_finite:
            return [np.arange(self.n)]
        unseen = np.ones(self.n, dtype=bool)
        groups = []
        while unseen.any():
            members = [int(unseen.argmax())]
            unseen[members] = False
            for member in members:  # grows as the search goes
                reached = np.flatnonzero(unseen & np.isfinite(self.distances[member]))
                unseen[reached] = False
                members += reached.tolist()
            groups.append(np.sort(members))
        return groups

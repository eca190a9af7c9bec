"""A finite metric space, given by coordinates or by a matrix."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypeVar, cast

import numpy as np
from scipy.spatial import KDTree

from magscale import _native
from magscale.arrays import Floats, Indices, row_blocks
from magscale.geometry.checks.negative_type import has_negative_type, restore
from magscale.geometry.metrics import NativeMetric
from magscale.geometry.metrics.pairwise import LEAST_TILED_WORK, euclidean_matrix
from magscale.geometry.spaces.caches import Caches
from magscale.geometry.spaces.clouds import Rows
from magscale.geometry.spaces.projection import Projection, principal_projection
from magscale.lazy import cached_property

Built = TypeVar("Built")

# The most that the projection may change an entry of the kernel, for the closest pair and at worst.
_PROJECTION_ERROR = 3e-5
_PAIRS_SAMPLED = 256
_CENTRE_SAMPLED = 4096


@dataclass(frozen=True, eq=False)
class FiniteSpace(ABC):
    """Distinct points, with distances in multiples of `unit`.

    `unit` is a power of two near the space's width, so dividing by it is exact and nothing
    overflows. Every layer below `api` works in these units: a user's scale `t` is
    `t * unit` there.
    """

    point_of_row: Indices
    unit: float
    dimension: int | None
    caches: Caches = field(default_factory=Caches, init=False, repr=False)

    @property
    @abstractmethod
    def n(self) -> int:
        """The number of distinct points."""

    @property
    @abstractmethod
    def diameter(self) -> float:
        """An upper bound on the finite distances, within a factor of two."""

    @property
    @abstractmethod
    def energy_bound(self) -> float:
        """An upper bound on `(1 - 1 / magnitude) / t` at every scale; infinite if none is known."""

    @abstractmethod
    def distances_from(self, indices: Indices) -> Floats:
        """A row of distances to all points for each index."""

    @abstractmethod
    def pairs_within(self, distance: float) -> Indices:
        """A row of two indices for each pair of points that are at most `distance` apart."""

    @property
    @abstractmethod
    def outwardness(self) -> Floats:
        """For each point, a number that is larger the further it lies from the others."""

    @abstractmethod
    def subset(self, indices: Indices) -> Self:
        """The space of these points alone, in the same unit. Its point `k` is `indices[k]`.

        Increasing indices keep the order that makes products fast.
        """

    @abstractmethod
    def as_targets(self, rows: Indices | None, sources: Indices | None = None) -> Rows:
        """Some points, as the targets of a product on `subset(sources)`. None means all.

        Targets are in the form of the space's own rows. For a matrix, they are its rows at the
        sources' columns.
        """

    @abstractmethod
    def distances_between(
        self, rows: Indices | None, columns: Indices | None, threads: int
    ) -> Floats:
        """A new block of the matrix of distances, at the native product's speed. None means all."""

    @abstractmethod
    def tile_source(self, projected: bool) -> tuple[Rows, str | None]:
        """What the native product reads: rows and their metric, or distances and None."""

    def coordinates(self, projected: bool) -> Floats | None:
        """Those rows, if they are coordinates. Only then can far tiles be skipped."""
        return None

    def cost_in_axes(self, projected: bool) -> int:
        """The dimension in which a Euclidean distance takes as long to measure; 0 if stored."""
        coordinates = self.coordinates(projected)
        return 0 if coordinates is None else int(coordinates.shape[1])

    @abstractmethod
    def _distances_of_pairs(self, first: Indices, second: Indices) -> Floats: ...

    @cached_property
    def typical_distance(self) -> float:
        """The median over a sample of pairs, which outliers do not sway."""
        rng = np.random.default_rng(0)
        first = rng.integers(self.n, size=_PAIRS_SAMPLED)
        second = (first + rng.integers(1, max(self.n, 2), size=_PAIRS_SAMPLED)) % self.n
        return float(np.median(self._distances_of_pairs(first, second)))

    def projects_at(self, scale: float, closest: float) -> bool:
        """Whether a projection on far fewer axes gives the kernel to about float32's accuracy.

        `closest` is a lower bound on the distances that matter; 0 if none is known.
        """
        return False

    @property
    def connected_parts(self) -> int:
        """The magnitude at scale 0. It is 1, unless infinite distances split the space."""
        return 1

    def span(self, scale: float) -> float:
        """A change of scale over which the weights change by about their own size."""
        return max(scale, 1 / (self.diameter or 1.0))

    def cached(self, name: Hashable, build: Callable[[], Built], settings: object = None) -> Built:
        """What `build` returns, kept under `name` until it is asked for with other `settings`."""
        with self.caches.lock:
            entries = self.caches.entries
            if name not in entries or entries[name][0] != settings:
                entries.pop(name, None)  # to make room
                entries[name] = settings, build()
            return cast(Built, entries[name][1])

    def __reduce__(self) -> tuple[Any, ...]:
        # Caches hold native objects, and are rebuilt when they are needed.
        return type(self), tuple(getattr(self, each.name) for each in fields(self) if each.init)

    def to_rows(self, values: Floats) -> Floats:
        """One value for each input row: copies of a point share its value equally."""
        if len(values) == len(self.point_of_row):
            return values[self.point_of_row]
        shared: Floats = values / np.bincount(self.point_of_row)
        return shared[self.point_of_row]


@dataclass(frozen=True, eq=False)
class PointSet(FiniteSpace):
    """Coordinates in k-d tree order, under a metric of the native product."""

    points: Floats
    metric: NativeMetric

    @property
    def n(self) -> int:
        return len(self.points)

    @cached_property
    def diameter(self) -> float:
        return 2 * float(self.outwardness.max())

    @cached_property
    def energy_bound(self) -> float:
        return self.metric.energy_bound(self.points, self.diameter)

    def _distances_of_pairs(self, first: Indices, second: Indices) -> Floats:
        differences = self.points[first] - self.points[second]
        return np.asarray(np.linalg.norm(differences, self.metric.norm, axis=1))

    def distances_between(
        self, rows: Indices | None, columns: Indices | None, threads: int
    ) -> Floats:
        origins, points = self.as_targets(rows), self.as_targets(columns)
        if origins.size * len(points) < LEAST_TILED_WORK:
            return self.metric.distances(origins, points)
        if rows is columns and self.metric.rotation_invariant:
            return euclidean_matrix(points, threads)
        out, kernel = np.empty((len(origins), len(points))), self.metric.kernel
        targets = None if rows is columns else _native.Cloud(origins, kernel)
        _native.Cloud(points, kernel).measure(targets, out, threads)
        return out

    def projects_at(self, scale: float, closest: float) -> bool:
        if self._projection is None:
            return False
        shortening = math.sqrt(loss := self._projection.squared_loss)
        if closest > 0:
            shortening = min(shortening, loss / (2 * closest))
        return max(scale, 1.0) * shortening < _PROJECTION_ERROR

    def tile_source(self, projected: bool) -> tuple[Floats, str | None]:
        return self.coordinates(projected), self.metric.kernel

    def coordinates(self, projected: bool) -> Floats:
        projection = self._projection if projected else None
        return projection.points if projection else self.points

    @cached_property
    def _projection(self) -> Projection | None:
        return principal_projection(self.points) if self.metric.rotation_invariant else None

    def distances_from(self, indices: Indices) -> Floats:
        return self.metric.distances(self.points[indices], self.points)

    def stored(self, threads: int) -> "DistanceMatrix":
        """The same space as a matrix, which is kept."""

        def measure() -> DistanceMatrix:
            distances = self.distances_between(None, None, threads)
            diameter = 2 * float(distances.max(axis=1).min())
            energy = self.metric.energy_bound(self.points, diameter)
            return DistanceMatrix(self.point_of_row, self.unit, self.dimension, distances, energy)

        return self.cached("stored", measure)

    def pairs_within(self, distance: float) -> Indices:
        return KDTree(self.points).query_pairs(distance, p=self.metric.norm, output_type="ndarray")

    def subset(self, indices: Indices) -> Self:
        return replace(self, point_of_row=np.arange(len(indices)), points=self.points[indices])

    def as_targets(self, rows: Indices | None, sources: Indices | None = None) -> Floats:
        return self.points if rows is None else self.points[rows]

    @cached_property
    def outwardness(self) -> Floats:
        """The distance from the centre."""
        sample = self.points[:: max(1, self.n // _CENTRE_SAMPLED)]
        radii: Floats = self.metric.distances(sample.mean(axis=0, keepdims=True), self.points)[0]
        return radii


@dataclass(frozen=True, eq=False)
class DistanceMatrix(FiniteSpace):
    """A stored, symmetric matrix of distances."""

    distances: Floats
    known_energy: float = math.inf
    """Finite if the distances come from coordinates, and so are known to be of negative type."""
    negative_type: bool = False
    """Whether their formula is known to be so, which spares the test."""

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

    @cached_property
    def passes_negative_type_test(self) -> bool:
        """The test borrows half of the matrix, so only the holder of the lock may ask."""
        return has_negative_type(self.distances, self.diameter)

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), True  # any state, so that `__setstate__` is called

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

    @property
    def connected_parts(self) -> int:
        return len(self.components)

    @cached_property
    def components(self) -> list[Indices]:
        """The groups of points that chains of finite distances join."""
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

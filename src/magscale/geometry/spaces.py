"""A finite metric space, given by coordinates or by a matrix."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from magscale.arrays import Floats, Indices
from magscale.geometry.projection import Sketch, principal_sketch


@dataclass(frozen=True, eq=False)
class Space(ABC):
    """Distinct points, with distances in multiples of `unit`.

    `unit` is a power of two near the space's width, so dividing by it is exact and nothing
    overflows. Every layer below the questions works in these units: a user's scale `t` is
    `t * unit` there.
    """

    point_of_row: Indices
    unit: float
    dimension: int | None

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

    @abstractmethod
    def central_points(self, count: int) -> Indices:
        """Points that are likely to be near many others."""

    @abstractmethod
    def subset(self, indices: Indices) -> Self:
        """The space of these points alone, in the same unit. Its point `k` is `indices[k]`.

        Increasing indices keep the order that makes products fast.
        """

    def to_rows(self, values: Floats) -> Floats:
        """One value for each input row: copies of a point share its value equally."""
        shared: Floats = values / np.bincount(self.point_of_row)
        return shared[self.point_of_row]


@dataclass(frozen=True, eq=False)
class PointSpace(Space):
    """Coordinates in k-d tree order, under the Euclidean or the cityblock distance."""

    points: Floats
    cityblock: bool

    @property
    def n(self) -> int:
        return len(self.points)

    @property
    def diameter(self) -> float:
        return 2 * float(self._radii.max())

    @cached_property
    def energy_bound(self) -> float:
        # Magnitude is at most exp(t V / 2), with V the first intrinsic volume of any convex body
        # around the points (Meckes 2020): here the bounding box or a ball.
        box = float(np.ptp(self.points, axis=0).sum())
        ball = math.sqrt(2 * math.pi * self.points.shape[1]) * self.diameter / 2
        return (box if self.cityblock else min(box, ball)) / 2

    @cached_property
    def sketch(self) -> Sketch | None:
        """The points on far fewer axes, if that changes distances by less than float32 sees."""
        return None if self.cityblock else principal_sketch(self.points)

    def distances_from(self, indices: Indices) -> Floats:
        return self._measure(self.points[indices])

    def pairs_within(self, distance: float) -> Indices:
        norm = 1 if self.cityblock else 2
        return KDTree(self.points).query_pairs(distance, p=norm, output_type="ndarray")

    def central_points(self, count: int) -> Indices:
        return np.argpartition(self._radii, min(count, self.n) - 1)[:count]

    def subset(self, indices: Indices) -> Self:
        return replace(self, point_of_row=np.arange(len(indices)), points=self.points[indices])

    @cached_property
    def _radii(self) -> Floats:
        sample = self.points[:: max(1, self.n // 4096)]
        radii: Floats = self._measure(sample.mean(axis=0, keepdims=True))[0]
        return radii

    def _measure(self, origins: Floats) -> Floats:
        metric = "cityblock" if self.cityblock else "euclidean"
        return np.asarray(cdist(origins, self.points, metric))  # type: ignore[call-overload]


@dataclass(frozen=True, eq=False)
class MatrixSpace(Space):
    """A stored, symmetric matrix of distances."""

    distances: Floats

    @property
    def n(self) -> int:
        return len(self.distances)

    @cached_property
    def diameter(self) -> float:
        return float(self.distances.max(where=np.isfinite(self.distances), initial=0.0))

    @property
    def energy_bound(self) -> float:
        return math.inf

    def distances_from(self, indices: Indices) -> Floats:
        return self.distances[indices]

    def pairs_within(self, distance: float) -> Indices:
        return np.argwhere(np.triu(self.distances <= distance, k=1))

    def central_points(self, count: int) -> Indices:
        finite = np.isfinite(self.distances)
        return np.lexsort((self.distances.sum(axis=1, where=finite), -finite.sum(axis=1)))[:count]

    def subset(self, indices: Indices) -> Self:
        distances = self.distances[np.ix_(indices, indices)]
        return replace(self, point_of_row=np.arange(len(indices)), distances=distances)

    @cached_property
    def components(self) -> list[Indices]:
        """The groups of points that chains of finite distances join."""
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

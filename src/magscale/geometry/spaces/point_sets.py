"""A space that is given by coordinates."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from magscale import _native
from magscale.arrays import Floats, Indices
from magscale.geometry.metrics import NativeMetric
from magscale.geometry.metrics.pairwise import LEAST_TILED_WORK, euclidean_matrix
from magscale.geometry.spaces.base import FiniteSpace, Singular
from magscale.geometry.spaces.distance_matrices import DistanceMatrix
from magscale.geometry.spaces.projection import Projection, principal_projection
from magscale.lazy import cached_property

# The most that the projection may change an entry of the kernel, for the closest pair and at worst.
_PROJECTION_ERROR = 3e-5
_CENTRE_SAMPLED = 4096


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

    @property
    def has_gpu_kernel(self) -> bool:
        return self.metric.has_gpu_kernel

    @property
    def far_field_dimension(self) -> int | None:
        return self.metric.far_field_dimension(self.points.shape[1])

    @property
    def singular(self) -> Singular:
        # The 1-norm is a sum over the axes, so the corners of a rectangle have dependent distances.
        return Singular.WITH_TIES if self.metric.norm == 1 else Singular.NEVER

    def vectors(self, norm: int | None = None) -> Floats | None:
        return self.points if norm in (None, self.metric.norm) else None

    def _distances_of_pairs(self, first: Indices, second: Indices) -> Floats:
        differences = self.points[first] - self.points[second]
        return np.asarray(np.linalg.norm(differences, self.metric.norm, axis=1))

    def distances_between(
        self, rows: Indices | None, columns: Indices | None, threads: int
    ) -> Floats:
        origins, points = self.as_targets(rows), self.as_targets(columns)
        if origins.size * len(points) < LEAST_TILED_WORK:
            return self.metric.distances(origins, points)
        if rows is columns and self.metric.norm == 2:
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
        return principal_projection(self.points) if self.metric.norm == 2 else None

    def distances_from(self, indices: Indices) -> Floats:
        return self.metric.distances(self.points[indices], self.points)

    def stored(self, threads: int) -> DistanceMatrix:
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

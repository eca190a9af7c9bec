"""The metrics of the native product. Each names its formula in native/kernels/metrics.h."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from magscale.arrays import Floats
from magscale.geometry.metrics.base import NativeMetric
from magscale.geometry.metrics.directions import unit_rows


class Euclidean(NativeMetric):
    name = kernel = "euclidean"
    norm = 2

    def far_field_dimension(self, columns: int) -> int | None:
        return max(columns, 2) if columns <= 3 else None

    def distances(self, origins: Floats, points: Floats) -> Floats:
        return cdist(origins, points)

    def energy_bound(self, points: Floats, diameter: float) -> float:
        ball = math.sqrt(2 * math.pi * points.shape[1]) * diameter / 2
        return min(_box_energy(points), ball / 2)


class Cityblock(NativeMetric):
    name = kernel = "cityblock"
    norm = 1

    def distances(self, origins: Floats, points: Floats) -> Floats:
        return cdist(origins, points, "cityblock")

    def energy_bound(self, points: Floats, diameter: float) -> float:
        return _box_energy(points)


class Chord(Euclidean):
    """The Euclidean distance between rows scaled to unit length."""

    name = "chord"
    measures_angles = True

    def coordinates(self, rows: Floats) -> Floats:
        return unit_rows(rows, self.name)


def _box_energy(points: Floats) -> float:
    # Magnitude is at most exp(t V / 2), with V the first intrinsic volume of any convex body
    # around the points (Meckes 2020). For a box, V is the sum of its sides.
    return float(np.ptp(points, axis=0).sum()) / 2


NATIVE_METRICS = (Euclidean(), Cityblock(), Chord())

"""The metrics of the native product. Each names its formula in native/kernels/metrics.h."""

import math

from magscale.arrays import Floats
from magscale.geometry.metrics.base import NativeMetric
from magscale.geometry.metrics.directions import unit_rows


class Euclidean(NativeMetric):
    name = "euclidean"
    kernel = "euclidean"
    norm = 2

    def far_field_dimension(self, columns: int) -> int | None:
        return max(columns, 2) if columns <= 3 else None

    def energy_bound(self, points: Floats, diameter: float) -> float:
        ball = math.sqrt(2 * math.pi * points.shape[1]) * diameter / 2
        return min(super().energy_bound(points, diameter), ball / 2)


class Cityblock(NativeMetric):
    name = kernel = "cityblock"
    norm = 1


class Chord(Euclidean):
    """The Euclidean distance between rows scaled to unit length."""

    name = "chord"
    measures_angles = True

    def coordinates(self, rows: Floats) -> Floats:
        return unit_rows(rows, self.name)


NATIVE_METRICS = (Euclidean(), Cityblock(), Chord())

"""What the rest of the library may ask of a metric."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from numpy.typing import ArrayLike

from magscale.arrays import Floats, Indices
from magscale.geometry.copies.matrix_rounding import MatrixRounding


class Metric(ABC):
    """A way of measuring distances, under the `name` that users pass."""

    name: str
    matrix_free: bool
    """Whether the native product measures distances as it goes, so that no matrix is stored."""
    takes_points = True
    """Whether each row describes its point alone, and not its relation to the other rows."""
    takes_distances = False
    """Whether the data holds the distances themselves."""


class NativeMetric(Metric):
    """A metric of negative type that the native product computes from coordinates."""

    matrix_free = True
    kernel: str
    """Its name in native/kernels/metrics.h."""
    norm: int
    """The p for which it is the p-norm of the difference of two points' coordinates."""
    rotation_invariant = False
    """Whether principal axes keep its distances."""
    separable = False
    """Whether it is a sum over the axes. Z on a grid is then a Kronecker product, and the distances
    of points with tied coordinates are often a singular matrix."""

    def coordinates(self, rows: Floats) -> Floats:
        """The points that the kernel measures, given a user's finite rows."""
        return rows

    @abstractmethod
    def distances(self, origins: Floats, points: Floats) -> Floats:
        """A row of distances to `points` for each of `origins`."""

    @abstractmethod
    def energy_bound(self, points: Floats, diameter: float) -> float:
        """An upper bound on `(1 - 1 / magnitude) / t` at every scale."""


class GreatCircle(Metric):
    """The angle between places that are given by latitude and longitude."""

    name = "great_circle"
    matrix_free = True


class Similarity(Metric):
    """The data is Z at scale 1."""

    name = "similarity"
    matrix_free = False
    takes_points = False


@dataclass(frozen=True, eq=False)
class MeasuredRows:
    """Checked distances between the rows `row_numbers`, of which every other row is a copy."""

    distances: Floats
    row_numbers: Indices
    point_of_row: Indices
    dimension: int | None
    copies: Indices | None = None
    """The groups of those rows that only rounding has parted, if the metric can tell."""
    rounding: MatrixRounding | None = None
    """That of a user's matrix, from before it was made symmetric."""
    negative_type: bool = False
    """Whether the formula is known to make Z definite at every scale."""


class StoredMetric(Metric):
    """A metric whose distances are all computed once, and kept."""

    matrix_free = False

    @abstractmethod
    def measure(self, data: ArrayLike, merge: float | None, threads: int) -> MeasuredRows:
        """Check `data`, and return its distances in a new matrix. `merge` is the user's option."""

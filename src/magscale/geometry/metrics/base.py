"""What the rest of the library may ask of a metric."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from magscale.arrays import Floats, Indices
from magscale.geometry.copies.matrix_rounding import MatrixRounding


class Metric(ABC):
    """A way of measuring distances, under the `name` that users pass."""

    name: str
    matrix_free: bool = False
    """Whether the native product measures distances as it goes, so that no matrix is stored."""
    holds: Literal["coordinates", "places", "distances", "similarities", "edges"] = "coordinates"
    """What the data holds under this metric."""
    takes_lengths: bool = False
    """Whether an edge's number is a length, and not a conductance or a strength."""
    depends_on_units: bool = False
    """Whether the columns' units change the distances, so that standardizing them makes sense."""
    measures_angles: bool = False
    """Whether it compares the rows' directions, so that it depends on the columns' means too."""
    ignores_units: bool = False
    """Whether its formula divides the columns' units out."""
    is_fitted: bool = False
    """Whether its formula holds estimates from all the rows, such as their variances."""
    compares_bits: bool = False
    """Whether it suits rows of 0 and 1, so that a file's fingerprints are the points."""
    has_gpu_kernel: bool = False
    """Whether its products can run on a GPU."""
    differentiable: bool = False
    """Whether magnitude has a gradient in the coordinates."""

    @property
    def takes_points(self) -> bool:
        """Whether each row describes its point alone, and not its relation to the other rows."""
        return self.holds in ("coordinates", "places")

    @property
    def takes_distances(self) -> bool:
        """Whether the data holds the distances themselves."""
        return self.holds == "distances"

    @property
    def why_not_standardized(self) -> str | None:
        """A clause on why the columns cannot be standardized, or None if they can."""
        if self.depends_on_units:
            return None
        if not self.takes_points:
            return "whose input is a matrix of pairs and has no coordinates"
        if self.ignores_units:
            return "which already ignores the units of the columns"
        if self.holds == "places":
            return "which needs latitude and longitude in degrees"
        return "which needs counts, categories or bits as they are"

    def needs_matrix(self, *, binary: bool, sparse: bool) -> bool:
        """Whether solving such data stores an n by n matrix. `binary` data has only 0 and 1."""
        return not self.matrix_free

    def far_field_dimension(self, columns: int) -> int | None:
        """The dimension of the far field of dense rows this wide, or None if they have none."""
        return None

    def has_far_field(self, columns: int) -> bool:
        """Whether products on many dense rows this wide can take linear time."""
        return self.far_field_dimension(columns) is not None


class NativeMetric(Metric):
    """A metric of negative type that the native product computes from coordinates."""

    matrix_free = depends_on_units = has_gpu_kernel = differentiable = True
    kernel: Literal["euclidean", "cityblock"]
    """Its name in native/kernels/metrics.h, and in SciPy."""
    norm: int
    """The p for which it is the p-norm of the difference of two points' coordinates."""

    def coordinates(self, rows: Floats) -> Floats:
        """The points that the kernel measures, given a user's finite rows."""
        return rows

    def distances(self, origins: Floats, points: Floats) -> Floats:
        """A row of distances to `points` for each of `origins`."""
        return cdist(origins, points, self.kernel)

    def energy_bound(self, points: Floats, diameter: float) -> float:
        """An upper bound on `(1 - 1 / magnitude) / t` at every scale."""
        # Magnitude is at most exp(t V / 2), with V the first intrinsic volume of any convex body
        # around the points (Meckes 2020). For a box, V is the sum of its sides.
        return float(np.ptp(points, axis=0).sum()) / 2


class GreatCircle(Metric):
    """The angle between places that are given by latitude and longitude."""

    name = "great_circle"
    matrix_free = True
    holds = "places"

    def far_field_dimension(self, columns: int) -> int:
        return 3


class Similarity(Metric):
    """The data is Z at scale 1."""

    name = "similarity"
    holds = "similarities"

    def needs_matrix(self, *, binary: bool, sparse: bool) -> bool:
        return not sparse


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

    @abstractmethod
    def measure(self, data: ArrayLike, merge: float | None, threads: int) -> MeasuredRows:
        """Check `data`, and return its distances in a new matrix. `merge` is the user's option."""

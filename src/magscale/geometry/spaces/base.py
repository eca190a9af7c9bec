"""What the rest of the library may ask of a finite metric space."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np

from magscale.arrays import Floats, Indices
from magscale.geometry.spaces.caches import Caches
from magscale.geometry.spaces.clouds import Rows
from magscale.lazy import cached_property

Built = TypeVar("Built")

# In a space's units. Its square does not overflow, and nothing so far away is similar to anything.
FARTHEST = 1e150
_PAIRS_SAMPLED = 256


class Singular(Enum):
    """When a space's matrix of distances is singular, so that small scales need a factorisation."""

    NEVER = auto()
    WITH_TIES = auto()
    """Only if coordinates are tied."""
    OFTEN = auto()
    BY_RANK = auto()
    """Once there are more points than columns, whose number bounds its rank."""
    UNKNOWN = auto()


@dataclass(frozen=True, eq=False)
class FiniteSpace(ABC):
    """Distinct points, with distances in multiples of `unit`.

    `unit` is a power of two near the space's width, so dividing by it is exact and nothing
    overflows. Every layer below `api` works in these units: a user's scale `t` is
    `t * unit` there.

    The defaults describe finite distances of negative type that are measured as they are needed.
    """

    point_of_row: Indices
    unit: float
    dimension: int | None
    caches: Caches = field(default_factory=Caches, init=False, repr=False)

    is_stored: ClassVar[bool] = False
    """Whether it holds a value for each pair of points, and measures nothing."""
    is_spherical: ClassVar[bool] = False
    """Whether its `coordinates` are unit vectors, and its distances the arcs between them."""
    has_sparse_rows: ClassVar[bool] = False
    """Whether it measures rows that it keeps sparse, so that new rows may stay sparse too."""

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

    def distances_from(self, indices: Indices) -> Floats:
        """A row of distances to all points for each index."""
        return self.distances_between(indices, None, threads=1)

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

    def targets_of(self, data: Any) -> Rows | None:
        """A user's new rows as the targets of a product, or None if they have no such form."""
        return None

    def coordinates(self, projected: bool) -> Floats | None:
        """Those rows, if they are coordinates. Only then can far tiles be skipped."""
        return None

    def vectors(self, norm: int | None = None) -> Floats | None:
        """The points, if a distance is the p-norm of a difference, for this p or for any."""
        return None

    def cost_in_axes(self, projected: bool) -> int:
        """The dimension in which a Euclidean distance takes as long to measure; 0 if stored."""
        coordinates = self.coordinates(projected)
        return 0 if coordinates is None else int(coordinates.shape[1])

    def _distances_of_pairs(self, first: Indices, second: Indices) -> Floats:
        return self.distances_between(first, second, threads=1).diagonal()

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
    def has_gpu_kernel(self) -> bool:
        return False

    @property
    def far_field_dimension(self) -> int | None:
        """The dimension of the far field on its `coordinates`, or None if it has none."""
        return None

    @property
    def singular(self) -> Singular:
        return Singular.NEVER

    @property
    def is_known_negative_type(self) -> bool:
        """Whether Z is definite at every positive scale, by the metric's formula alone."""
        return True

    def is_negative_type(self, threads: int) -> bool:
        """The same, by a test if need be. False if some distance is infinite."""
        return self.is_known_negative_type

    @property
    def is_finite(self) -> bool:
        """Whether every distance is known to be."""
        return True

    @property
    def components(self) -> list[Indices]:
        """The groups of points that chains of finite distances join."""
        return [np.arange(self.n)]

    @property
    def connected_parts(self) -> int:
        """The magnitude at scale 0. It is 1, unless infinite distances split the space."""
        return 1 if self.is_finite else len(self.components)

    def all_distances(self, threads: int) -> Floats:
        """The whole matrix, which is kept and must not be changed."""
        return self.cached("distances", lambda: self.distances_between(None, None, threads))

    def stored(self, threads: int) -> "FiniteSpace":
        """The same space as a kept matrix, if it is one of `vectors`."""
        return self

    def directed_distances(self, rows: Indices, columns: Indices, threads: int) -> Floats:
        """A block of `-log Z` at scale 1, even if Z is asymmetric and so has no distances."""
        return self.distances_between(rows, columns, threads)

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

    def to_rows(self, values: Floats) -> Floats:
        """One value for each input row: copies of a point share its value equally."""
        if len(values) == len(self.point_of_row):
            return values[self.point_of_row]
        shared: Floats = values / np.bincount(self.point_of_row)
        return shared[self.point_of_row]

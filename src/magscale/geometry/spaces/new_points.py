"""Points that are not in a space, measured as the space's own points were."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from magscale.arrays import EPSILON, Floats, row_blocks, slices
from magscale.errors import InputError
from magscale.geometry.copies.identical import first_copies
from magscale.geometry.copies.rounding import NEAR_ONE
from magscale.geometry.metrics import Metric
from magscale.geometry.metrics.stored import BitMetric, ScipyMetric
from magscale.geometry.spaces import PointSet
from magscale.geometry.spaces.base import FARTHEST
from magscale.geometry.spaces.bit_rows import packed_bits
from magscale.geometry.spaces.clouds import Rows, cloud_of
from magscale.geometry.spaces.similarities import distances_of
from magscale.geometry.spaces.sphere import as_places, unit_vectors
from magscale.messages import DATA, Option, Position, compose

# The most by which cancelling takes a distance of 0 below it.
_CANCELLED = 64 * EPSILON
_ENTRIES_IN_BLOCK = 1 << 17


def require_new_points(metric: Metric) -> None:
    """Refuse a metric that cannot measure from a further row to the rows of a space."""
    if metric.holds == "edges":
        text = (
            "With {} the distances depend on the whole data, so a further row has none. Compute "
            "the distances among all points, and pass their blocks with {metric=precomputed}."
        )
        raise InputError(compose(text, Option("metric", metric.name)))


@dataclass(frozen=True, eq=False)
class Embedding:
    """A point set, and what it takes to put other rows into its coordinates.

    A point set has left out the columns in which its rows all agree, and new rows may differ
    there. One more axis, on which `space` is at 0, holds the length of that difference.
    """

    space: PointSet
    varying: np.ndarray[tuple[int, ...], np.dtype[np.bool_]] | None
    constants: Floats

    @classmethod
    def of(cls, space: PointSet, rows: Floats) -> "Embedding":
        """`rows` are those that `space` was built from."""
        first = space.metric.coordinates(rows[:1])[0]
        if space.points.shape[1] == len(first) and space.n > 1:
            return cls(space, None, np.empty(0))
        coordinates = space.metric.coordinates(rows)
        varying = coordinates.max(axis=0) * 0.5 - coordinates.min(axis=0) * 0.5 > 0
        points = space.points if varying.any() else space.points[:, :0]
        widened = replace(space, points=np.column_stack([points, np.zeros(space.n)]))
        return cls(widened, varying, coordinates[0, ~varying])

    def targets(self, rows: Floats) -> Floats:
        """Finite rows with the columns of the data, as the targets of a product on `space`."""
        coordinates = self.space.metric.coordinates(rows)
        with np.errstate(over="ignore"):
            if self.varying is None:
                return self._in_units(coordinates)
            offsets = self._in_units(coordinates[:, ~self.varying] - self.constants)
            lengths = np.linalg.norm(offsets, self.space.metric.norm, axis=1)
            return np.column_stack([self._in_units(coordinates[:, self.varying]), lengths])

    def _in_units(self, coordinates: Floats) -> Floats:
        scaled = np.divide(coordinates, self.space.unit, order="C")
        return scaled.clip(-FARTHEST, FARTHEST, out=scaled)


def distance_blocks(
    metric: Metric, known: Floats | None, new: Floats
) -> Iterator[tuple[slice, Floats]]:
    """Some of the `new` rows at a time, with their distances to every `known` row.

    Whatever the metric estimates from data, such as variances, comes from `known` alone. For a
    given matrix `known` is None, and `new` holds the distances or the similarities.
    """
    if known is None:
        for rows in row_blocks(*new.shape):
            yield rows, _given_distances(metric, new[rows], rows.start)
        return
    if metric.holds == "places":
        yield from native_blocks(unit_vectors(known), unit_vectors(as_places(new)), metric.name, 1)
        return
    if isinstance(metric, BitMetric):
        known_bits, new_bits = packed_bits(known), packed_bits(new)
        if known_bits is not None and new_bits is not None:
            divisor = known.shape[1] if metric.name == "hamming" else 1
            yield from native_blocks(known_bits, new_bits, metric.kernel, divisor)
            return
    assert isinstance(metric, ScipyMetric)
    estimates, firsts = metric.estimates(known), first_copies(np.vstack([known, new]))
    for rows in row_blocks(len(new), len(known)):
        with np.errstate(all="ignore"):  # what goes wrong is named below
            block: Floats = cdist(new[rows], known, metric.name, **estimates)  # type: ignore[call-overload]
            if metric.name == "jensenshannon":
                # Between distributions, NaN is the root of a 0 that was rounded downwards.
                valid = (new[rows].min(axis=1) >= 0) & (new[rows].sum(axis=1) > 0)
                block[np.isnan(block) & valid[:, None]] = 0.0
        block[(block > -_CANCELLED) & (block < 0)] = 0.0
        # Some formulas do not give 0 from a row to itself.
        block[firsts[len(known) :][rows, None] == firsts[: len(known)]] = 0.0
        if not (block.min() >= 0 and block.max() < np.inf):
            i, j = np.argwhere(~(np.isfinite(block) & (block >= 0)))[0]
            text = (
                "The {} distance from {} of {} to a known point is {}: it is not defined for {}. "
                "Mend or drop that row, or choose another metric."
            )
            place = Position(rows.start + i)
            parts = compose(text, metric.name, place, DATA, block[i, j], metric.undefined_for)
            raise InputError(parts, kind="undefined distance")
        yield rows, block


def native_blocks(
    known: Rows, new: Rows, kernel: str, divisor: int
) -> Iterator[tuple[slice, Floats]]:
    cloud, n = cloud_of(known, kernel), known.shape[0]
    for rows in slices(new.shape[0], max(cloud.tile_size, _ENTRIES_IN_BLOCK // n)):
        targets = new[rows]
        block = np.empty((targets.shape[0], n))
        cloud.measure(cloud_of(targets, kernel), block, 1)
        block /= divisor
        yield rows, block


def _given_distances(metric: Metric, block: Floats, first_row: int) -> Floats:
    valid, rule = block >= 0, "Distances are 0 or more, and infinity where nothing connects."
    if similar := metric.holds == "similarities":
        valid, rule = valid & (block <= 1 + NEAR_ONE), "A similarity lies between 0 and 1."
    if not valid.all():
        i, j = np.argwhere(~valid)[0]
        parts = compose("{} has {} in {}. {}", DATA, block[i, j], Position(first_row + i, j), rule)
        raise InputError(parts, kind="not a distance")
    return distances_of(np.minimum(block, 1.0)) if similar else block

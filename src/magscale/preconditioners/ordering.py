"""The order in which Vecchia's factor conditions the points, and on how many neighbours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from magscale import _native
from magscale.arrays import Floats, Indices
from magscale.geometry import FiniteSpace
from magscale.geometry.spaces.sphere import sphere_energy
from magscale.operators.far_field.costs import distance_sample
from magscale.operators.system import System

MOST_NEIGHBOURS, _FEWEST_NEIGHBOURS = 30, 14
_SAMPLED_ROWS = 32
# If a neighbourhood's radius exceeds this share of the typical distance, the points fill so many
# dimensions that a coarse-to-fine order has no fine levels to exploit.
_WIDE_NEIGHBOURHOOD = 0.35
# Beyond this share, the farther half of the neighbours are hardly nearer than any other points.
# They save no CG steps, so fewer neighbours are used.
_VERY_WIDE_NEIGHBOURHOOD = 0.62
# For smooth weights: the neighbours in a solid, the weight of the trend, and the ratio of
# the spacings of two successive levels of the order.
_SOLID_NEIGHBOURS, _TREND, _LEVEL_RATIO = 64, 1.5, 1.4
# From so few neighbours, the estimate is about 2.4 for a surface and 3.4 for a solid.
_NEIGHBOURS_SAMPLED, _LEAST_SOLID_DIMENSION = 12, 2.8
# Weights count as smooth if the rows of Z sum to more than this on average. A factor that is made
# for them pays sooner in a solid, where the plain one needs more steps.
_SMOOTH_ROW_SUM, _SOLID_SMOOTH_ROW_SUM = 300, 50
# Below this scale, places around the globe depend on those near their antipodes too.
_ANTIPODAL_SCALE = 0.3


@dataclass(frozen=True, eq=False)
class Conditioning:
    order: Indices
    neighbours: int
    trend: float = 0.0
    """The weight of a linear trend in each neighbourhood's covariance."""
    coordinates: Floats | None = None
    """If given, neighbours are those that are near in these, and not in the space itself."""
    energy: Callable[[float], float] | None = None
    """If given, the level at each scale, in place of the system's own."""

    def level(self, system: System) -> float | None:
        return self.energy(system.scale) if system.level and self.energy else system.level


Pattern = Callable[[FiniteSpace, int], Conditioning]


def far_field_pattern(space: FiniteSpace, scale: float) -> Pattern:
    """For so many points in a far field that the factor has no low-rank smooth part."""
    if space.is_spherical and scale < _ANTIPODAL_SCALE and space.diameter > 3:
        return antipodal_conditioning
    least = _SOLID_SMOOTH_ROW_SUM if _is_solid(space) else _SMOOTH_ROW_SUM
    smooth = distance_sample(space).row_sum(scale) > least
    return smooth_conditioning if smooth else choose_conditioning


def choose_conditioning(space: FiniteSpace, threads: int) -> Conditioning:
    """Order the points from coarse to fine, or from the outside inwards in many dimensions.

    In many dimensions, an inner point is predicted well by those around it, but no points predict
    an outer one. At small scales the inward order saves about a third of the CG steps.
    """
    # Estimate the distance to the k-th neighbour by that to the nearest among every k-th point.
    radius = np.median(_sampled_distances(space, threads).min(axis=1))
    if radius <= _WIDE_NEIGHBOURHOOD * space.typical_distance:
        return Conditioning(_coarse_to_fine(space.n), MOST_NEIGHBOURS)
    very_wide = radius > _VERY_WIDE_NEIGHBOURHOOD * space.typical_distance
    inwards = np.argsort(-space.outwardness, kind="stable")
    return Conditioning(inwards, _FEWEST_NEIGHBOURS if very_wide else MOST_NEIGHBOURS)


def smooth_conditioning(space: FiniteSpace, threads: int) -> Conditioning:
    """For many points in up to three dimensions, at scales far below their spacing.

    There the small errors that the rows of the factor make in a smooth vector add up. A trend
    makes each row almost exact for linear functions. Ordering the points by their distance from
    those before them, and not by count, gives the points of sparse regions neighbours on all sides.
    """
    points = space.coordinates(projected=False)
    assert points is not None
    order = _by_spacing(points, threads)
    # The trend's inner products are taken from distances, and those from arcs are not definite.
    trend = 0.0 if space.is_spherical else _TREND
    return Conditioning(order, _SOLID_NEIGHBOURS if _is_solid(space) else MOST_NEIGHBOURS, trend)


def antipodal_conditioning(space: FiniteSpace, threads: int) -> Conditioning:
    """For many places near scale 0, where one's distances almost fix those of its antipode.

    So the neighbours are sought among the products of the coordinates, which antipodes share.
    """
    places = space.coordinates(projected=False)
    assert places is not None
    first, second = np.triu_indices(3)
    products = np.ascontiguousarray(places[:, first] * places[:, second])
    products[:, first != second] *= np.sqrt(2)
    order = _by_spacing(products, threads)
    # With a constant left in the matrix, each row would have to cancel that on both sides of the
    # globe, and so could not weigh one side against the other.
    return Conditioning(order, _SOLID_NEIGHBOURS, coordinates=products, energy=sphere_energy)


def _is_solid(space: FiniteSpace) -> bool:
    """Whether the points fill three dimensions, by how fast their neighbours recede."""

    def estimate() -> bool:
        # Each sampled row is next to a sampled column, which says nothing of the dimension.
        nearest = np.sort(_sampled_distances(space, threads=1), axis=1)[:, 1:_NEIGHBOURS_SAMPLED]
        with np.errstate(divide="ignore", invalid="ignore"):
            inverse_dimensions = np.log(nearest[:, -1:] / nearest[:, :-1]).mean(axis=1)
        return bool(np.median(inverse_dimensions) < 1 / _LEAST_SOLID_DIMENSION)

    return space.dimension == 3 and space.cached("solid", estimate)


def _sampled_distances(space: FiniteSpace, threads: int) -> Floats:
    """From a few points to every `MOST_NEIGHBOURS`-th."""
    stride = MOST_NEIGHBOURS
    rows = np.linspace(0, space.n // stride, _SAMPLED_ROWS, endpoint=False).astype(np.intp)
    rows, columns = np.minimum(rows * stride + 1, space.n - 1), np.arange(0, space.n, stride)
    return space.distances_between(rows, columns, threads)


def _by_spacing(points: Floats, threads: int) -> Indices:
    """By falling distance from the nearest point before each in the coarse-to-fine order."""
    by_count, nearest = _coarse_to_fine(len(points)), np.empty((len(points), 1), dtype=np.int32)
    _native.nearest_predecessors(points, "euclidean", by_count, nearest, threads, (0, 1))
    spacings = np.linalg.norm(points - points[nearest[:, 0]], axis=1)
    spacings[by_count[0]] = np.inf
    with np.errstate(divide="ignore"):
        levels = np.floor(np.log(spacings) / np.log(_LEVEL_RATIO))
    return np.argsort(-levels, kind="stable")  # within a level, nearby points stay together


def _coarse_to_fine(n: int) -> Indices:
    """Every 2^k-th point for falling k. In k-d tree order each such level is spread evenly."""
    strides = [1 << k for k in reversed(range(max(n - 1, 1).bit_length()))]
    return np.concatenate([np.arange(1), *(np.arange(s, n, 2 * s) for s in strides)])

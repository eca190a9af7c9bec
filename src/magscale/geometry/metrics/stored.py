"""The metrics that are stored as a matrix: SciPy's, and the user's own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from magscale.arrays import EPSILON, Floats, Indices
from magscale.errors import InputError
from magscale.geometry.checks.arrays import as_points, warn_of_packed_bits, warn_unless_binary
from magscale.geometry.checks.distances import as_distances, require_matrix_memory
from magscale.geometry.copies.distances import links_within
from magscale.geometry.copies.groups import Links, join, members_of
from magscale.geometry.copies.identical import first_copies
from magscale.geometry.copies.points import ISOLATION, rounding_groups, suspect_rows
from magscale.geometry.metrics import formulas
from magscale.geometry.metrics.base import MeasuredRows, StoredMetric
from magscale.geometry.metrics.directions import unit_rows
from magscale.messages import DATA, Position, compose


class Precomputed(StoredMetric):
    name = "precomputed"
    holds = "distances"

    def measure(self, data: ArrayLike, merge: float | None, threads: int) -> MeasuredRows:
        distances, rounding = as_distances(data, merge)
        every = np.arange(len(distances))
        return MeasuredRows(distances, every, every, None, rounding=rounding)


@dataclass
class ScipyMetric(StoredMetric):
    """A metric of `pdist`, with its defaults."""

    name: str
    formula: formulas.Formula | None = None
    """By default SciPy's own."""
    binary: bool = False
    """Whether it is meant for 0 and 1."""
    on_directions: bool = False
    """Whether the formula takes the rows scaled to unit length."""
    negative_type: bool = False
    """Whether it is so on any rows, as a Euclidean distance and its square are."""
    undefined_for: str = "such values"
    noise: float = 0.0
    """The most that rounding leaves of a distance of 0."""
    estimates: Callable[[Floats], dict[str, Floats]] = lambda known: {}
    """What SciPy would otherwise estimate from the known and the new rows together."""
    depends_on_units: bool = False
    measures_angles: bool = False
    ignores_units: bool = False
    is_fitted: bool = False

    def __post_init__(self) -> None:
        self.compares_bits = self.binary or isinstance(self, BitMetric)

    # A pickled `Space` gets today's entry of the table, whatever fields its release knew.
    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(vars(next(m for m in STORED_METRICS if m.name == state["name"])))

    def measure(self, data: ArrayLike, merge: float | None, threads: int) -> MeasuredRows:
        given = as_points(data)
        packed = (self.binary or isinstance(self, BitMetric)) and warn_of_packed_bits(given)
        rows = unit_rows(given, self.name) if self.on_directions else given
        distinct, point_of_row = np.unique(first_copies(rows), return_inverse=True)
        require_matrix_memory(len(distinct))
        points = np.ascontiguousarray(rows if len(distinct) == len(rows) else rows[distinct])
        distances, copies = self._distances(points, rows, distinct, threads), None
        if self.binary and not packed and len(distinct) > 1:
            warn_unless_binary(rows, self.name)
        if merge is None:
            links = self._rounding_links(points, distances, None if rows is given else given)
            copies = join(len(distinct), links)
        return MeasuredRows(
            distances,
            distinct,
            point_of_row,
            rows.shape[1],
            copies,
            negative_type=self.negative_type,
        )

    def _rounding_links(
        self, rows: Floats, distances: Floats, source: Floats | None
    ) -> Iterator[Links]:
        if self.noise:
            yield from links_within(distances, self.noise)
        if len(suspects := suspect_rows(rows, np.abs(rows).max(axis=0), 1.0, source)):
            for members in members_of(rounding_groups(rows, suspects, source)):
                # Some metrics, such as canberra, make much of the least difference.
                row = distances[members[0]]
                outside = np.delete(row, members).min(initial=np.inf)
                if ISOLATION * row[members].max() <= outside:
                    yield members[:-1], members[1:]

    def _distances(self, points: Floats, rows: Floats, distinct: Indices, threads: int) -> Floats:
        if len(distinct) == 1:
            return np.zeros((1, 1))
        with np.errstate(all="ignore"):  # what goes wrong is named below
            distances = (self.formula or formulas.pair_by_pair(self.name))(points, rows, threads)
        if not (distances.min() >= 0 and distances.max() < np.inf):
            i, j = divmod(int((np.isfinite(distances) & (distances >= 0)).argmin()), len(distinct))
            pair = Position(distinct[i], other_row=distinct[j])
            text = (
                "The {} distance between {} of {} is {}: it is not defined for {}. Mend or drop "
                "the row at fault, or choose another metric."
            )
            parts = compose(text, self.name, pair, DATA, distances[i, j], self.undefined_for)
            raise InputError(parts, kind="undefined distance")
        return distances


@dataclass(kw_only=True)
class BitMetric(ScipyMetric):
    """One that the native product computes on rows of 0 and 1. Only other rows are stored."""

    kernel: str
    matrix_free = True

    def needs_matrix(self, *, binary: bool, sparse: bool) -> bool:
        # A metric that is meant for 0 and 1 counts any stored entry as 1.
        return not (binary or (sparse and self.binary))


def _counted(name: str, of_counts: formulas.OfCounts) -> ScipyMetric:
    formula = formulas.from_counts(name, of_counts)
    return ScipyMetric(name, formula, binary=True, undefined_for="values other than 0 and 1")


STORED_METRICS: tuple[StoredMetric, ...] = (
    ScipyMetric("braycurtis", undefined_for="two rows that sum to zeros"),
    ScipyMetric("canberra", ignores_units=True),
    ScipyMetric("chebyshev", depends_on_units=True),
    ScipyMetric(
        "correlation",
        formulas.correlation,
        undefined_for="a constant row",
        noise=64 * EPSILON,
        negative_type=True,
        depends_on_units=True,
        measures_angles=True,
    ),
    ScipyMetric(
        "cosine",
        formulas.cosine,
        on_directions=True,
        negative_type=True,
        depends_on_units=True,
        measures_angles=True,
    ),
    _counted("dice", formulas.dice),
    BitMetric("hamming", kernel="cityblock", negative_type=True),
    BitMetric("jaccard", kernel="jaccard", binary=True),
    ScipyMetric(
        "jensenshannon",
        formulas.jensenshannon,
        undefined_for="a negative value or a row of zeros",
        noise=(16 * EPSILON) ** 0.5,
    ),
    ScipyMetric(
        "mahalanobis",
        formulas.mahalanobis,
        estimates=formulas.inverse_covariance,
        is_fitted=True,
        negative_type=True,
        ignores_units=True,
    ),
    ScipyMetric("minkowski", formulas.minkowski, negative_type=True, depends_on_units=True),
    _counted("rogerstanimoto", formulas.rogerstanimoto),
    _counted("russellrao", formulas.russellrao),
    ScipyMetric(
        "seuclidean",
        formulas.seuclidean,
        estimates=formulas.variances,
        is_fitted=True,
        negative_type=True,
        ignores_units=True,
    ),
    _counted("sokalsneath", formulas.sokalsneath),
    ScipyMetric("sqeuclidean", formulas.sqeuclidean, negative_type=True, depends_on_units=True),
    _counted("yule", formulas.yule),
    Precomputed(),
)

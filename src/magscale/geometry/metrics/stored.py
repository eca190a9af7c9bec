"""The metrics that are stored as a matrix: SciPy's, and the user's own."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist, squareform

from magscale.arrays import EPSILON, Floats, Indices
from magscale.errors import DATA, InputError, Position
from magscale.geometry.checks import as_points
from magscale.geometry.duplicates import first_copies
from magscale.geometry.groups import Links, join, members_of
from magscale.geometry.matrix_checks import as_distances, require_matrix_memory
from magscale.geometry.matrix_copies import links_within
from magscale.geometry.metrics.base import MeasuredRows, StoredMetric
from magscale.geometry.point_copies import ISOLATION, rounding_groups, suspect_rows


class Precomputed(StoredMetric):
    name = "precomputed"
    takes_distances = True

    def measure(self, data: ArrayLike, merge: float | None) -> MeasuredRows:
        distances, rounding = as_distances(data, merge)
        every = np.arange(len(distances))
        return MeasuredRows(distances, every, every, None, rounding=rounding)


@dataclass
class ScipyMetric(StoredMetric):
    """A metric of `pdist`."""

    name: str
    binary: bool = False
    """Whether it is meant for 0 and 1."""
    undefined_for: str = "such values"
    rounding: float = 0.0
    """Distances smaller than this are 0, whatever `merge` is."""
    noise: float = 0.0
    """The most that its formula, by cancelling, leaves of a distance of 0."""
    root_of_zero: Callable[[Floats], bool] = lambda rows: False
    """Whether, between these rows, NaN can only be the root of a 0 that was rounded downwards."""
    fit: Callable[[Floats], dict[str, Floats]] = lambda rows: {}
    """What SciPy would estimate from all the rows, copies included."""

    def measure(self, data: ArrayLike, merge: float | None) -> MeasuredRows:
        rows = as_points(data)
        distinct, point_of_row = np.unique(first_copies(rows), return_inverse=True)
        require_matrix_memory(len(distinct))
        distances, copies = self._distances(rows, distinct), None
        if merge is None:
            copies = join(len(distinct), self._rounding_links(rows[distinct], distances))
        return MeasuredRows(distances, distinct, point_of_row, rows.shape[1], copies)

    def _rounding_links(self, rows: Floats, distances: Floats) -> Iterator[Links]:
        if self.noise:
            yield from links_within(distances, self.noise)
        if len(suspects := suspect_rows(rows, np.abs(rows).max(axis=0), 1.0, None)):
            for members in members_of(rounding_groups(rows, suspects, None)):
                # Some metrics, such as canberra, make much of the least difference.
                row = distances[members[0]]
                outside = np.delete(row, members).min(initial=np.inf)
                if ISOLATION * row[members].max() <= outside:
                    yield members[:-1], members[1:]

    def _distances(self, rows: Floats, distinct: Indices) -> Floats:
        if len(distinct) == 1:
            return np.zeros((1, 1))
        with np.errstate(all="ignore"):  # what goes wrong is named below
            condensed = pdist(rows[distinct], self.name, **self.fit(rows))  # type: ignore[call-overload]
        if self.rounding:
            condensed[np.abs(condensed) < self.rounding] = 0.0
        if self.root_of_zero(rows):
            condensed[np.isnan(condensed)] = 0.0
        distances: Floats = squareform(condensed)
        if not (condensed.min() >= 0 and condensed.max() < np.inf):
            i, j = divmod(int((np.isfinite(distances) & (distances >= 0)).argmin()), len(distinct))
            pair = Position(distinct[i], other_row=distinct[j])
            fault = (
                f" is {distances[i, j]}: it is not defined for {self.undefined_for}. Mend or drop "
                "the row at fault, or choose another metric."
            )
            raise InputError(
                [f"The {self.name} distance between ", pair, " of ", DATA, fault],
                kind="undefined distance",
            )
        if self.binary:
            _warn_unless_binary(rows, self.name)
        return distances


def _warn_unless_binary(rows: Floats, metric: str) -> None:
    other = (rows != 0) & (rows != 1)
    if other.any():
        warnings.warn(
            f"The {metric} distance is meant for 0 and 1, and the data holds "
            f"{rows.flat[other.argmax()]:g}. Turn the values into 0 and 1, or choose another "
            "metric, such as braycurtis for counts.",
            RuntimeWarning,
            stacklevel=2,
        )


def _are_distributions(rows: Floats) -> bool:
    with np.errstate(over="ignore"):
        totals = rows.sum(axis=1)
    return bool(rows.min() >= 0 and totals.min() > 0 and totals.max() < np.inf)


def _variances(rows: Floats) -> dict[str, Floats]:
    constant = np.ptp(rows, axis=0) == 0
    return {"V": np.where(constant, 1.0, rows.var(axis=0, ddof=1))}


def _inverse_covariance(rows: Floats) -> dict[str, Floats]:
    n, dimension = rows.shape
    if n > dimension and np.ptp(rows, axis=0).all():
        correlations = np.atleast_2d(np.corrcoef(rows.T))
        if np.isfinite(correlations).all() and np.linalg.cond(correlations) < 1e13:
            return {"VI": np.linalg.inv(np.atleast_2d(np.cov(rows.T)))}
    raise InputError(
        "metric='mahalanobis' needs an invertible covariance, and that of X is singular. Drop "
        "the columns that are constant or depend on others, and pass more rows than columns."
    )


STORED_METRICS: tuple[StoredMetric, ...] = (
    ScipyMetric("braycurtis", undefined_for="two rows that sum to zeros"),
    ScipyMetric("canberra"),
    ScipyMetric("chebyshev"),
    ScipyMetric(
        "correlation", undefined_for="a constant row", rounding=8 * EPSILON, noise=64 * EPSILON
    ),
    ScipyMetric("dice", binary=True, undefined_for="values other than 0 and 1"),
    ScipyMetric("hamming"),
    ScipyMetric("jaccard", binary=True),
    ScipyMetric(
        "jensenshannon",
        undefined_for="a negative value or a row of zeros",
        noise=(16 * EPSILON) ** 0.5,
        root_of_zero=_are_distributions,
    ),
    ScipyMetric("mahalanobis", fit=_inverse_covariance),
    ScipyMetric("minkowski"),
    ScipyMetric("rogerstanimoto", binary=True),
    ScipyMetric("russellrao", binary=True),
    ScipyMetric("seuclidean", fit=_variances),
    ScipyMetric("sokalsneath", binary=True),
    ScipyMetric("sqeuclidean"),
    ScipyMetric("yule", binary=True),
    Precomputed(),
)

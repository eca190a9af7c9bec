"""SciPy's distances, computed by matrix products where one serves.

Each formula takes the distinct rows, all the rows for what SciPy would estimate from them, and the
number of threads. It returns a square matrix, with NaN where a distance is not defined.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from magscale.arrays import EPSILON, Floats, row_blocks
from magscale.errors import InputError
from magscale.geometry.metrics.pairwise import (
    euclidean_matrix,
    mapped_matrix,
    squared,
    symmetric_matrix,
)
from magscale.messages import DATA, Option, compose

_NO_SPREAD = " cannot learn the columns' spread from one known point."

Formula = Callable[[Floats, Floats, int], Floats]
# From the counts of columns with a 1 in both rows, only the first, only the second, and none.
OfCounts = Callable[[Floats, Floats, Floats, Floats], Floats]

# Float32 counts exactly up to here.
_LARGEST_SINGLE_COUNT = 2**24


def pair_by_pair(name: str) -> Formula:
    """SciPy's own code, on blocks of the matrix."""

    def formula(rows: Floats, every_row: Floats, threads: int) -> Floats:
        return symmetric_matrix(len(rows), lambda i, j: cdist(rows[i], rows[j], name), threads)  # type: ignore[call-overload]

    return formula


def from_counts(name: str, of_counts: OfCounts) -> Formula:
    """For rows of 0 and 1, by their inner products. Other rows go to SciPy."""

    def formula(rows: Floats, every_row: Floats, threads: int) -> Floats:
        width = rows.shape[1]
        if width > _LARGEST_SINGLE_COUNT or ((rows != 0) & (rows != 1)).any():
            return pair_by_pair(name)(rows, every_row, threads)
        ones, single = rows.sum(axis=1), rows.astype(np.float32)

        def block(i: slice, j: slice) -> Floats:
            both = (single[i] @ single[j].T).astype(np.float64)
            first, second = ones[i, None] - both, ones[j] - both
            return of_counts(both, first, second, width - both - first - second)

        return symmetric_matrix(len(rows), block, threads)

    return formula


def dice(both: Floats, first: Floats, second: Floats, none: Floats) -> Floats:
    return (first + second) / (2 * both + first + second)


def rogerstanimoto(both: Floats, first: Floats, second: Floats, none: Floats) -> Floats:
    return 2 * (first + second) / (both + none + 2 * (first + second))


def russellrao(both: Floats, first: Floats, second: Floats, none: Floats) -> Floats:
    return (first + second + none) / (both + first + second + none)


def sokalsneath(both: Floats, first: Floats, second: Floats, none: Floats) -> Floats:
    return 2 * (first + second) / (both + 2 * (first + second))


def yule(both: Floats, first: Floats, second: Floats, none: Floats) -> Floats:
    return 2 * first * second / np.maximum(both * none + first * second, 1)


def minkowski(rows: Floats, every_row: Floats, threads: int) -> Floats:
    return euclidean_matrix(rows, threads)  # SciPy's default power is 2


def sqeuclidean(rows: Floats, every_row: Floats, threads: int) -> Floats:
    whole = np.array_equal(rows, np.rint(rows))
    return squared(euclidean_matrix(rows, threads), 1.0, threads, whole)


def cosine(directions: Floats, every_row: Floats, threads: int) -> Floats:
    """Half the squared distance between unit rows, which unlike `1 - x.y` does not cancel."""
    return squared(euclidean_matrix(directions, threads), 1 / 2, threads)


def correlation(rows: Floats, every_row: Floats, threads: int) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    centred /= np.abs(centred).max(axis=1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True)
    undefined = (np.ptp(rows, axis=1) == 0) | ~np.isfinite(centred).all(axis=1)
    centred[undefined] = 0.0
    distances = cosine(centred, every_row, threads)
    for block in row_blocks(len(rows)):
        # This much is left of 0 by rounding the rows' means.
        distances[block][distances[block] < 8 * EPSILON] = 0.0
    distances[undefined] = distances[:, undefined] = np.nan
    np.fill_diagonal(distances, 0.0)
    return distances


def jensenshannon(rows: Floats, every_row: Floats, threads: int) -> Floats:
    totals = rows.sum(axis=1)
    distances = pair_by_pair("jensenshannon")(rows, every_row, threads)
    if rows.min() >= 0 and totals.min() > 0 and totals.max() < np.inf:
        for block in row_blocks(len(rows)):
            # Between distributions, NaN is the root of a 0 that was rounded downwards.
            distances[block][np.isnan(distances[block])] = 0.0
    return distances


def seuclidean(rows: Floats, every_row: Floats, threads: int) -> Floats:
    deviations = np.where(np.ptp(rows, axis=0) == 0, 1.0, every_row.std(axis=0, ddof=1))
    return mapped_matrix(rows, lambda steps: steps / deviations, threads)


def mahalanobis(rows: Floats, every_row: Floats, threads: int) -> Floats:
    n, dimension = every_row.shape
    if n > dimension and np.ptp(rows, axis=0).all():
        correlations = np.atleast_2d(np.corrcoef(every_row.T))
        if np.isfinite(correlations).all() and np.linalg.cond(correlations) < 1e13:
            inverse = solve_triangular(
                np.linalg.cholesky(correlations), np.eye(dimension), lower=True
            )
            whitening = (inverse / every_row.std(axis=0, ddof=1)).T
            return mapped_matrix(rows, lambda steps: steps @ whitening, threads)
    text = (
        "{metric=mahalanobis} needs an invertible covariance, and that of {} is singular. Drop the "
        "columns that are constant or depend on others, and pass more rows than columns."
    )
    raise InputError(compose(text, DATA))


def variances(known: Floats) -> dict[str, Floats]:
    if len(known) == 1:
        raise InputError([Option("metric", "seuclidean"), _NO_SPREAD])
    return {"V": np.where(np.ptp(known, axis=0) == 0, 1.0, known.var(axis=0, ddof=1))}


def inverse_covariance(known: Floats) -> dict[str, Floats]:
    if not np.ptp(known, axis=0).all():
        raise InputError([Option("metric", "mahalanobis"), _NO_SPREAD])
    return {"VI": np.linalg.inv(np.atleast_2d(np.cov(known.T)))}

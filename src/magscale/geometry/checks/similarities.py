"""Checks a matrix of similarities, dense or sparse, and finds its copies."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from magscale.arrays import Floats, Indices, Mask, row_blocks, upper_squares
from magscale.errors import InputError
from magscale.geometry.checks.arrays import as_floats
from magscale.geometry.checks.distances import not_symmetric
from magscale.geometry.checks.sparse import as_compressed_rows, first_entry
from magscale.geometry.copies.groups import MERGE_SLACK, Links, elect, join
from magscale.geometry.copies.rounding import NEAR_ONE, relative_rounding
from magscale.geometry.spaces.similarities import Similarities, block_of
from magscale.machine import require_memory
from magscale.messages import DATA, Parts, Position, compose

# Mirror images that agree to this share are symmetric, whatever their precision.
_LEAST_RELATIVE = 1e-10
_ROWS_SAMPLED = 64
# A sparse matrix is made dense if it has this few rows, or if that takes about as little memory.
_FEW_ROWS, _FULL_SHARE = 400, 1 / 2
_ONLY_DIVERSITY = " Only diversity takes such a matrix."


@dataclass(frozen=True, eq=False)
class CheckedSimilarities:
    """A new matrix between the distinct points, and why it has no distances if it has none."""

    values: Similarities
    point_of_row: Indices
    fault: Parts | None


def as_similarities(data: Any, merge: float | None) -> CheckedSimilarities:
    """Check `data`, remove its rounding and merge its copies. `merge` is a distance, `-log Z`."""
    values = _square_copy(data)
    n = values.shape[0]
    sample = (
        values[:: max(1, n // _ROWS_SAMPLED)].ravel()
        if isinstance(values, np.ndarray)
        else values.data
    )
    rounding = relative_rounding(sample)
    values = _within_bounds(values, rounding)
    values, fault = _symmetrised(values, rounding)
    if merge:
        groups = join(n, _links_from(values, math.exp(-merge * MERGE_SLACK)))
    else:
        groups = _copies(values, rounding if merge is None else 0.0)
    chosen = elect(groups, lambda rows: np.argsort(-values.sum(axis=1)[rows], kind="stable"))
    distinct, point_of_row = np.unique(chosen, return_inverse=True)
    if len(distinct) < n:
        values = block_of(values, distinct, distinct)
    return CheckedSimilarities(values, point_of_row, fault or _false_copies(values, distinct))


def _square_copy(data: Any) -> Similarities:
    if not hasattr(data, "shape"):
        data = as_floats(data)
    shape = tuple(data.shape)
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        text = "With {metric=similarity}, {} must be a square matrix, not of shape {}."
        raise InputError(compose(text, DATA, shape), kind="shape")
    if issparse(data):
        matrix = as_compressed_rows(data)
        small = shape[0] <= _FEW_ROWS or matrix.nnz >= _FULL_SHARE * shape[0] ** 2
        return matrix.toarray() if small else matrix
    require_memory(
        9 * shape[0] ** 2,
        f"A dense matrix of similarities between {shape[0]:,} points",
        "Pass a sparse matrix, or take a sample.",
    )
    values = as_floats(data)
    converted = isinstance(data, np.ndarray) and not np.may_share_memory(values, data)
    return np.array(values, order="C", copy=None if converted else True)


def _within_bounds(values: Similarities, rounding: float) -> Similarities:
    """Entries from 0 to 1, and a diagonal of ones."""
    diagonal = values.diagonal()
    if not diagonal.any() and values.max() > 0:
        text = (
            "{} has zeros on its diagonal, where a similarity has ones. If it holds distances, "
            "pass {metric=precomputed}. If only the diagonal is missing, fill it with ones."
        )
        raise InputError(compose(text, DATA), kind="not a distance")
    entries = values if isinstance(values, np.ndarray) else values.data
    least, greatest = entries.min(initial=0.0), entries.max(initial=1.0)
    if not (least >= -rounding and greatest <= 1 + NEAR_ONE):
        place, value = _first(values, lambda z: ~((z >= -rounding) & (z <= 1 + NEAR_ONE)))
        way_out = " For cosines or correlations, pass (1 + X) / 2." if -1 <= value < 0 else ""
        text = "{} has {} in {}. A similarity lies between 0 and 1.{}"
        raise InputError(compose(text, DATA, value, place, way_out), kind="not a distance")
    if (wrong := diagonal < 1 - NEAR_ONE).any():
        row = int(wrong.argmax())
        text = "{} has {} in {}. Each point has the similarity 1 to itself."
        parts = compose(text, DATA, diagonal[row], Position(row, row))
        raise InputError(parts, kind="not a distance")
    if least < 0 or greatest > 1:
        np.clip(entries, 0.0, 1.0, out=entries)
    if isinstance(values, np.ndarray):
        np.fill_diagonal(values, 1.0)
    else:
        values.setdiag(1.0)
        values.eliminate_zeros()
    return values


def _first(values: Similarities, test: Callable[[Floats], Mask]) -> tuple[Position, float]:
    if isinstance(values, csr_array):
        return first_entry(values, test(values.data))
    row = next(row for row in range(len(values)) if test(values[row]).any())
    column = int(test(values[row]).argmax())
    return Position(row, column), float(values[row, column])


def _symmetrised(values: Similarities, rounding: float) -> tuple[Similarities, Parts | None]:
    """The mean with the transpose if only rounding parts them, and otherwise where they differ."""
    relative = max(rounding, _LEAST_RELATIVE)
    if isinstance(values, csr_array):
        mean = csr_array((values + values.T) / 2)
        excess = csr_array(abs(values - values.T) - relative * mean)
        if (uneven := excess.data > rounding).any():
            place = first_entry(excess, uneven)[0]
            return values, not_symmetric(values, place.row, place.column or 0, _ONLY_DIVERSITY)
        return mean, None
    rounded = []
    for rows, columns in upper_squares(len(values)):
        upper, lower = values[rows, columns], values[columns, rows].T
        if not np.array_equal(upper, lower):
            if (uneven := np.abs(upper - lower) - relative * upper > rounding).any():
                i, j = np.argwhere(uneven)[0] + np.array([rows.start, columns.start])
                return values, not_symmetric(values, i, j, _ONLY_DIVERSITY)
            rounded.append((upper, lower))
    for upper, lower in rounded:
        upper[:] = lower[:] = (upper + lower) / 2
    return values, None


def _links_from(values: Similarities, least: float) -> Iterator[Links]:
    """The pairs `i > j` whose similarity is `least` or more, both ways round."""
    n = values.shape[0]
    for rows in row_blocks(n) if isinstance(values, np.ndarray) else [slice(0, n)]:
        places = (values[rows] >= max(least, math.ulp(0.0))).nonzero()
        i, j = places[0].astype(np.intp) + rows.start, places[1].astype(np.intp)
        if (below := i > j).any():
            i, j = i[below], j[below]
            mutual = values[j, i] >= least
            yield i[mutual], j[mutual]


def _copies(values: Similarities, rounding: float) -> Indices:
    """The groups of rows that have the similarity 1, and that no other point tells apart."""
    n = values.shape[0]
    firsts = np.arange(n)
    for i, j in _links_from(values, 1 - rounding):
        np.minimum.at(firsts, i, j)
    if not len(suspects := np.flatnonzero(firsts < np.arange(n))):
        return firsts
    # In a definite Z, rows with the similarity 1 - e differ by up to the root of 2 e.
    allowed, agree = math.sqrt(2 * rounding), np.ones(len(suspects), dtype=bool)
    dense = isinstance(values, np.ndarray)
    sides: list[Any] = [values, values.T if dense else csr_array(values.T)]
    for side in sides:
        for some in row_blocks(len(suspects), n if dense else 1):
            differ = abs(side[suspects[some]] - side[firsts[suspects[some]]]) > allowed
            agree[some] &= differ.sum(axis=1) == 0
    return join(n, [(suspects[agree], firsts[suspects[agree]])])


def _false_copies(values: Similarities, row_numbers: Indices) -> Parts | None:
    for i, j in _links_from(values, 1.0):
        if len(i):
            return [
                Position(row_numbers[j[0]], other_row=row_numbers[i[0]]),
                " have the similarity 1, but differ in their similarities to other points."
                f"{_ONLY_DIVERSITY} Drop one of them, or give them a similarity below 1.",
            ]
    return None

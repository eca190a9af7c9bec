"""Distances, similarities or edges: square, half-filled or condensed, with or without names."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from magscale.arrays import Floats, Indices
from magscale.io.dataset import ReadOptions, unused_name
from magscale.io.reading.gather import Gathered
from magscale.io.reading.source import Source
from magscale.io.reading.table import as_text

NOT_SQUARE = (
    "this metric takes a square matrix, and the file has {:,} rows and {:,} columns of numbers. "
    "See whether it is cut off, or name other columns with {id} or {exclude}. In a graph's list "
    "of edges, name the two ends and perhaps the length with {columns}."
)


def as_matrix(
    source: Source, gathered: Gathered, options: ReadOptions
) -> tuple[Gathered, Floats, NDArray[np.bool_]]:
    """The table without numeric names, the distances of the kept points, and which those are."""
    diagonal = float(options.holds == "similarities")
    gathered = _align_columns(source, _strip_numeric_names(source, gathered, diagonal), options)
    values = gathered.values
    rows, columns = values.shape
    if rows != columns and not options.distances:
        raise source.error(NOT_SQUARE, rows, columns, kind="shape")
    if rows != columns:
        return gathered, *_condensed(source, gathered)
    gathered = replace(gathered, half=_fill_other_half(source, values, diagonal))
    missing = np.isnan(values)
    kept = np.ones(rows, bool)
    if missing.any():
        if not options.drop_missing:
            row, column = divmod(int(missing.argmax()), columns)
            what, none = ("distance", "inf") if options.distances else ("entry", "0")
            raise source.error(
                "the {} is missing. Fill it in ({} where nothing joins two points), or leave such "
                "points out with {drop_missing}.",
                what,
                none,
                at=gathered.cell(row, column),
                kind="not a distance",
            )
        missing |= missing.T
        kept = missing.sum(axis=1) < max(rows - 1, 2)  # a point with no distances spoils every row
        kept &= ~missing[:, kept].any(axis=1)
        values = values[np.ix_(kept, kept)]
    return gathered, values, kept


def _fill_other_half(source: Source, values: Floats, diagonal: float) -> int:
    """Mirror a matrix of which one half is missing or 0. Returns `Gathered.half`."""
    rows = range(len(values) - 1)
    for half, matrix in (-1, values), (1, values.T):
        missing = all(np.isnan(matrix[row, row + 1 :]).all() for row in rows)
        # Similarities may be asymmetric, so their zeros are no gaps.
        zero = (
            not diagonal and len(rows) > 1 and not any(matrix[row, row + 1 :].any() for row in rows)
        )
        if (missing or zero) and any((matrix[row + 1 :, row] > 0).any() for row in rows):
            for row in rows:
                matrix[row, row + 1 :] = matrix[row + 1 :, row]
            np.fill_diagonal(
                values, np.where(np.isnan(values.diagonal()), diagonal, values.diagonal())
            )
            which = "upper" if half > 0 else "lower"
            source.note("the {} half of the matrix was mirrored", which, kind="matrix")
            return half
    return 0


def _strip_numeric_names(source: Source, gathered: Gathered, diagonal: float) -> Gathered:
    """Names that are numbers were read as distances; they show as one row or column too many."""
    values = gathered.values
    rows, columns = values.shape
    if rows == columns + 1 > 2 and (np.diagonal(values, -1) == diagonal).all():
        source.note("{} names the columns", gathered.row(0), kind="header")
        return replace(
            gathered,
            values=values[1:],
            labels={name: label[1:] for name, label in gathered.labels.items()},
            abundance=None if gathered.abundance is None else gathered.abundance[1:],
            lines=[gathered.lines[0][1:], *gathered.lines[1:]],
        )
    if columns == rows + 1 > 2 and (np.diagonal(values, 1) == diagonal).all():
        table, position = gathered.table, gathered.origins[0]
        source.note("{} names the rows", table.column(position), kind="labels")
        name = unused_name(table.names[position] or "index", gathered.labels)
        labels = {name: as_text(pa.chunked_array([values[:, 0]])), **gathered.labels}
        values = np.ascontiguousarray(values[:, 1:])
        return replace(gathered, values=values, origins=gathered.origins[1:], labels=labels)
    return gathered


def _align_columns(source: Source, gathered: Gathered, options: ReadOptions) -> Gathered:
    """Put named columns in the order of the rows' names. Unnamed rows take the columns' names."""
    names = [gathered.table.names[position] for position in gathered.origins]
    if len(names) != len(gathered.values) or len(set(names)) < len(names) or not all(names):
        return gathered
    if not gathered.labels:
        return replace(gathered, labels={"name": pa.chunked_array([names])})
    for label in gathered.labels.values():
        row_names = as_text(label).to_pylist()
        # A zero diagonal shows that distances are in order, whatever the labels happen to be.
        if (
            row_names != names
            and set(row_names) == set(names)
            and (not options.distances or np.diagonal(gathered.values).any())
        ):
            place = {name: at for at, name in enumerate(names)}
            order = [place[name] for name in row_names]
            source.note("the columns were put in the order of the rows, by name", kind="matrix")
            origins = [gathered.origins[at] for at in order]
            return replace(gathered, values=gathered.values.take(order, axis=1), origins=origins)
    return gathered


def _condensed(source: Source, gathered: Gathered) -> tuple[Floats, NDArray[np.bool_]]:
    rows, columns = gathered.values.shape
    if min(rows, columns) > 1:
        raise source.error(
            "a distance matrix must be square, and this has {:,} rows and {:,} columns of "
            "numbers. See whether it is cut off; name other columns with {id} or {exclude}; or, "
            "if the rows are points, leave out {metric=precomputed}.",
            *gathered.values.shape,
            kind="shape",
        )
    distances = gathered.values.ravel()
    points = (1 + math.isqrt(1 + 8 * distances.size)) // 2
    if points * (points - 1) // 2 != distances.size:
        raise source.error(
            f"a condensed matrix of n points has n(n-1)/2 distances, and {distances.size:,} is "
            "no such number. See whether the file is cut off.",
            kind="shape",
        )
    if np.isnan(distances).any():
        raise source.error(
            "the distance is missing. Fill it in, or save a square matrix for {drop_missing}.",
            at=gathered.cell(*divmod(int(np.isnan(distances).argmax()), columns)),
            kind="not a distance",
        )
    if gathered.abundance is not None:
        raise source.error("{abundance} needs a row for each point. Save a square matrix.")
    source.note(
        "read a condensed matrix in the order of SciPy's pdist: 1-2, 1-3, 1-4, ..., 2-3, ... "
        "RDKit and Ripser write 2-1, 3-1, 3-2, ...: save those as a triangle, a line per point",
        kind="matrix",
    )
    if _is_in_lower_order(distances, points):
        source.warn(
            "the distances break the triangle inequality in SciPy's order, in which they were "
            "read, and keep it in that of RDKit and Ripser. If they are in that order, save them "
            "as a triangle, with a line for each point.",
            kind="matrix",
        )
    return distances, np.ones(points, bool)


def _is_in_lower_order(distances: Floats, points: int) -> bool:
    """Judged by the triangles among the first points."""
    i, j, k = np.array([*combinations(range(min(points, 20)), 3)], int).reshape(-1, 3).T
    low, high = np.array([i, i, j]), np.array([j, k, k])

    def is_metric(entries: Indices) -> bool:
        short, middle, long = np.sort(distances[entries], axis=0) / 4
        return bool(np.all(long <= 1.001 * (np.abs(short) + middle)))

    by_upper_rows = points * low - low * (low + 3) // 2 + high - 1
    return not is_metric(by_upper_rows) and is_metric(high * (high - 1) // 2 + low)

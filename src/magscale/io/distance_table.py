"""Distance matrices: square or condensed, with or without names on the rows and columns."""

import math
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from magscale.arrays import Floats
from magscale.io.dataset import unused_name
from magscale.io.gather import Gathered
from magscale.io.source import Source
from magscale.io.table import as_text


def as_matrix(
    source: Source, gathered: Gathered, drop_missing: bool
) -> tuple[Gathered, Floats, NDArray[np.bool_]]:
    """The table without numeric names, the distances of the kept points, and which those are."""
    gathered = _align_columns(source, _strip_numeric_names(source, gathered))
    values = gathered.values
    rows, columns = values.shape
    if rows != columns:
        return gathered, *_condensed(source, gathered)
    missing = np.isnan(values)
    kept = np.ones(rows, bool)
    if missing.any():
        if not drop_missing:
            row, column = divmod(int(missing.argmax()), columns)
            raise source.error(
                "the distance is missing. Fill in both halves of the matrix (inf where no path "
                "joins two points), or leave such points out with --drop-missing.",
                gathered.cell(row, column),
            )
        missing |= missing.T
        kept = missing.sum(axis=1) < max(rows - 1, 2)  # a point with no distances spoils every row
        kept &= ~missing[:, kept].any(axis=1)
        values = values[np.ix_(kept, kept)]
    return gathered, values, kept


def _strip_numeric_names(source: Source, gathered: Gathered) -> Gathered:
    """Names that are numbers were read as distances; they show as one row or column too many."""
    values = gathered.values
    rows, columns = values.shape
    if rows == columns + 1 > 2 and not np.diagonal(values, -1).any():
        source.notes.append(f"{gathered.table.row_word} {gathered.line(0)} names the columns")
        return replace(
            gathered,
            values=values[1:],
            labels={name: label[1:] for name, label in gathered.labels.items()},
            abundance=None if gathered.abundance is None else gathered.abundance[1:],
            lines=[gathered.lines[0][1:], *gathered.lines[1:]],
        )
    if columns == rows + 1 > 2 and not np.diagonal(values, 1).any():
        table, position = gathered.table, gathered.origins[0]
        source.notes.append(f"{table.column(position)} names the rows")
        name = unused_name(table.names[position] or "index", gathered.labels)
        labels = {name: as_text(pa.chunked_array([values[:, 0]])), **gathered.labels}
        values = np.ascontiguousarray(values[:, 1:])
        return replace(gathered, values=values, origins=gathered.origins[1:], labels=labels)
    return gathered


def _align_columns(source: Source, gathered: Gathered) -> Gathered:
    """Put named columns in the order of the rows' names. Unnamed rows take the columns' names."""
    names = [gathered.table.names[position] for position in gathered.origins]
    if len(names) != len(gathered.values) or len(set(names)) < len(names) or not all(names):
        return gathered
    if not gathered.labels:
        return replace(gathered, labels={"name": pa.chunked_array([names])})
    for label in gathered.labels.values():
        row_names = as_text(label).to_pylist()
        # A zero diagonal shows that the order is right, whatever the labels happen to be.
        if set(row_names) == set(names) and np.diagonal(gathered.values).any():
            place = {name: at for at, name in enumerate(names)}
            order = [place[name] for name in row_names]
            source.notes.append("the columns were put in the order of the rows, by name")
            origins = [gathered.origins[at] for at in order]
            return replace(gathered, values=gathered.values.take(order, axis=1), origins=origins)
    return gathered


def _condensed(source: Source, gathered: Gathered) -> tuple[Floats, NDArray[np.bool_]]:
    rows, columns = gathered.values.shape
    if min(rows, columns) > 1:
        raise source.error(
            f"a distance matrix must be square, and this has {rows:,} rows and {columns:,} "
            "columns of numbers. See whether it is cut off; name other columns with --id or "
            "--exclude; or, if the rows are points, leave out --metric precomputed."
        )
    distances = gathered.values.ravel()
    points = (1 + math.isqrt(1 + 8 * distances.size)) // 2
    if points * (points - 1) // 2 != distances.size:
        raise source.error(
            f"a condensed matrix of n points has n(n-1)/2 distances, and {distances.size:,} is "
            "no such number. See whether the file is cut off."
        )
    if np.isnan(distances).any():
        raise source.error(
            "the distance is missing. Fill it in, or save a square matrix for --drop-missing.",
            gathered.cell(*divmod(int(np.isnan(distances).argmax()), columns)),
        )
    if gathered.abundance is not None:
        raise source.error("--abundance needs a row for each point. Save a square matrix.")
    return distances, np.ones(points, bool)

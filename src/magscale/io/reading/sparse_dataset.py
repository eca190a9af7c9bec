"""From a sparse matrix in a file to a data set that is still sparse."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from magscale.io.dataset import Dataset, ReadOptions, counted_columns, unused_name
from magscale.io.reading import limits
from magscale.io.reading.columns.column_roles import select
from magscale.io.reading.source import Source
from magscale.io.reading.square_matrix import NOT_SQUARE
from magscale.io.reading.table import Table
from magscale.messages import FilePlace


def sparse_dataset(
    source: Source, table: Table, matrix: csr_array, options: ReadOptions
) -> Dataset:
    if options.distances:
        raise source.error(
            "a sparse matrix leaves most distances out. Save the full matrix of distances or, if "
            "it is a graph, give {metric=shortest_path}, resistance or diffusion."
        )
    values, origins, abundance = matrix, None, None
    labels = {name: pa.chunked_array([label]) for name, label in table.labels.items()}
    if options.columns or options.exclude or options.id or options.abundance is not None:
        limits.check_room(source.name, 200 * matrix.shape[1])
        selection = select(
            source, replace(table, names=table.names or [""] * matrix.shape[1]), options
        )
        if not (origins := selection.chosen or selection.free):
            raise source.error("{exclude}, {id} and {abundance} leave no coordinates.")
        values, labels = matrix[:, origins], selection.row_labels
        for at in selection.labels:
            name = unused_name(table.names[at] if table.names else f"column_{at + 1}", labels)
            labels[name] = pa.chunked_array([matrix[:, [at]].toarray().ravel()])
        if selection.abundance is not None:
            abundance = matrix[:, [selection.abundance]].toarray().ravel()
    if options.precomputed and values.shape[0] != values.shape[1]:
        raise source.error(NOT_SQUARE, *values.shape, kind="shape")

    def place(row: int, column: int | None = None) -> FilePlace:
        at = table.row(row + 1 if table.lines is None else table.lines[row])
        if column is None:
            return at
        column = origins[column] if origins else column
        return at + (table.column(column) if table.names else FilePlace.of("column", column + 1))

    entries = values.tocoo()
    rows, columns = (axis[~np.isfinite(entries.data)] for axis in entries.coords)
    if len(rows) and not options.drop_missing:
        raise source.error(
            "the value is missing or infinite. Correct it, or leave such rows out with "
            "{drop_missing}.",
            at=place(rows[0], columns[0]),
            kind="not finite",
        )
    kept = np.ones(values.shape[0], bool)
    kept[rows] = False
    if abundance is not None and options.drop_missing:
        kept &= np.isfinite(abundance)
    numbers = np.flatnonzero(kept)
    source.report_dropped(kept, place)
    if not kept.all():
        values = values[numbers][:, numbers] if options.precomputed else values[numbers]

    def locate(row: int, column: int | None) -> FilePlace:
        if options.precomputed and column is not None:
            column = int(numbers[column])
        return place(numbers[row], column)

    source.note("a sparse matrix with {:,} entries", values.nnz, kind="format")
    names = [table.names[at] for at in origins] if origins and table.names else table.names
    coordinates = tuple(names) or counted_columns(values.shape[1])
    return Dataset(
        name=source.name,
        sha256=source.sha256.result(),
        options=options,
        values=values,
        coordinates=() if options.precomputed else coordinates,
        labels=labels,
        kept=kept,
        abundance=None if abundance is None else abundance[kept],
        notes=tuple(source.notes),
        warnings=tuple(source.warnings),
        locate=locate,
        first_index=table.first_index,
    )

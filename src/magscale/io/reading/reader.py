"""The one reader, for the command and the workflow."""

from copy import copy
from dataclasses import replace
from functools import partial
from itertools import tee
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from magscale.arrays import Floats
from magscale.arrays.lookalikes import is_listing_of_entries, pairwise_kind
from magscale.errors import InputError
from magscale.io.dataset import Dataset, ReadOptions
from magscale.io.reading.doubtful_numbers import ends_with_totals, question_columns
from magscale.io.reading.formats import read_table
from magscale.io.reading.formats.tables.parquet_shards import read_shards
from magscale.io.reading.gather import Gathered, gather
from magscale.io.reading.graphs.choice import TableOpener, question_edges, read_graph
from magscale.io.reading.latitude_longitude import settle_places
from magscale.io.reading.packed_bits import unpack_bits
from magscale.io.reading.shards import find_shards
from magscale.io.reading.source import Source, open_source, printable_name, quoted, system_faults
from magscale.io.reading.sparse_dataset import sparse_dataset
from magscale.io.reading.square_matrix import as_matrix
from magscale.io.reading.table import Table
from magscale.messages import FilePlace, compose


def read_dataset(path: str | Path, options: ReadOptions | None = None) -> Dataset:
    """Read points or distances from `path`, or raise InputError.

    It names a file, a folder or pattern of Parquet shards, or with "-" standard input.
    """
    options = options or ReadOptions()
    if options.decimal not in (None, ".", ","):
        mark = quoted(str(options.decimal))
        raise InputError(compose("{decimal} must be . or , and not {}.", mark))
    if shards := find_shards(path):
        with system_faults(name := printable_name(path)):
            source, table = read_shards(name, shards, options)
            if not options.graph:
                return _unpacked(source, _dataset(source, table, options))
            (blocks,) = tee(table.blocks, 1)  # a graph may be read twice, and shards only once
            return _graph(source, options, lambda *_: replace(table, blocks=copy(blocks)))
    with open_source(path) as source:
        if options.graph:
            return _graph(source, options, read_table)
        return _unpacked(source, _dataset(source, read_table(source, options), options))


def _graph(source: Source, options: ReadOptions, open_table: TableOpener) -> Dataset:
    return _unpacked(source, read_graph(source, options, open_table, _dataset))


def _unpacked(source: Source, dataset: Dataset) -> Dataset:
    packed = dataset.options.unpack_bits and dataset.options.holds != "counts"
    return unpack_bits(source, dataset) if packed else dataset


def _dataset(source: Source, table: Table, options: ReadOptions) -> Dataset:
    if table.sparse is not None:
        return sparse_dataset(source, table, table.sparse, options)
    gathered = gather(source, table, options)
    question_edges(source, gathered, options)
    if options.precomputed:
        gathered, values, kept = as_matrix(source, gathered, options)
    else:
        gathered = settle_places(source, gathered, options)
        values, kept = gathered.values, _finite_rows(source, gathered, options.drop_missing)
        if ends_with_totals(source, gathered):
            kept[-1] = False
    abundance = gathered.abundance
    if abundance is not None:
        counted = _counted_rows(source, gathered, abundance, options.drop_missing)
        if options.precomputed:
            values = values if counted.all() else values[np.ix_(counted[kept], counted[kept])]
        kept &= counted
        abundance = abundance[kept]
        if kept.any() and not abundance.any():
            raise source.error("the abundance is 0 in every row. Give one a positive count.")
    source.report_dropped(kept, gathered.row)
    coordinates: tuple[str, ...] = ()
    if not options.precomputed:
        values = values if kept.all() else values[kept]
        coordinates = tuple(map(gathered.table.name, dict.fromkeys(gathered.origins)))
        if not options.columns and options.holds != "counts":  # odd coordinates are usual counts
            if gathered.filled is None:
                _question_square(source, values)
            # Places may all be whole degrees or on one parallel, and bytes are always whole.
            if options.holds != "places" and not options.unpack_bits:
                question_columns(source, gathered, values)
    return Dataset(
        name=source.name,
        sha256=source.sha256.result(),
        options=options,
        values=values,
        coordinates=coordinates,
        labels=gathered.labels if values.ndim == 2 else {},
        kept=kept,
        abundance=abundance,
        notes=tuple(source.notes),
        warnings=tuple(source.warnings),
        locate=partial(_locate, replace(gathered, values=values), kept, options.precomputed),
        numbered=not any(gathered.table.names),
        spellings=gathered.spellings,
    )


def _locate(
    gathered: Gathered, kept: NDArray[np.bool_], square: bool, row: int, column: int | None
) -> FilePlace:
    rows = np.flatnonzero(kept)
    if column is None:
        return gathered.row(rows[row])
    return gathered.cell(rows[row], rows[column] if square else column)


def _finite_rows(source: Source, gathered: Gathered, drop_missing: bool) -> NDArray[np.bool_]:
    if gathered.filled is not None:
        return gathered.filled
    finite = np.isfinite(gathered.values)
    if finite.all():
        return np.ones(len(finite), bool)
    if drop_missing:
        return np.asarray(finite.all(axis=1))
    row, column = divmod(int(finite.argmin()), finite.shape[1])
    problem = "missing" if np.isnan(gathered.values[row, column]) else "infinite"
    way_out = compose("Correct it, or leave such rows out with {drop_missing}")
    if len(finite) > 1 and not finite[:, column].any():
        way_out = compose("So is the rest of the column: leave it out with {exclude}")
    raise source.error(
        "the value is {}. {}.", problem, way_out, at=gathered.cell(row, column), kind="not finite"
    )


def _counted_rows(
    source: Source, gathered: Gathered, abundance: Floats, drop_missing: bool
) -> NDArray[np.bool_]:
    counted = np.isfinite(abundance)
    bad = (abundance < 0) | (~counted & (not drop_missing))
    if bad.any():
        row = int(bad.argmax())
        problem = compose("is negative. Correct it.")
        if not counted[row]:
            problem = compose("is missing or infinite. Correct it, or give {drop_missing}.")
        place = gathered.table.cell(gathered.line(row), gathered.abundance_origin or 0)
        raise source.error("the abundance {}", problem, at=place, kind="not a count")
    return counted


def _question_square(source: Source, values: Floats) -> None:
    rows, columns = values.shape
    if (kind := pairwise_kind(values)) == "distances":
        source.warn(
            "it looks like a distance matrix, and its rows were read as points. If it is one, "
            "give {metric=precomputed}.",
            kind="matrix",
        )
    elif kind == "similarities":
        source.warn(
            "it looks like a matrix of similarities, and its rows were read as points. If it is "
            "one, give {metric=similarity}.",
            kind="matrix",
        )
    elif is_listing_of_entries(values):
        source.warn(
            "it looks like a Matrix Market file without its banner, and its lines were read as "
            "points. If it is one, start it with the line {}, or with symmetric as the last word "
            "if it lists only one half.",
            "'%%MatrixMarket matrix coordinate real general'",
            kind="matrix",
        )
    elif rows <= 3 and columns >= 50:
        source.warn(
            "it was read as {} points in {:,} dimensions. If its columns are the points, "
            "transpose it.",
            rows,
            columns,
            kind="transposed",
        )

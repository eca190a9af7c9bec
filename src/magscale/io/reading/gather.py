"""From a table's columns to one array of numbers, and labels."""

from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from magscale.arrays import Floats, Indices
from magscale.io.dataset import ReadOptions, unused_name
from magscale.io.reading import limits
from magscale.io.reading.columns.column import Column, is_label, may_hold_numbers
from magscale.io.reading.columns.column_roles import SAVED_INDEX, Selection, select
from magscale.io.reading.columns.fingerprint_columns import FingerprintColumn, SmilesColumn
from magscale.io.reading.columns.id_columns import keep_spellings
from magscale.io.reading.columns.numbers_in_labels import check_labels
from magscale.io.reading.columns.point_columns import find_points, point_reader
from magscale.io.reading.columns.vector_column import VectorColumn
from magscale.io.reading.numbers import matches
from magscale.io.reading.source import Source, listing, quoted
from magscale.io.reading.table import Block, Table, blank_cells, decoded, is_text
from magscale.messages import FilePlace, compose


@dataclass(frozen=True)
class Gathered:
    """Every row of the file. Missing values are NaN."""

    table: Table
    values: Floats
    origins: list[int]  # for each column of `values`, its position in the table
    labels: dict[str, pa.ChunkedArray]
    abundance: Floats | None
    abundance_origin: int | None
    lines: list[Indices | range]
    half: int = 0  # 1 if only the upper half of a matrix was given, -1 if only the lower
    spellings: dict[str, pa.ChunkedArray] = field(default_factory=dict)  # as in `Dataset`
    # If the values are fingerprints, the rows that are not missing, since bytes have no NaN.
    filled: NDArray[np.bool_] | None = None

    def line(self, row: int) -> int:
        for lines in self.lines:
            if row < len(lines):
                return int(lines[row])
            row -= len(lines)
        raise IndexError(row)

    def row(self, row: int) -> FilePlace:
        return self.table.row(self.line(row))

    def cell(self, row: int, column: int) -> FilePlace:
        if (column - row) * self.half < 0:
            row, column = column, row
        return self.table.cell(self.line(row), self.origins[column])


def gather(source: Source, table: Table, options: ReadOptions) -> Gathered:
    if table.array is not None:
        return _gather_array(source, table, table.array, options)
    limits.check_shape(source.name, 0, len(table.names))
    selection = select(source, table, options)
    table, cells = keep_spellings(table) if options.holds == "counts" else (table, {})
    first = next(table.blocks, None)
    if first is None:
        raise source.error("it has a header, and no rows of numbers.")
    readers, label_positions = _plan(source, table, selection, first, options)
    label_chunks: dict[int, list[pa.Array]] = {position: [] for position in label_positions}
    lines: list[Indices | range] = []
    rows = size = 0
    for block in chain([first], table.blocks):
        for position, reader in readers.items():
            reader.add(decoded(block.columns[position]), block.lines)
            size += reader.chunks[-1].nbytes
        if block is first:
            _check_labels(source, table, selection, first, readers, options)
        for position, chunks in label_chunks.items():
            chunks.append(pa.concat_arrays([block.columns[position]]))  # frees the block
            size += chunks[-1].nbytes
        span = range(block.lines[0], block.lines[-1] + 1)
        lines.append(span if len(span) == len(block.lines) else block.lines)
        rows += len(block.lines)
        limits.check_shape(source.name, 0 if options.precomputed else rows, 0)
        limits.check_room(source.name, size)

    abundance = None
    if selection.abundance is not None:
        abundance = np.concatenate(readers.pop(selection.abundance).chunks)
        if abundance.ndim > 1:
            raise source.error("{abundance} must name a column of numbers, not of vectors.")
    numeric = _settle(source, table, list(readers.values()), label_chunks, options)
    masks = [np.concatenate(r.filled) for r in numeric if isinstance(r, FingerprintColumn)]
    filled = np.all(masks, axis=0) if len(masks) == len(numeric) else None
    as_bytes = (options.holds == "bits" or options.unpack_bits) and filled is not None
    values, origins = _stack(numeric, rows, np.uint8 if as_bytes else np.float64)
    for mask in () if as_bytes else masks:
        values[~mask] = np.nan
    if not options.columns and not options.precomputed:
        unnamed = {at: label_chunks[at] for at in selection.free if at in label_chunks}
        _warn_of_truth_values(source, table, unnamed)
    labels = _name_labels(source, table, label_chunks, options)
    spellings = {name: pa.chunked_array(chunks) for name, chunks in cells.items()}
    return Gathered(
        table, values, origins, labels, abundance, selection.abundance, lines, 0, spellings, filled
    )


def _plan(
    source: Source, table: Table, selection: Selection, first: Block, options: ReadOptions
) -> tuple[dict[int, Column | VectorColumn], list[int]]:
    """A reader for each column that may be numeric, and the columns that are surely labels."""
    free, labels = selection.free, list(selection.labels)
    chosen = {
        at: point_reader(first.columns[at], table.names[at], options, chosen=True)
        for at in selection.chosen
    }
    if chosen:
        texts = (at for at in free if is_label(first.columns[at], table))
        holding = {at: point_reader(first.columns[at], table.names[at], options) for at in texts}
        free, labels = [], labels + [at for at in holding if holding[at] is not VectorColumn]
    elif points := find_points(source, table, selection, first, options):
        chosen = dict([points])
        free, labels = [], labels + [at for at in free if at not in chosen]
    labels += [at for at in chosen if chosen[at] is SmilesColumn and at not in labels]
    if (at := selection.abundance) is not None:
        chosen[at] = point_reader(first.columns[at], "", replace(options, holds="counts"))
    readers: dict[int, Column | VectorColumn] = {
        at: reader(source, table, at, options.drop_missing)
        if reader
        else Column(source, table, at, required=True)
        for at, reader in chosen.items()
    }
    for position in free:
        if may_hold_numbers(first.columns[position].type):
            readers[position] = Column(source, table, position, required=False)
        else:
            labels.append(position)
    return readers, labels


def _check_labels(
    source: Source,
    table: Table,
    selection: Selection,
    first: Block,
    readers: dict[int, Column | VectorColumn],
    options: ReadOptions,
) -> None:
    """Once the `first` block is read, and before a cell of another format is called a fault."""
    if options.columns:
        return
    widths = {
        at: reader.dimension if isinstance(reader, VectorColumn) else 1
        for at, reader in readers.items()
        if isinstance(reader, VectorColumn) or (reader.words <= reader.numbers and not reader.empty)
    }
    labels = sorted(at for at in selection.free + selection.index if at not in widths)
    widths.pop(-1 if selection.abundance is None else selection.abundance, None)
    check_labels(source, table, first, labels, widths, options)


def _settle(
    source: Source,
    table: Table,
    readers: list[Column | VectorColumn],
    label_chunks: dict[int, list[pa.Array]],
    options: ReadOptions,
) -> list[Column | VectorColumn]:
    """The readers that found numbers. The others' text joins `label_chunks`."""
    numeric: list[Column | VectorColumn] = []
    for reader in readers:
        if isinstance(reader, VectorColumn):
            numeric.append(reader)
        elif not reader.is_numeric():
            if reader.text:
                label_chunks[reader.position] = reader.text
        elif reader.text and reader.holds_integers_as_text():
            label_chunks[reader.position] = reader.text
            source.warn(
                "{} is stored as text, and was read as labels. {columns} makes it a coordinate, "
                "and {id} confirms it.",
                table.column(reader.position),
                kind="labels",
            )
        else:
            numeric.append(reader)
            if reader.grouped and options.decimal is None:
                source.warn(
                    "{} in {} was read as thousands, since other cells have the decimal mark {}. "
                    "{decimal} settles it.",
                    quoted(reader.grouped),
                    table.column(reader.position),
                    repr(table.decimal),
                    kind="decimal",
                )
    if not numeric:
        names = listing([table.name(position) for position in range(len(table.names))])
        wanted = "counts" if options.holds == "counts" else "coordinates"
        hint = compose("Name the {} with {columns}", wanted)
        if table.index:
            index = FilePlace.of("column", min(table.index) + 1)
            hint = compose("The row names are in {}; {columns} overrules that", index)
        elif not table.typed:
            hint = compose("If the cells were divided wrongly, give {delimiter}")
        raise source.error("no column of numbers is left among {}. {}.", names, hint)
    return numeric


def _warn_of_truth_values(source: Source, table: Table, labels: dict[int, list[pa.Array]]) -> None:
    """pandas writes one-hot columns as True and False, and the library counts those as 1 and 0."""
    names = [
        table.name(position)
        for position, (cells, *_) in labels.items()
        if cells.type == pa.bool_()
        or (is_text(cells.type) and matches(cells[:100], r"(?i:\s*(?:true|false)\s*)").all())
    ]
    if len(names) > 1:  # a lone flag is usually a class
        source.warn(
            "the true and false in {} were read as labels. If they are coordinates, save them as "
            "1 and 0; if not, name them with {id}.",
            listing(names),
            kind="labels",
        )


def _stack(
    readers: list[Column | VectorColumn], rows: int, dtype: type
) -> tuple[Floats, list[int]]:
    widths = [
        reader.dimension or 1 if isinstance(reader, VectorColumn) else 1 for reader in readers
    ]
    values: Floats = np.empty((rows, sum(widths)), dtype)
    end = rows
    while end:  # each block is freed as it is copied, so the numbers are never held twice
        pa.default_memory_pool().release_unused()
        chunks = [reader.chunks.pop() for reader in readers]
        count = len(chunks[0])
        columns = [
            # Vectors that were all missing came before their length was known.
            chunk[:, None] if chunk.ndim == 1 else np.broadcast_to(chunk, (count, width))
            for chunk, width in zip(chunks, widths, strict=True)
        ]
        np.concatenate(columns, axis=1, out=values[end - count : end])
        end -= count
    return values, np.repeat([reader.position for reader in readers], widths).tolist()


def _name_labels(
    source: Source, table: Table, chunks: dict[int, list[pa.Array]], options: ReadOptions
) -> dict[str, pa.ChunkedArray]:
    labels: dict[str, pa.ChunkedArray] = {}
    for position in sorted(chunks):
        label, name = pa.chunked_array(chunks[position]), table.names[position]
        if not table.typed:
            label = pc.utf8_trim_whitespace(label)
            if not name and blank_cells(label).all():
                continue
        if position in table.index and not name:
            fractions = matches(label.chunk(0), r"-?[0-9]*[.,][0-9]+(?:[eE].*)?")
            if fractions.all() and not options.id and not options.columns:
                source.warn(
                    "{} has no name, and was read as an index although it holds fractions. If it "
                    "is a coordinate, name it in the header or in {columns}.",
                    table.column(position),
                    kind="labels",
                )
            name = "index"
        name = "index" if SAVED_INDEX.fullmatch(name) else name or f"column_{position + 1}"
        labels[unused_name(name, labels)] = label
    return labels


def _gather_array(source: Source, table: Table, array: Floats, options: ReadOptions) -> Gathered:
    width = array.shape[1]
    limits.check_shape(source.name, 0, 0 if len(array) == 1 and options.precomputed else width)
    table = replace(table, names=table.names or [""] * width, array=None)
    selection = select(source, table, options)
    origins = selection.chosen or selection.free
    if not origins:
        raise source.error("{exclude}, {id} and {abundance} leave no coordinates.")
    native = array.dtype.newbyteorder("=")
    chunks = {at: [pa.array(array[:, at].astype(native))] for at in selection.labels}
    at = selection.abundance
    abundance = None if at is None else array[:, at].astype(np.float64)
    if origins != list(range(width)):
        array = array.take(origins, axis=1)
    with np.errstate(over="ignore", invalid="ignore"):  # reported later, with row and column
        values = np.ascontiguousarray(array, np.float64)
    labels = selection.row_labels
    for name, label in _name_labels(source, table, chunks, options).items():
        labels[unused_name(name, labels)] = label
    return Gathered(table, values, origins, labels, abundance, at, [range(1, len(array) + 1)])

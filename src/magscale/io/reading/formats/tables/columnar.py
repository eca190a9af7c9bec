"""Parquet, and Feather (Arrow's file and stream formats)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.arrays.unpacked_size import check_arrow
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table, numbered

BLOCK_VALUES = 2**18


@dataclass(frozen=True)
class ParquetContent:
    """What a file's footer states, and its rows, which are read on demand."""

    schema: pa.Schema
    rows: int
    values: int
    unpacked: int  # bytes
    batches: Iterator[pa.RecordBatch]


def read_parquet(source: Source, options: ReadOptions) -> Table:
    file = open_parquet(source, options)
    with source.parsing("Parquet"):
        return _table(source, "Parquet", file.schema, file.batches)


def open_parquet(source: Source, options: ReadOptions) -> ParquetContent:
    import pyarrow.parquet as pq

    with source.parsing("Parquet"):
        file = pq.ParquetFile(source.stream, buffer_size=2**16, pre_buffer=False)
        rows = file.metadata.num_rows
        groups = [file.metadata.row_group(group) for group in range(file.num_row_groups)]
        chunks = [group.column(column) for group in groups for column in range(group.num_columns)]
        values = sum(chunk.num_values for chunk in chunks)
        unpacked = sum(chunk.total_uncompressed_size for chunk in chunks)
        width = values // max(rows, 1)
        if not options.precomputed:
            limits.check_shape(source.name, rows, width)
        limits.check_unpacked(source.name, unpacked, source.size)
        limits.check_room(source.name, 8 * (rows if options.columns else values))
        batches = file.iter_batches(max(256, BLOCK_VALUES // max(width, 1)), use_threads=False)
        return ParquetContent(file.schema_arrow, rows, values, unpacked, batches)


def read_feather(source: Source, options: ReadOptions) -> Table:
    with source.parsing("Feather"):
        serial = pa.ipc.IpcReadOptions(use_threads=False)
        if source.head(6) == b"ARROW1":
            file = pa.ipc.open_file(source.stream, options=serial)
            check_arrow(source)
            batches = map(file.get_batch, range(file.num_record_batches))
            return _table(source, "Feather", file.schema, batches)
        if source.head(4) == b"FEA1":
            from pyarrow import feather

            whole = feather.read_table(source.stream, use_threads=False)
            return _table(source, "Feather", whole.schema, whole.to_batches())
        check_arrow(source)
        stream = pa.ipc.open_stream(source.stream, options=serial)
        return _table(source, "Arrow", stream.schema, stream)


def _table(
    source: Source, kind: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch]
) -> Table:
    def checked() -> Iterator[pa.RecordBatch]:
        with source.parsing(kind):
            for batch in batches:
                batch.validate(full=True)
                yield from plain_batches([batch])

    return Table(schema.names, numbered(checked()), index=stored_index(schema))


def stored_index(schema: pa.Schema) -> frozenset[int]:
    """The columns in which pandas stored its index."""
    names = (schema.pandas_metadata or {}).get("index_columns", [])
    return frozenset(at for at, name in enumerate(schema.names) if name in names)


def plain_batches(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield pa.record_batch(list(map(_unwrap, batch.columns)), names=batch.schema.names)


def _unwrap(column: pa.Array) -> pa.Array:
    """The plain values under a tensor or view type."""
    if isinstance(column, pa.FixedShapeTensorArray):
        return column.storage
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column

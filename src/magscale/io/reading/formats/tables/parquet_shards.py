"""Several Parquet files as one table."""

import io
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.tables.columnar import open_parquet, plain_batches, stored_index
from magscale.io.reading.shards import Shards
from magscale.io.reading.source import Source, listing, open_source, printable_name, quoted
from magscale.io.reading.table import Table, numbered
from magscale.messages import FilePlace


@dataclass(frozen=True)
class ShardedTable(Table):
    """Its rows are numbered through all shards, and a place is a row of one of them."""

    shards: list[str] = field(default_factory=list)
    rows_before: list[int] = field(default_factory=list)

    def row(self, line: int) -> FilePlace:
        at = bisect_left(self.rows_before, line) - 1
        return FilePlace.of("row", f"{line - self.rows_before[at]} of {self.shards[at]!r}")


def read_shards(name: str, shards: Shards, options: ReadOptions) -> tuple[Source, Table]:
    """The source has its hash once the last block has been read."""
    source = Source(name, io.BytesIO(), Future(), 0)
    if options.item is not None:
        raise source.error("{item} chooses a sheet or an array, and Parquet holds only one.")
    schema, rows_before = _survey(source, shards, options)
    _report(source, shards)
    partitions = [_partition(shard) for shard in shards.names]
    keys = list({key: None for each in partitions for key in each if key not in schema.names})
    names = [*schema.names, *keys]

    def batches() -> Iterator[pa.RecordBatch]:
        hashes = []
        for path, partition in zip(shards.paths, partitions, strict=True):
            with open_source(path) as shard, shard.parsing("Parquet"):
                for batch in open_parquet(shard, options).batches:
                    batch.validate(full=True)
                    if batch.schema != schema:
                        batch = batch.select(schema.names).cast(schema, safe=False)
                    for key in keys:
                        value = pa.scalar(partition.get(key), pa.string())
                        batch = batch.append_column(key, pa.repeat(value, len(batch)))
                    yield batch
                hashes.append(shard.sha256.result())
        source.sha256.set_result(shards.sha256(hashes))

    return source, ShardedTable(
        names,
        numbered(plain_batches(batches())),
        index=stored_index(schema).union(range(len(schema), len(names))),
        shards=shards.names,
        rows_before=rows_before,
    )


def _survey(source: Source, shards: Shards, options: ReadOptions) -> tuple[pa.Schema, list[int]]:
    """The schema that holds every shard, and the rows before each, from their footers alone."""
    schema, first, rows_before = pa.schema([]), "", []
    rows = values = unpacked = 0
    for name, path in zip(shards.names, shards.paths, strict=True):
        with open_source(path) as shard:
            file = open_parquet(shard, options)
        rows_before.append(rows)
        if not rows:  # an empty shard may have been written without its types
            schema, first = file.schema, name
        elif file.rows and file.schema != schema:
            schema = _common_schema(source, schema, first, file.schema, name)
        rows, values, unpacked = rows + file.rows, values + file.values, unpacked + file.unpacked
        source.size += shard.size
    limits.check_shape(source.name, rows, 0)
    limits.check_unpacked(source.name, unpacked, source.size)
    limits.check_room(source.name, 8 * (rows if options.columns else values))
    return schema, rows_before


def _common_schema(
    source: Source, schema: pa.Schema, first: str, other: pa.Schema, name: str
) -> pa.Schema:
    """Columns may come in another order, or in a wider type, such as floats beside integers."""
    if missing := [column for column in schema.names if column not in other.names]:
        fault = f"it lacks {listing(missing)}"
    elif extra := [column for column in other.names if column not in schema.names]:
        fault = f"it also has {listing(extra)}"
    else:
        try:
            return pa.unify_schemas([schema, other], promote_options="permissive")
        except pa.ArrowException as error:
            fault = " ".join(str(error).split())[:200]
    raise source.error(
        "the shard {} has other columns than {} ({}). Move it away, or give a pattern that leaves "
        "it out.",
        *(repr(name), repr(first), fault),
        kind="columns",
    )


def _partition(shard: str) -> dict[str, str | None]:
    """The columns that Hive's layout keeps in the names of folders."""
    folders = Path(printable_name(shard)).parent.parts
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
    return {
        unquote(key): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for key, value in pairs
    }


def _report(source: Source, shards: Shards) -> None:
    first, *rest = names = shards.names
    span = f"{len(names):,} Parquet shards, from {first!r} to {names[-1]!r}"
    source.note("{}", span if rest else f"one Parquet shard, {first!r}", kind="format")
    if shards.others:
        source.warn("left out what is not Parquet: {}.", listing(shards.others), kind="shards")
    if shards.pattern:  # which may be meant to take only some
        return
    counted = (re.fullmatch(r"(.*)-[0-9]+-of-([0-9]+)\b.*", name) for name in names)
    series = Counter((found[1], int(found[2])) for found in counted if found)
    for (stem, total), count in series.items():
        if count < total:
            text = "the names of the shards {} announce {:,}, and it has {:,}. Fetch the others."
            source.warn(text, quoted(stem), total, count, kind="shards")
    if len(series) > 1:
        text = "the shards of {} were joined. A pattern chooses among them."
        source.warn(text, listing([stem for stem, _ in series]), kind="shards")

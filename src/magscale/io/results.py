"""Result tables as Parquet, CSV or npy, each with its provenance inside the one file.

A second file beside the result could not be replaced in the same atomic step.
"""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from magscale.errors import InputError
from magscale.io.atomic import atomic_write, check_output
from magscale.io.provenance import Provenance
from magscale.io.reading.table import as_text, is_text

PARQUET_KEY = b"magscale"
CSV_COLUMN = "provenance"
NPY_LONGEST_LABEL = 256  # npy gives every row the room of the longest
# A spreadsheet would run text that starts so. Counting apostrophes makes the escape reversible.
FORMULA = r"['\s]*[=+\-@]"
PLAIN_NUMBER = r"^[-+](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?$"


def check_result_path(path: str | Path, inputs: Iterable[str | Path] = (), size: int = 0) -> None:
    """Raise InputError now if `write_result` would fail on `path`, or overwrite an input."""
    check_output(path, inputs, size)
    _format(path)


def write_result(path: str | Path, table: Any, provenance: Provenance) -> None:
    """Store an Arrow table, a DataFrame or a dict of columns in the format that `path` names."""
    write = {".parquet": _write_parquet, ".csv": _write_csv, ".npy": _write_npy}[_format(path)]
    with atomic_write(path) as stream:
        write(stream, pa.table(table), provenance.to_json())


def read_result(path: str | Path) -> tuple[pa.Table, Provenance]:
    """The table and provenance that `write_result` stored."""
    provenance = read_provenance(path)
    read = {".parquet": _read_parquet, ".csv": _read_csv, ".npy": _read_npy}[_format(path)]
    with _opened(path) as stream:
        return read(stream), provenance


def read_provenance(path: str | Path) -> Provenance:
    """A stored result's provenance. A format newer than this magscale is refused."""
    suffix = _format(path)
    with _opened(path) as stream:
        if suffix == ".parquet":
            import pyarrow.parquet as pq

            text = pq.read_schema(stream).metadata[PARQUET_KEY]
        elif suffix == ".csv":
            text = _read_csv_head(stream)[1][-1]
        else:
            array = np.load(path, mmap_mode="r")
            stream.seek(array.offset + array.nbytes)
            text = stream.read()
        return Provenance.from_json(text, path)


def _format(path: str | Path) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".parquet", ".csv", ".npy"):
        raise InputError(f"{path}: the name of a result must end in .parquet, .csv or .npy.")
    return suffix


@contextmanager
def _opened(path: str | Path) -> Iterator[BinaryIO]:
    try:
        stream = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    with stream:
        try:
            yield stream
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, EOFError, StopIteration, csv.Error):
            raise InputError(f"{path} is not a magscale result, or it is damaged.") from None


def _write_parquet(stream: BinaryIO, table: pa.Table, provenance: str) -> None:
    import pyarrow.parquet as pq

    metadata = {**(table.schema.metadata or {}), PARQUET_KEY: provenance}
    pq.write_table(table.replace_schema_metadata(metadata), stream)


def _read_parquet(stream: BinaryIO) -> pa.Table:
    import pyarrow.parquet as pq

    return pq.ParquetFile(stream).read(use_threads=False)


def _write_csv(stream: BinaryIO, table: pa.Table, provenance: str) -> None:
    import pyarrow.csv

    columns = [
        column if _is_plain(column.type) else _defuse(as_text(column)) for column in table.columns
    ]
    columns.append(pa.array([provenance, *[None] * (len(table) - 1)][: len(table)], pa.string()))
    names = _defuse(pa.array([*table.column_names, CSV_COLUMN])).to_pylist()
    pyarrow.csv.write_csv(pa.table(columns, names=names), stream)


def _read_csv_head(stream: BinaryIO) -> tuple[list[str], list[str]]:
    csv.field_size_limit(2**31 - 1)
    text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
    rows = csv.reader(text)
    head = next(rows), next(rows)
    text.detach().seek(0)
    return head


def _read_csv(stream: BinaryIO) -> pa.Table:
    import pyarrow.csv

    table = pyarrow.csv.read_csv(
        pa.py_buffer(stream.read()),
        read_options=pyarrow.csv.ReadOptions(use_threads=False, block_size=2**26),
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
    )
    columns = [_restore(column) if is_text(column.type) else column for column in table.columns]
    names = _restore(pa.array(table.column_names)).to_pylist()
    return pa.table(columns[:-1], names=names[:-1])


def _defuse(text: pa.Array) -> pa.Array:
    guarded = pc.replace_substring_regex(text, f"^({FORMULA})", r"'\1", max_replacements=1)
    return pc.if_else(pc.match_substring_regex(text, PLAIN_NUMBER), text, guarded)


def _restore(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, f"^'({FORMULA})", r"\1", max_replacements=1)


def _write_npy(stream: BinaryIO, table: pa.Table, provenance: str) -> None:
    fields = {
        name: _npy_field(column)
        for name, column in zip(table.column_names, table.columns, strict=True)
        if _is_plain(column.type) or _longest(column) <= NPY_LONGEST_LABEL
    }
    records = np.empty(len(table), [(name, values.dtype) for name, values in fields.items()])
    for name, values in fields.items():
        records[name] = values
    np.save(stream, records, allow_pickle=False)
    stream.write(provenance.encode())  # np.load stops at the end of the array


def _longest(column: pa.ChunkedArray) -> int:
    return int(pc.max(pc.utf8_length(as_text(column))).as_py() or 0)


def _npy_field(column: pa.ChunkedArray) -> Any:
    if _is_plain(column.type) and not (column.null_count and pa.types.is_boolean(column.type)):
        return column.to_numpy()
    return as_text(column).fill_null("").to_numpy(zero_copy_only=False).astype(str)


def _read_npy(stream: BinaryIO) -> pa.Table:
    records = np.load(stream, allow_pickle=False)
    return pa.table({name: records[name].copy() for name in records.dtype.names})


def _is_plain(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or kind == pa.bool_())

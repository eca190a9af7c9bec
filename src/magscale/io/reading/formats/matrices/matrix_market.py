"""Matrix Market's text. SciPy's reader drops the rest of a value or a line that it cannot parse."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import coo_array

from magscale.arrays import Floats, Indices
from magscale.arrays.edges import join_directions, join_parallel
from magscale.errors import InputError
from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.format import Head
from magscale.io.reading.formats.matrices.sparse import BYTES_PER_ENTRY, sparse_table
from magscale.io.reading.numbers import matches, proven_decimal_mark
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Block, Table, is_text
from magscale.io.reading.text.cells import block_of_cells, question_last_cell
from magscale.io.reading.text.dialect import WHITESPACE
from magscale.io.reading.text.fast_split import split_ahead, split_plain
from magscale.io.reading.text.lines import Chunk, read_chunks, read_lines
from magscale.messages import FilePlace

LARGEST_INDEX = 2**53 - 1  # indices are parsed as floats
BANNER = re.compile(
    r"\s*%+\s*matrixmarket\s+matrix\s+(coordinate|array)"
    r"\s+(real|double|(?:unsigned-)?integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)(?!\S)"
)
MIRROR_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
NUMBER = r"(?i:[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][-+]?[0-9]+)?|inf|infinity|nan))"


@dataclass(frozen=True)
class Header:
    shape: tuple[int, int]
    entries: int
    dense: bool
    fields: int  # on each line
    mirror: int  # the factor from an entry to its mirror image, or 0 if all are listed
    line: int  # the one that gives the size


def is_matrix_market(head: Head) -> bool:
    # Without zeros and a byte-order mark, the banner is the same in every encoding.
    start = head.start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").lower()
    banner = rb"\s*(?:%%matrixmarket|%+\s*matrixmarket\s+\w+\s+(?:coordinate|array)\s)"
    return re.match(banner, start) is not None


def read_matrix_market(source: Source, options: ReadOptions) -> Table:
    header = _read_header(source, options)
    if header.dense:
        values = np.concatenate([each[0] for each, _ in _entries(source, options, header)])
        return Table([], array=_dense(values, header))
    indices = np.empty((2, header.entries), np.int32 if max(header.shape) < 2**31 else np.int64)
    values, done = np.ones(header.entries), 0
    for fields, lines in _entries(source, options, header):
        _check_indices(source, header, fields, lines)
        span = slice(done, done := done + len(lines))
        indices[0, span], indices[1, span] = fields[0] - 1, fields[1] - 1
        if header.fields == 3:
            values[span] = fields[2]
    rows, columns = indices
    if options.holds in ("edges", "edge list") and header.mirror >= 0:
        edges = join_parallel(rows, columns, values, header.shape, options.lengths)
        square, upper, lower = len(set(header.shape)) == 1, rows < columns, rows > columns
        if not header.mirror:
            if not square or upper.any() == lower.any():
                return sparse_table(source, edges)
            source.note("the one half of the matrix was mirrored", kind="matrix")
        # What is no edge's number stays as it is, for the later checks to name.
        if np.all((values >= 0) & (values < np.inf)):
            return sparse_table(source, join_directions(edges, options.lengths))
    if header.mirror:
        _check_one_half(source, header, rows, columns)
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values = np.append(values, header.mirror * values[off])
    return sparse_table(source, coo_array((values, (rows, columns)), shape=header.shape))


def _damaged(source: Source, line: int, fault: str, *values: object) -> InputError:
    text = f"this Matrix Market file is cut off or damaged: {fault}"
    return source.error(text, *values, at=FilePlace.of("line", line), kind="damaged")


def _read_header(source: Source, options: ReadOptions) -> Header:
    lines = read_lines(source, options.encoding)
    number, line = next(lines, (1, ""))
    if not (banner := BANNER.match(line.lower())):
        example = "%%MatrixMarket matrix coordinate real general"
        raise _damaged(source, number, "the banner must have the form of {}.", example)
    dense, field, mirror = banner[1] == "array", banner[2], MIRROR_SIGNS[banner[3]]
    if field == "complex":
        raise source.error("the matrix holds complex numbers, and it must hold real ones.")
    while line.lstrip().startswith("%"):
        if line.startswith("%metadata_json"):
            source.warn(
                "Cell Ranger writes a row for each gene, and each row was read as a point. For "
                "the cells, save the transpose with scipy.sparse.save_npz.",
                kind="transposed",
            )
        number, line = next(lines, (number + 1, ""))
    sizes = line.partition("%")[0].split()
    if len(sizes) != 3 - dense or not all(re.fullmatch(r"\+?[0-9]{1,18}", each) for each in sizes):
        wanted = "rows and columns" if dense else "rows, columns and entries"
        raise _damaged(source, number, "the numbers of {} must stand here.", wanted)
    rows, columns, *stated = map(int, sizes)
    if not rows or not columns:
        raise source.error("the matrix is empty: its shape is {}.", (rows, columns))
    if mirror and rows != columns:
        raise _damaged(source, number, "a {} matrix must be square.", banner[3])
    limits.check_shape(source.name, rows, columns if dense or columns > LARGEST_INDEX else 0)
    entries = stated[0] if stated else rows * (rows + mirror) // 2 if mirror else rows * columns
    if entries > source.size:
        raise _damaged(source, number, "it promises {:,} entries. Copy or save it again.", entries)
    limits.check_room(source.name, 24 * rows * columns if dense else BYTES_PER_ENTRY * entries)
    fields = 1 if dense else 2 if field == "pattern" else 3
    return Header((rows, columns), entries, dense, fields, mirror, number)


def _entries(
    source: Source, options: ReadOptions, header: Header
) -> Iterator[tuple[list[Floats], Indices]]:
    """Blocks of fields and their lines. There are as many entries as the header promises."""
    table = Table([""] * header.fields, decimal=options.decimal, numeric=set(range(header.fields)))
    chunks = read_chunks(source, options.encoding, header.fields, header.line + 1)
    count, last, decimal = 0, header.line, options.decimal
    for chunk, plain in split_ahead(chunks, partial(_split_plain, table)):
        block = plain or _split_any(source, header, chunk)
        if not len(block.lines):
            continue
        if count + len(block.lines) > header.entries:
            fault = "it promises {:,} entries, and this is one more. Correct the count on line {}."
            extra = block.lines[header.entries - count]
            raise _damaged(source, extra, fault, header.entries, header.line)
        if decimal is None and is_text((values := block.columns[-1]).type):
            decimal = proven_decimal_mark(values[:1000].to_pylist())
            if decimal == ",":
                source.note("the comma was read as the decimal mark", kind="decimal")
        question_last_cell(source, chunk, block)
        yield (
            [_numbers(source, cells, block.lines, decimal) for cells in block.columns],
            block.lines,
        )
        count, last = count + len(block.lines), block.lines[-1]
    if count < header.entries:
        fault = "it promises {:,} entries, and ends after {:,}. Copy or save it again."
        raise _damaged(source, last, fault, header.entries, count)
    if not count:
        yield [np.empty(0)] * header.fields, np.empty(0, np.intp)


def _split_plain(table: Table, chunk: Chunk) -> Block | None:
    if "%" in chunk.text:
        return None
    return split_plain(table, WHITESPACE, replace(chunk, text=chunk.text.replace("\t", " ")))


def _split_any(source: Source, header: Header, chunk: Chunk) -> Block:
    """For comments and faults."""
    cells, lines = [], []
    for number, line in chunk.lines():
        if not (fields := line.partition("%")[0].split()):
            continue
        if len(fields) != header.fields:
            fault = "the banner asks for {} on a line, and this has {}. Correct one of the two."
            wanted = ("one value", "two indices", "two indices and a value")[header.fields - 1]
            raise _damaged(source, number, fault, wanted, quoted(line.strip()))
        cells += fields
        lines.append(number)
    return block_of_cells(pa.array(cells, pa.string()), header.fields, np.array(lines, np.intp))


def _numbers(source: Source, cells: pa.Array, lines: Indices, decimal: str | None) -> Floats:
    if not is_text(cells.type):
        return np.asarray(cells)
    spelled = pc.replace_substring(pc.ascii_lower(cells), "d", "e")  # Fortran writes 1.5D+03
    if decimal == ",":  # a point could then group thousands
        spelled = pc.replace_substring(pc.replace_substring(spelled, ".", "?"), ",", ".")
    try:
        return np.asarray(spelled.cast(pa.float64()))
    except pa.ArrowInvalid:
        at = int(matches(spelled, NUMBER).argmin())
        raise source.error(
            "{} is not a number if the decimal mark is {}. Correct it, or give {decimal}.",
            quoted(cells[at].as_py()),
            repr(decimal or "."),
            at=FilePlace.of("line", lines[at]),
            kind="not a number",
        ) from None


def _check_indices(source: Source, header: Header, fields: list[Floats], lines: Indices) -> None:
    for name, index, size in zip(("row", "column"), fields, header.shape, strict=False):
        if not (valid := (index >= 1) & (index <= size) & (index == np.floor(index))).all():
            fault = "the {} is {:.16g}, and must be a whole number from 1 to {:,}. Correct it."
            raise _damaged(source, lines[valid.argmin()], fault, name, index[valid.argmin()], size)
    if header.mirror < 0 and (faults := (fields[0] == fields[1]) & (fields[-1] != 0)).any():
        fault = "a skew-symmetric matrix has 0 on its diagonal. Correct the entry or the banner."
        raise _damaged(source, lines[faults.argmax()], fault)


def _check_one_half(source: Source, header: Header, rows: Indices, columns: Indices) -> None:
    """Mirroring would double an entry that is listed in both halves."""
    upper, lower = rows < columns, rows > columns
    if not (upper.any() and lower.any()):
        return
    above = np.ravel_multi_index((columns[upper], rows[upper]), header.shape)
    below = np.ravel_multi_index((rows[lower], columns[lower]), header.shape)
    if len(both := np.intersect1d(above, below)):
        row, column = divmod(int(both[0]), header.shape[1])
        raise source.error(
            "the entry and its mirror image are both listed, but the banner says that only one "
            "is. If all entries are listed, end the banner with the word general.",
            at=FilePlace.of("row", row + 1) + FilePlace.of("column", column + 1),
            kind="damaged",
        )


def _dense(values: Floats, header: Header) -> Floats:
    """The values run down the columns, of the lower half if there is a symmetry."""
    if not header.mirror:
        return values.reshape(header.shape, order="F")
    matrix = np.zeros(header.shape)
    half = ~np.tri(len(matrix), k=-1 if header.mirror > 0 else 0, dtype=bool)
    matrix[half] = header.mirror * values
    matrix.T[half] = values
    return matrix

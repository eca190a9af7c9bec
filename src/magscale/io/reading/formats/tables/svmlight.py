"""svmlight and LIBSVM: on each line a class, perhaps a query, and pairs of index and value."""

import io
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.format import Head
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table
from magscale.io.reading.text.lines import Chunk, Line, read_chunks
from magscale.messages import FilePlace, Option

_NUMBER = r"[-+]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]+)?"
_PAIR = rf"[0-9]{{1,10}}:(?:{_NUMBER}|[-+]?(?i:nan|inf|infinity))"
_START = rf"\s*(?:({_NUMBER}(?:,{_NUMBER})*+)(?:\s+|$))?(?:qid:(\S+)(?:\s+|$))?"
_start, _pair = re.compile(_START), re.compile(_PAIR).fullmatch
_clock = re.compile("[0-2]?[0-9]:[0-5][0-9]").fullmatch
BYTES_PER_ENTRY = 32  # as it is parsed, and joined


def is_svmlight(head: Head) -> bool:
    """Even with a delimiter from the user, which would make the class the only coordinate."""
    lines = [line for line in head.lines[:1000] if not _is_comment(line)]
    if not any(":" in line for line in lines):
        return False
    rows = [_split(line)[2].split(None, 20)[:20] for line in lines]
    filled = [row for row in rows if row]
    if 2 * sum(all(map(_pair, row[:3])) for row in filled) <= len(filled):
        return False
    if rows[0] and not any(map(_pair, rows[0])):  # a table's header
        return False
    pairs = [pair for row in filled for pair in row]
    padded = any(re.match("0[0-9]|.*:0[0-9]", pair) for pair in pairs)
    return not (all(map(_clock, pairs)) and (padded or max(map(len, filled)) <= 2))


def read_svmlight(source: Source, options: ReadOptions) -> Table:
    datasets = source.library("sklearn.datasets", "svmlight", "sklearn")
    blocks, numbers, entries, says_zero = [], [], 0, False
    labels: dict[str, list[pa.Array]] = {"class": [], "qid": [], "comment": []}
    for chunk in read_chunks(source, options.encoding):
        says_zero |= "# Column indices are zero-based" in chunk.text  # scikit-learn's header
        _require_line_end(source, chunk)
        if not (lines := [line for line in chunk.lines() if not _is_comment(line[1])]):
            continue
        entries += chunk.text.count(":")
        numbers.append(np.array([number for number, _ in lines]))
        limits.check_shape(source.name, sum(map(len, numbers)), 0)
        limits.check_room(source.name, BYTES_PER_ENTRY * entries)
        classes, queries, pairs, comments = zip(*(_split(line) for _, line in lines), strict=True)
        blocks.append(_parse(source, datasets, lines, pairs))
        for chunks, cells in zip(labels.values(), (classes, queries, comments), strict=True):
            chunks.append(pa.array(cells, pa.string()))
    width = max(block.shape[1] for block in blocks)
    for block in blocks:
        block.resize(block.shape[0], width)
    rows = sparse.vstack(blocks, format="csr")
    first = 0 if says_zero or not rows.indices.all() else 1
    rows = sparse.csr_array(
        (rows.data, rows.indices - first, rows.indptr), shape=(rows.shape[0], width - first)
    )
    _question_kernel(source, rows, first)
    source.note("svmlight, whose index {} is the first column", first, kind="format")
    columns = {name: pa.concat_arrays(chunks) for name, chunks in labels.items()}
    return Table(
        [],
        sparse=rows,
        labels={
            name: _typed(each) for name, each in columns.items() if each.null_count < len(each)
        },
        row_word="line",
        lines=np.concatenate(numbers),
        first_index=first,
    )


def _require_line_end(source: Source, chunk: Chunk) -> None:
    """Rows differ in length, so nothing else shows a cut between two pairs or inside a number."""
    last = chunk.text[chunk.text.rfind("\n") + 1 :]
    if last.strip() and "#" not in last:
        raise source.error(
            "the line has no end, so this svmlight may be cut off. If it is whole, add a line end.",
            at=FilePlace.of("line", chunk.first + chunk.count - 1),
            kind="damaged",
        )


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _split(line: str) -> tuple[str | None, str | None, str, str | None]:
    """The class, the query, the pairs and the comment."""
    data, _, comment = line.partition("#")
    start = _start.match(data)
    assert start  # all of its parts are optional
    return start[1], start[2], data[start.end() :], comment.strip() or None


def _parse(source: Source, datasets: Any, lines: list[Line], pairs: tuple[str, ...]) -> Any:
    """scikit-learn gets the pairs alone: it drops comments, and is very slow on many queries."""

    def load(rows: tuple[str, ...]) -> Any:
        text = io.BytesIO(("0 " + "\n0 ".join(rows)).encode())
        return sparse.csr_array(datasets.load_svmlight_file(text, zero_based=True)[0])

    with suppress(ValueError, OverflowError):
        return load(pairs)
    for (number, _), row in zip(lines, pairs, strict=True):  # it does not say where the fault is
        if fault := _fault(row):
            at = FilePlace.of("line", number)
            raise source.error("{}. Correct the line.", fault, at=at, kind="damaged")
    with source.parsing("svmlight"):
        return load(pairs)


def _fault(pairs: str) -> str | None:
    previous = -1
    for pair in pairs.split():
        if not _pair(pair):
            return f"{quoted(pair)} is no index:value pair, so this svmlight is cut off or damaged"
        if not previous < (index := int(pair.partition(":")[0])) < 2**31:
            return f"the index {index} is out of place: svmlight's must rise, and stay below 2^31"
        previous = index
    return None


def _typed(label: pa.Array) -> pa.Array:
    """Numbers if all cells are. A list of classes stays text."""
    unsigned = pc.utf8_ltrim(label, "+")
    for kind in pa.int64(), pa.float64():
        with suppress(pa.ArrowInvalid):
            numbers = unsigned.cast(kind)
            # An id such as 007, or one too long for an integer, must keep its spelling.
            if not pc.any(pc.match_substring_regex(label, "^0[0-9]|^[0-9]{19}")).as_py():
                return numbers
    return label


def _question_kernel(source: Source, rows: sparse.csr_array, first: int) -> None:
    count = rows.shape[0]
    is_square = first == 0 and rows.shape[1] == count + 1 > 3 and np.diff(rows.indptr).all()
    if is_square and np.array_equal(rows.data[rows.indptr[:-1]], np.arange(1, count + 1)):
        source.warn(
            "index 0 numbers the rows, as in LIBSVM's precomputed kernels, and was read as a "
            "coordinate. {} leaves it out.",
            Option("exclude", 1),
            kind="coordinates",
        )

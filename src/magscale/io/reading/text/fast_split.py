"""Arrow reads the chunks of a table that leave no doubt, on several cores."""

from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from magscale.io.reading.numbers import matches
from magscale.io.reading.table import Block, Table, blank_cells, is_text
from magscale.io.reading.text.cells import block_of_cells
from magscale.io.reading.text.dialect import COMMENT_MARK, WHITESPACE
from magscale.io.reading.text.lines import Chunk
from magscale.machine import default_threads

MOST_THREADS = 4  # more would only wait for the file's hash


def split_ahead(
    chunks: Iterator[Chunk], split: Callable[[Chunk], Block | None]
) -> Iterator[tuple[Chunk, Block | None]]:
    """Each chunk and its block. The first goes alone, since it settles the columns of numbers."""
    yield from ((chunk, split(chunk)) for chunk in islice(chunks, 1))
    threads = min(default_threads(), MOST_THREADS)
    waiting: deque[Future[tuple[Chunk, Block | None]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for chunk in chunks:
            waiting.append(pool.submit(lambda chunk: (chunk, split(chunk)), chunk))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from map(Future.result, waiting)


def split_plain(table: Table, delimiter: str, chunk: Chunk) -> Block | None:
    """None if there is a comment, an empty or ragged row, or an unusual quote."""
    text, spaced, block = chunk.text, delimiter == WHITESPACE, None
    if spaced and "#" in text:
        return None
    if delimiter.isascii() and not (spaced and ("\t" in text or '"' in text or not text.isascii())):
        # The spelling of a last number without a line end shows whether it was cut.
        numeric = set(table.numeric) if text.endswith("\n") else set()
        block = _parse(chunk, delimiter, table, numeric)
        if numeric and not block:
            block = _parse(chunk, delimiter, table, ())
    if spaced and (not block or any(blank_cells(cells).any() for cells in _texts(block))):
        block = split_spaced(chunk, len(table.names))
        if block and '"' in text:
            if not all(matches(cells, r'[^"]*|"[^"\\]*"').all() for cells in block.columns):
                return None
            block = Block([pc.ascii_trim(cells, '"') for cells in block.columns], block.lines)
    if not block or not is_text(block.columns[0].type):
        return block
    first = block.columns[0]
    if any(mark in text for mark in "#%/`") and matches(first, f"{COMMENT_MARK}.*").any():
        return None
    every = len(_texts(block)) == len(block.columns)  # a row that has a number is not empty
    if (
        every
        and blank_cells(first).any()
        and np.all([*map(blank_cells, block.columns)], axis=0).any()
    ):
        return None
    return block


def split_spaced(chunk: Chunk, width: int) -> Block | None:
    """Cells between white space, with no regard to quotes or comments."""
    lines = pc.utf8_trim_whitespace(pc.split_pattern(pa.array([chunk.text]), "\n").flatten())
    filled = np.flatnonzero(pc.binary_length(lines))
    split = pc.ascii_split_whitespace if chunk.text.isascii() else pc.utf8_split_whitespace
    rows = split(lines.take(filled))
    if np.any(pc.list_value_length(rows).to_numpy() != width):
        return None
    return block_of_cells(rows.flatten(), width, chunk.first + filled)


def _parse(chunk: Chunk, delimiter: str, table: Table, numeric: Collection[int]) -> Block | None:
    text, width = chunk.text, len(table.names)
    types = {str(at): pa.float64() if at in numeric else pa.string() for at in range(width)}
    # Arrow's own copy: its reading thread must not hold an object of Python's at exit.
    data = pa.scalar(text if text.endswith("\n") else text + "\n").as_buffer()
    try:
        cells = pyarrow.csv.read_csv(
            data,
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data), column_names=[*types]),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=types, null_values=[], decimal_point=table.decimal or "."
            ),
        )
    except pa.ArrowException:  # a fault in the text, or no room for Arrow's thread
        return None
    lines = np.arange(chunk.first, chunk.first + chunk.count)
    if len(cells) < len(lines):
        lines = np.array([number for number, _ in chunk.lines()])
    if len(cells) != len(lines) or "\n" in str(cells[-1][-1].as_py()):  # a quote spans lines
        return None
    block = Block(cells.combine_chunks().to_batches()[0].columns, lines)
    padded = '"' in text and " " in text  # Arrow sees no quote after padding
    return None if padded and any(matches(each, ' +".*').any() for each in _texts(block)) else block


def _texts(block: Block) -> list[pa.Array]:
    return [cells for cells in block.columns if is_text(cells.type)]

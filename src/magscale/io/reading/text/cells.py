"""Rows of text cells, from a text file or a sheet, gathered into columns."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from magscale.arrays import Indices
from magscale.io.reading.numbers import spells_number
from magscale.io.reading.source import Source
from magscale.io.reading.table import Block
from magscale.io.reading.text.dialect import Row
from magscale.io.reading.text.layout import filled_width
from magscale.io.reading.text.lines import Chunk
from magscale.messages import FilePlace

BLOCK_CELLS = 2**16


def blocks_of_rows(
    source: Source, rows: Iterator[Row], width: int, row_word: str, drop_ragged: bool
) -> Iterator[Block]:
    while batch := list(islice(rows, max(200, BLOCK_CELLS // width))):
        block = block_of_rows(source, batch, width, row_word, drop_ragged)
        if len(block.lines):
            yield block


def block_of_rows(
    source: Source, rows: list[Row], width: int, row_word: str, drop_ragged: bool
) -> Block:
    """Empty rows are skipped. A ragged row is an error, or else a row of missing values."""
    kept: list[list[str]] = []
    lines: list[int] = []
    for line, cells in rows:
        # A line of "" alone is how pandas writes NaN in a single column.
        if len(cells) != width or (width > 1 and not cells[-1].strip()):
            filled = filled_width(cells)
            if not filled:
                if kept and len(cells) >= width and row_word == "line":
                    # pandas writes a row of NaN so, and the output then has fewer rows.
                    source.note(
                        "rows of only separators were skipped, and have no row in the output",
                        kind="empty",
                    )
                continue
            if filled <= width <= len(cells):
                cells = cells[:width]
            elif drop_ragged:
                cells = [""] * width
            else:
                count = max(filled, min(len(cells), width))
                cause = "the file is cut off" if count < width else "a cell holds the delimiter"
                has = f"{count} cell{'s' * (count != 1)}, and the table has {width} column"
                raise source.error(
                    "the row has {}. Perhaps {}. Correct the row, or leave it out with "
                    "{drop_missing}.",
                    has + "s" * (width != 1),
                    cause,
                    at=FilePlace.of(row_word, line) + FilePlace.of("column", min(count, width) + 1),
                    kind="shape",
                )
        kept.append(cells)
        lines.append(line)
    cells_in_order = pa.array(list(chain.from_iterable(kept)), pa.string())
    return block_of_cells(cells_in_order, width, np.array(lines, np.intp))


def block_of_cells(cells: pa.Array, width: int, lines: Indices) -> Block:
    """`cells` holds the rows one after another."""
    count = len(lines)
    by_column = cells.take(np.arange(count * width).reshape(count, width).T.ravel())
    return Block([by_column.slice(column * count, count) for column in range(width)], lines)


def question_last_cell(source: Source, chunk: Chunk, block: Block) -> None:
    """A cut inside the last number leaves a valid file; only that number's length tells."""
    cells = block.columns[-1]
    if chunk.text.endswith("\n") or len(cells) <= 4 or not spells_number(cells[-2].as_py()):
        return
    lengths = pc.binary_length(cells).to_numpy()
    if 0 < lengths[-1] < lengths[:-1].min() - 1:
        source.warn(
            "{} has no line end, and its last number is shorter than all above it. See whether "
            "the file is cut off.",
            FilePlace.of("line", block.lines[-1]),
            kind="damaged",
        )


def warn_of_marked_labels(source: Source) -> None:
    source.warn(
        "rows whose label starts with #, % or // were read as data. "
        "A space after the mark makes them comments.",
        kind="comments",
    )


def warn_of_comment(source: Source, line: int) -> None:
    """Of the first comment that has the shape of a row."""
    if not any(earlier.kind == "skipped comment" for earlier in source.warnings):
        source.warn(
            "{} has the shape of a row, and was skipped as a comment, as any later ones were. If "
            "it is data, quote its label or delete its mark.",
            FilePlace.of("line", line),
            kind="skipped comment",
        )

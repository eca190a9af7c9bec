"""Rows of text cells, from a text file or a sheet, gathered into columns."""

from itertools import chain

import numpy as np
import pyarrow as pa

from magscale.arrays import Indices
from magscale.io.source import Source
from magscale.io.table import Block
from magscale.io.text.dialect import Row
from magscale.io.text.layout import filled_width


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
                    note_empty_rows(source)
                continue
            if filled <= width <= len(cells):
                cells = cells[:width]
            elif drop_ragged:
                cells = [""] * width
            else:
                count = max(filled, min(len(cells), width))
                cause = "the file is cut off" if count < width else "a cell holds the delimiter"
                raise source.error(
                    f"the row has {count} cell{'s' * (count != 1)}, and the table has {width} "
                    f"column{'s' * (width != 1)}. Perhaps {cause}. "
                    "Correct the row, or leave it out with --drop-missing.",
                    f"{row_word} {line}, column {min(count, width) + 1}",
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


def note_empty_rows(source: Source) -> None:
    # pandas writes a row of NaN in this way, and then the output has fewer rows than its frame.
    note = "rows that hold only separators were skipped, and have no row in the output"
    if note not in source.notes:
        source.notes.append(note)

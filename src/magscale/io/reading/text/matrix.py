"""From the rows of a square or triangular matrix of distances to a square table."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from magscale.arrays import Floats
from magscale.io.reading import limits
from magscale.io.reading.numbers import parse_numbers
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Block, Table
from magscale.messages import FilePlace


class Shape(NamedTuple):
    lower: bool
    upper: bool
    diagonal: bool

    def columns(self, row: int, size: int) -> range:
        start = 0 if self.lower else row + (not self.diagonal)
        return range(start, size if self.upper else row + self.diagonal)

    def __str__(self) -> str:
        half = "a lower" if self.lower else "an upper"
        triangle = f"{half} triangle {'with' if self.diagonal else 'without'} its diagonal"
        return "a square" if self.lower and self.upper else triangle


class MatrixRow(NamedTuple):
    line: int
    name: str
    distances: Floats


def parse_row(source: Source, place: FilePlace, cells: list[str], decimal: str | None) -> Floats:
    limits.check_room(source.name, 20 * len(cells) ** 2)  # the rows, the square and its copy
    parsed = parse_numbers(pa.array(cells, pa.string()), decimal)
    if parsed.words.any():
        word = quoted(cells[parsed.words.argmax()])
        raise source.error(
            "{} is not a number. Correct it, or give {decimal}.",
            word,
            at=place,
            kind="not a number",
        )
    return parsed.values


def matrix_table(
    source: Source, rows: list[MatrixRow], shape: Shape, size: int, row_word: str = "line"
) -> Table:
    """What `shape` leaves out is missing in the table."""
    for at, row in enumerate(rows[:size]):
        if len(row.distances) != (count := len(shape.columns(at, size))):
            raise source.error(
                "the row has {} distances, where {} has {}. Correct the row, or see whether the "
                "file is cut off.",
                len(row.distances),
                shape,
                count,
                at=FilePlace.of(row_word, row.line),
                kind="shape",
            )
    if len(rows) != size:
        cause = "it is cut off" if len(rows) < size else "it holds more than one matrix"
        raise source.error(
            "it has {:,} rows for {:,} points. See whether {}.",
            len(rows),
            size,
            cause,
            kind="shape",
        )
    matrix = np.full((size, size), np.nan, order="F")
    for at, row in enumerate(rows):
        matrix[at, shape.columns(at, size)] = row.distances
    source.note("read {:,} points from {}", size, shape, kind="matrix")
    lines, names, _ = zip(*rows, strict=True)
    labels = [pa.array(names)] if any(names) else []
    block = Block([*labels, *map(pa.array, matrix.T)], np.array(lines))
    header, index = ["name"] * len(labels) + list(names), frozenset(range(len(labels)))
    return Table(header, iter([block]), index=index, row_word=row_word)

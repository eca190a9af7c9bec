"""One half of a distance matrix: rows that grow or shrink, with or without names."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from magscale.io.reading.numbers import spells_missing, spells_number, spells_word
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table
from magscale.io.reading.text.dialect import Row
from magscale.io.reading.text.layout import report_titles
from magscale.io.reading.text.matrix import MatrixRow, Shape, matrix_table, parse_row
from magscale.messages import FilePlace

MOST_ROWS_ABOVE = 3
ROWS_COMPARED = 4


@dataclass(frozen=True)
class Triangle:
    above: list[Row]  # titles, and perhaps a header
    named: bool
    lower: bool

    def distances(self, row: Row) -> list[str]:
        """The cells without the name and the padding."""
        start, end = int(self.named), len(row.cells)
        while end > start and spells_missing(row.cells[end - 1]):
            end -= 1
        while not self.lower and start < end and spells_missing(row.cells[start]):
            start += 1
        return row.cells[start:end]


def find_triangle(sample: Iterable[Row]) -> Triangle | None:
    rows = list(islice(filter(_is_filled, sample), MOST_ROWS_ABOVE + ROWS_COMPARED))
    for start, lower in product(range(min(len(rows) - 1, MOST_ROWS_ABOVE + 1)), (True, False)):
        above, first = rows[:start], rows[start : start + ROWS_COMPARED]
        # Names that are numbers show by the empty corner of the header.
        corner = bool(above and not above[-1].cells[0].strip() and first[0].cells[0].strip())
        named = corner or 2 * sum(spells_word(row.cells[0]) for row in first) > len(first)
        if not all(_may_be_title(row, named) for row in above[: start - corner]):
            return None
        triangle = Triangle(above, named, lower)
        cells = [triangle.distances(row) for row in first]
        steps = set(np.diff([len(row) for row in cells]))
        if steps != {1 if lower else -1} or any(map(spells_word, cells[0])):
            continue
        # A lone word over rows that end in 0 is a title, and not the first point.
        titled = not cells[0] and not any(row[-1].strip(" 0.,") for row in cells[1:])
        if not lower or (len(cells[0]) <= 1 and not titled):
            return triangle
    return None


def read_triangle(
    source: Source, triangle: Triangle, every: Iterable[Row], decimal: str | None, row_word: str
) -> Table:
    above, lower = triangle.above, triangle.lower
    rows = [
        MatrixRow(
            row.line,
            row.cells[0].strip() if triangle.named else "",
            parse_row(source, FilePlace.of(row_word, row.line), triangle.distances(row), decimal),
        )
        for row in islice(filter(_is_filled, every), len(above), None)
    ]
    header = [cell.strip() for cell in above[-1].cells if cell.strip()] if above else []
    names, corner = [row.name for row in rows], 0 if lower else -1
    if triangle.named:  # as R prints it, the point that has no row is named in the header
        tail = header[-len(rows) :]
        has_row = not (tail[1:] == names[:-1] if lower else tail[:-1] == names[1:])
        diagonal = has_row and rows[corner].distances.size > 0
    else:
        has_row = diagonal = _ends_in_zeros(source, rows, lower)
    size = len(rows) if lower else len(rows[0].distances) + (not diagonal)
    if not has_row:
        name = header[-len(rows) :][corner] if triangle.named else ""
        rows.insert(0 if lower else len(rows), MatrixRow(rows[corner].line, name, np.empty(0)))
        size += lower
    if not triangle.named and len(header) == len(rows):
        rows = [row._replace(name=name) for row, name in zip(rows, header, strict=True)]
    report_titles(source, above[: -1 if rows[1].name in header else None], row_word)
    return matrix_table(source, rows, Shape(lower, not lower, diagonal), size, row_word)


def _is_filled(row: Row) -> bool:
    return not all(map(spells_missing, row.cells))


def _may_be_title(row: Row, named: bool) -> bool:
    """Over rows that have no names, a lone number is a distance."""
    return sum(map(spells_number, row.cells)) <= (named or any(map(spells_word, row.cells)))


def _ends_in_zeros(source: Source, rows: list[MatrixRow], lower: bool) -> bool:
    """Whether rows without names hold the diagonal, up to the rounding of a dot product."""
    ends = np.abs([row.distances[-1 if lower else 0] for row in rows])
    largest = max(np.max(row.distances, initial=0, where=row.distances < np.inf) for row in rows)
    if ends.max() <= largest * (2e-3 if ends.min() == 0 else 1e-6):
        return True
    if len(ends) > 2 and (ends.min() == largest or np.median(ends) == 0):
        source.warn(
            "the numbers at the rows' ends, such as {:g}, were read as distances. If they are the "
            "diagonal, it must be 0: give distances, not similarities. Those go in a square, with "
            "{metric=similarity}.",
            ends.max(),
            kind="matrix",
        )
    return False

"""PHYLIP's distance matrix, which mothur and Mash write too: a count, then named rows."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from magscale.io.dataset import ReadOptions
from magscale.io.reading.numbers import proven_decimal_mark, spells_number, spells_word
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table
from magscale.io.reading.text.lines import Line, read_lines
from magscale.io.reading.text.matrix import MatrixRow, Shape, matrix_table, parse_row
from magscale.messages import FilePlace

NAME_WIDTH = 10
ROWS_COMPARED = 4
SHAPES = [
    Shape(lower=True, upper=True, diagonal=True),
    *(Shape(lower, not lower, diagonal) for diagonal in (True, False) for lower in (True, False)),
]
# The rest of a wrapped row. A name may be a number too, but not an indented one or a fraction.
continues = re.compile(r"\s+[-+.\deE]*\d(?:\s|$)|[-+]?\d*\.\d+(?:[eE][-+]?\d+)?(?:\s|$)").match


def is_phylip(head: list[str], options: ReadOptions) -> bool:
    if len(head) < 3 or not re.fullmatch(r"\s*(?:[2-9]|[1-9][0-9]{1,8})\s*", head[0]):
        return False
    records = list(islice(_records(enumerate(head[1:])), ROWS_COMPARED))
    rows, zeros = max(_fit(records, int(head[0]), shape) for shape in SHAPES)
    named = spells_word(head[1].split()[0])
    if not options.precomputed:
        return named and zeros and rows == len(records) > 1
    # A column or a triangle of bare numbers may start with a whole one.
    return rows > 1 and (named or (zeros and len(head[2].split()) > 1))


def read_phylip(source: Source, options: ReadOptions) -> Table:
    if not options.precomputed:
        raise source.error("it is a PHYLIP matrix of distances. Give {metric=precomputed}.")
    lines = read_lines(source, options.encoding)
    size = int(next(lines)[1])
    records = _records(lines)
    first = list(islice(records, ROWS_COMPARED))
    shape = max(SHAPES, key=lambda shape: _fit(first, size, shape))
    decimal = options.decimal or proven_decimal_mark(first[1][1].split()[1:])
    rows = []
    for at, (line, text) in enumerate(chain(first, records)):
        # matrix_table reports a row of the wrong length.
        name, *cells = _split(text, len(shape.columns(at, size))) or text.split()
        distances = parse_row(source, FilePlace.of("line", line), cells, decimal)
        rows.append(MatrixRow(line, name, distances))
    return matrix_table(source, rows, shape, size)


def _records(lines: Iterator[Line]) -> Iterator[Line]:
    """Rows, with their wrapped lines joined."""
    start, parts = 0, list[str]()
    for number, line in lines:
        if parts and not continues(line):
            yield start, " ".join(parts)
            parts = []
        start = start if parts else number
        parts.append(line)
    yield start, " ".join(parts)


def _fit(records: list[Line], size: int, shape: Shape) -> tuple[int, bool]:
    """How many of the first rows have the length that `shape` asks, and whether 0 is in place."""
    rows, zeros = 0, True
    for _, text in records[:size]:
        columns = shape.columns(rows, size)
        if not (cells := _split(text, len(columns))):
            break
        zeros &= not shape.diagonal or not cells[1 + columns.index(rows)].strip("-0.,")
        rows += 1
    return rows, zeros


def _split(text: str, count: int) -> list[str] | None:
    """The name and `count` distances. A name may hold spaces, or fill its ten characters."""
    name, *cells = text.rsplit(None, count)
    if len(cells) == count and not any(map(spells_word, cells[:1])):
        *others, last = name.split()
        rest = text[len(name) :]
        ended = rest[:1] in ("\t", "") or not rest[: max(NAME_WIDTH - len(name), 0)].strip()
        numbered = ended and last.isdecimal() and (len(name) <= NAME_WIDTH or rest[:1] != " ")
        if not others or ("\t" not in name.strip() and (numbered or not spells_number(last))):
            return [name.strip(), *cells]
    cells = text[NAME_WIDTH:].split()
    if len(cells) == count and re.match(r"[^.]{9}[^\s.]\d\.\d", text):
        return [text[:NAME_WIDTH].strip(), *cells]
    return None

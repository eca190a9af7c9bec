"""PHYLIP's distance matrix, which mothur and Mash write too: a count, then named rows."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, tee
from typing import NamedTuple

from magscale.io.dataset import ReadOptions
from magscale.io.reading.numbers import proven_decimal_mark, spells_number, spells_word
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table
from magscale.io.reading.text.lines import Line, read_lines
from magscale.io.reading.text.matrix import MatrixRow, Shape, matrix_table, parse_row
from magscale.messages import FilePlace

NAME_WIDTH = 10
ROWS_COMPARED = 4
MOST_WORDS_IN_NAME = 10
SQUARE = Shape(lower=True, upper=True, diagonal=True)
SHAPES = [
    SQUARE,
    *(Shape(lower, not lower, diagonal) for diagonal in (True, False) for lower in (True, False)),
]
starts_with_number = re.compile(r"\s*[-+]?(?:[.,]?[0-9][-+.,0-9eE]*|(?i:inf))(?!\S)").match


class Fit(NamedTuple):
    shape: Shape
    rows: list[list[str]]  # the first ones, as long as they have the length that `shape` asks
    zeros: bool  # whether their diagonal is 0


def is_phylip(head: list[str], options: ReadOptions) -> bool:
    if len(head) < 3 or not re.fullmatch(r"\s*(?:[2-9]|[1-9][0-9]{1,8})\s*", head[0]):
        return False
    size, lines = int(head[0]), list(enumerate(head[1:]))
    shape, rows, zeros = _best_shape(lines, size)
    if len(rows) < 2:
        return False
    records = list(islice(_records(lines, size, shape), ROWS_COMPARED))
    if spells_word(head[1].split()[0]):
        return options.precomputed or (zeros and len(rows) == len(records))
    # A column, a triangle or a cloud of bare numbers may start with a whole one too.
    if not zeros or all(len(line.split()) < 2 for line in head[:9]):
        return False
    if shape.lower and not shape.diagonal and not any(row[-1].strip("-0.,") for row in rows):
        return False  # its first distances were taken for names, and its diagonal for distances
    if any(" " in name and not any(map(spells_word, name.split())) for name, *_ in rows):
        return False
    unwrapped = all(line == at for at, (line, _) in enumerate(records[: len(rows) + 1]))
    if options.precomputed:
        return unwrapped or len(rows) == min(size, ROWS_COMPARED)
    mirrored = shape != SQUARE or (rows[0][2] == rows[1][1] and bool(rows[0][2].strip("-0.,")))
    return mirrored and len({row[0] for row in rows}) == min(size, ROWS_COMPARED)


def read_phylip(source: Source, options: ReadOptions) -> Table:
    if not options.precomputed:
        raise source.error("it is a PHYLIP matrix of distances. Give {metric=precomputed}.")
    lines = read_lines(source, options.encoding)
    size = int(next(lines)[1])
    lines, sample = tee(lines)
    shape, first, _ = _best_shape(sample, size)
    del sample  # or it would keep every line
    decimal = options.decimal or proven_decimal_mark(cell for row in first for cell in row[1:])
    rows = []
    for at, (line, text) in enumerate(_records(lines, size, shape)):
        # matrix_table reports a row of the wrong length.
        name, *cells = _split(text, len(shape.columns(at, size))) or text.split()
        distances = parse_row(source, FilePlace.of("line", line), cells, decimal)
        rows.append(MatrixRow(line, name, distances))
    return matrix_table(source, rows, shape, size)


def _best_shape(lines: Iterable[Line], size: int) -> Fit:
    copies = tee(lines, len(SHAPES))
    fits = (_fit(copy, size, shape) for copy, shape in zip(copies, SHAPES, strict=True))
    return max(fits, key=lambda fit: (len(fit.rows), fit.zeros))


def _fit(lines: Iterable[Line], size: int, shape: Shape) -> Fit:
    rows, zeros = list[list[str]](), True
    for at, (_, text) in enumerate(islice(_records(lines, size, shape), min(size, ROWS_COMPARED))):
        columns = shape.columns(at, size)
        if not (cells := _split(text, len(columns))):
            break
        zeros &= not shape.diagonal or not cells[1 + columns.index(at)].strip("-0.,")
        rows.append(cells)
    return Fit(shape, rows, zeros)


def _records(lines: Iterable[Line], size: int, shape: Shape) -> Iterator[Line]:
    """Rows, with their wrapped lines joined. A name may be any number, so a row's length tells."""
    row = start = words = 0
    parts: list[str] = []
    for number, line in lines:
        if parts and not _continues(parts, words, len(shape.columns(row, size)), line):
            yield start, " ".join(parts)
            row, parts, words = row + 1, [], 0
        start = start if parts else number
        parts.append(line)
        words += len(line.split())
    yield start, " ".join(parts)


def _continues(parts: list[str], words: int, count: int, line: str) -> bool:
    """Whether `line` has more of the `count` distances of a row that has `words` so far."""
    if not starts_with_number(line) or words > count + MOST_WORDS_IN_NAME:
        return False
    if words == 1 and re.match(r"[0-9]+(?!\S)", line):
        return False  # below a lone word, a whole number is the next name
    if words < count:
        return True
    text = " ".join(parts)
    if not (cells := _split(text, count)):  # the words of its name may hide that it is short
        return words == count or any(map(spells_word, parts[0].split()[:MOST_WORDS_IN_NAME]))
    first, *others = line.split(None, 1)
    # In a name such as Sample 3 or pH 7.5, the number may have been taken for the first distance.
    numbered = count > 0 and spells_word(cells[0])
    wrapped = line[0].isspace() or not (others or first.isdecimal())
    return numbered and wrapped and _split(f"{text} {line}", count) is not None


def _split(text: str, count: int) -> list[str] | None:
    """The name and `count` distances. A name may hold spaces, or fill its ten characters."""
    name, *cells = text.rsplit(None, count)
    if len(cells) == count and not any(map(spells_word, cells[:1])):
        *others, last = name.split()
        rest = text[len(name) :]
        ended = rest[:1] in ("\t", "") or not rest[: max(NAME_WIDTH - len(name), 0)].strip()
        numbered = ended and last.isdecimal() and (len(name) <= NAME_WIDTH or rest[:1] != " ")
        # As in pH 7.5, where single spaces lie inside the name and more than that follows it.
        set_off = ended and rest.startswith(("\t", "  ")) and "  " not in name and bool(others)
        set_off = set_off and spells_word(others[0]) and not any(map(spells_number, others))
        if not others or (
            "\t" not in name.strip() and (numbered or set_off or not spells_number(last))
        ):
            return [name.strip(), *cells]
    cells = text[NAME_WIDTH:].split()
    if len(cells) == count > 0 and re.match(r"[^\t]{9}\S[0-9]+\.[0-9]", text):
        joint = text[:NAME_WIDTH].split()[-1] + cells[0]
        if spells_word(joint) or re.match(r"[^.]{10}[0-9]\.", text):
            return [text[:NAME_WIDTH].strip(), *cells]
    return None

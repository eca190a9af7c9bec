"""Delimited text: CSV, TSV, and columns divided by spaces."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.numbers import proven_decimal_mark, spells_datum, spells_word
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Block, Table
from magscale.io.reading.text.cells import (
    block_of_rows,
    question_last_cell,
    warn_of_comment,
    warn_of_marked_labels,
)
from magscale.io.reading.text.dialect import (
    COMMENT_MARK,
    DELIMITERS,
    WHITESPACE,
    Row,
    choose_delimiter,
    is_comment,
    split_line,
    split_lines,
)
from magscale.io.reading.text.fast_split import split_ahead, split_plain
from magscale.io.reading.text.layout import Layout, filled_width, find_layout
from magscale.io.reading.text.lines import Chunk, read_chunks, read_lines
from magscale.io.reading.text.other_formats import refuse_other_formats
from magscale.io.reading.text.triangle import find_triangle, read_triangle
from magscale.messages import FilePlace, compose

SAMPLE_LINES = 1000
SAMPLE_CHARACTERS = 2**17

is_spaced_mark = re.compile(f"{COMMENT_MARK}+ ").match
may_be_label = re.compile(r"\s*[#%][^\s#%].*[0-9]").match


def read_delimited(source: Source, options: ReadOptions) -> Table:
    sample, comments = _sample(source, options)
    refuse_other_formats(source, sample, comments, options)
    marked = False
    if len(sample) < 2:  # every row may start like a comment, as colours do
        labelled = {number: line for number, line in comments.items() if may_be_label(line)}
        if marked := max(labelled, default=0) > max(sample, default=0):
            sample = dict(sorted({**sample, **labelled}.items()))
    lines, numbers = list(sample.values()), list(sample)
    delimiter = choose_delimiter(lines, numbers, options)
    split = split_lines(lines, numbers, delimiter)
    if not split.rows and lines:
        raise _open_quote(source, numbers[0])
    if options.distances and (triangle := find_triangle(split.rows)):
        mark = options.decimal or proven_decimal_mark(c for row in split.rows for c in row.cells)
        every = _matrix_rows(source, options, delimiter, marked)
        return read_triangle(source, triangle, every, mark, "line")
    whole = len(lines) < SAMPLE_LINES and sum(map(len, lines)) <= SAMPLE_CHARACTERS
    layout = find_layout(source, split.rows, options, "line", whole, delimiter == WHITESPACE)
    data = [row for row in split.rows if row.line >= layout.start]
    if data and not any(layout.names) and options.header is not False:
        above = [line for number, line in comments.items() if number < data[0].line]
        layout = _named_by_comment(layout, above[-1], delimiter) if above else layout
    decimal = options.decimal or proven_decimal_mark(cell for row in data for cell in row.cells)
    if options.decimal is None and options.delimiter is None:
        _question_commas(source, split.rows, data, delimiter, decimal)
    if decimal == "," and options.decimal is None:
        source.note("the comma was read as the decimal mark", kind="decimal")
    table = Table(layout.names, index=layout.index, typed=False, decimal=decimal, row_word="line")
    return read_below_header(source, options, table, layout, delimiter)


def read_below_header(
    source: Source, options: ReadOptions, table: Table, layout: Layout, delimiter: str
) -> Table:
    """`table` with its rows, once the layout is known."""
    return replace(table, blocks=_Body(source, options, layout, delimiter).blocks(table))


def _sample(source: Source, options: ReadOptions) -> tuple[dict[int, str], dict[int, str]]:
    """The first lines of content, and the comments around them, by line number."""
    content: dict[int, str] = {}
    comments: dict[int, str] = {}
    size = quotes = 0
    for number, line in read_lines(source, options.encoding):
        if is_comment(line) and quotes % 2 == 0:
            if len(comments) == SAMPLE_LINES:
                comments.popitem()
            comments[number] = line
        elif line.strip(" \t,;"):
            _check_width(source, line)
            content[number] = line
            size += len(line)
            quotes += line.count('"')
        if len(content) >= (8 if size > SAMPLE_CHARACTERS else SAMPLE_LINES):
            break
    return content, comments


def _matrix_rows(
    source: Source, options: ReadOptions, delimiter: str, marked: bool
) -> Iterator[Row]:
    """If the rows are `marked`, their names start like comments."""
    for number, line in read_lines(source, options.encoding):
        cells = split_line(line, delimiter)
        if not is_comment(line):
            yield Row(number, cells)
        elif marked and may_be_label(line):
            warn_of_marked_labels(source)
            yield Row(number, cells)
        elif len(cells) > 1 and all(map(spells_datum, cells[1:])):
            warn_of_comment(source, number)


def _check_width(source: Source, line: str) -> None:
    """Refuse a vast row of numbers before every delimiter is tried on it."""
    if len(line) > limits.MAX_COLUMNS and re.fullmatch(r"[-+0-9.eE,;|\s]*", line):
        cells = max(len(line.split()), *(line.count(delimiter) for delimiter in DELIMITERS))
        limits.check_shape(source.name, 0, cells)


def _named_by_comment(layout: Layout, comment: str, delimiter: str) -> Layout:
    """np.savetxt writes its header as a comment."""
    text = re.sub(f"^{COMMENT_MARK}", "", comment)
    for divider in delimiter, ",", WHITESPACE:
        names = [name.strip() for name in split_line(text, divider)] if text.strip() else []
        if len(names) == len(layout.names) and all(map(spells_word, names[1:])) and names[-1]:
            return replace(layout, names=names)
    return layout


def _question_commas(
    source: Source, rows: list[Row], data: list[Row], delimiter: str, decimal: str | None
) -> None:
    """Speak up where a comma or a point could as well have another role."""
    if delimiter == ";" and decimal is None:
        for row in data:
            for column, cell in enumerate(row.cells, 1):
                if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell.strip()):
                    raise source.error(
                        "{} is ambiguous between semicolons. Give {decimal=.} if it is a "
                        "fraction, or {decimal=,} if points group thousands.",
                        quoted(cell),
                        at=FilePlace.of("line", row.line) + FilePlace.of("column", column),
                        kind="ambiguous",
                    )
    joined = [",".join(row.cells) for row in data]
    if delimiter != "," or not data or not all(re.fullmatch(r"-?\d+(,\d+)?", j) for j in joined):
        return
    names = [row for row in rows if row.line < data[0].line]
    if names and filled_width(names[-1].cells) > 1:
        return
    doubt = compose(
        "could be one number or two. Give {decimal=,} for a decimal comma, {delimiter=,} for two "
        "columns, or {delimiter=space} with {decimal=.} for thousands."
    )
    thousands = all(re.fullmatch(r"-?\d{1,3},\d{3}", line) for line in joined)
    doubtful = (at for at, j in enumerate(joined) if "," in j and (names or re.search(r",0\d", j)))
    if (at := next(doubtful, 0 if thousands else None)) is not None:
        place = FilePlace.of("line", data[at].line)
        raise source.error("{} {}", quoted(joined[at]), doubt, at=place, kind="ambiguous")
    whole, rest = joined[0].partition(",")[::2]
    if any("-" in line for line in joined) or len(rest) > len(whole) + 3:
        source.warn("{} was read as two columns, but {}", quoted(joined[0]), doubt, kind="decimal")


def _open_quote(source: Source, line: int) -> Exception:
    return source.error(
        'a quote (") opens here and is not closed. Close it, or see whether the file is cut off.',
        at=FilePlace.of("line", line),
        kind="damaged",
    )


class _Body:
    """The data below the header. Arrow divides plain chunks, and the csv module the others."""

    def __init__(
        self, source: Source, options: ReadOptions, layout: Layout, delimiter: str
    ) -> None:
        self.source, self.options, self.layout, self.delimiter = source, options, layout, delimiter
        self.width = len(layout.names)
        self.open_lines: list[str] = []  # a row whose quoted cell runs on into the next block
        self.open_numbers: list[int] = []

    def blocks(self, table: Table) -> Iterator[Block]:
        chunks = read_chunks(self.source, self.options.encoding, self.width, self.layout.start)
        for chunk, plain in split_ahead(chunks, partial(split_plain, table, self.delimiter)):
            block = plain if plain and not self.open_lines else self._split_any(chunk)
            if len(block.lines):
                question_last_cell(self.source, chunk, block)
                yield block
        if self.open_lines:
            raise _open_quote(self.source, self.open_numbers[0])

    def _split_any(self, chunk: Chunk) -> Block:
        lines = list(chunk.lines())
        text = self.open_lines + [line for _, line in lines]
        numbers = self.open_numbers + [number for number, _ in lines]
        split = split_lines(text, numbers, self.delimiter, self._is_comment)
        if split.misquoted is not None:
            raise _open_quote(self.source, split.misquoted)
        done = len(text) if split.unclosed is None else split.unclosed
        self.open_lines, self.open_numbers = text[done:], numbers[done:]
        if sum(map(len, self.open_lines)) > limits.MAX_LINE_CHARACTERS:
            raise _open_quote(self.source, self.open_numbers[0])
        return block_of_rows(self.source, split.rows, self.width, "line", self.options.drop_missing)

    def _is_comment(self, number: int, line: str) -> bool:
        """A comment that has the shape of a row is data if its mark can be part of a label."""
        if not is_comment(line):
            return False
        whole, unmarked = split_line(line, self.delimiter), re.sub(f"^{COMMENT_MARK}+", "", line)
        if 0 not in self.layout.numeric and self._is_row(whole) and not is_spaced_mark(line):
            warn_of_marked_labels(self.source)
            return False
        if self._is_row(whole) or self._is_row(split_line(unmarked.strip(" "), self.delimiter)):
            warn_of_comment(self.source, number)
        return True

    def _is_row(self, cells: list[str]) -> bool:
        if not filled_width(cells) <= self.width <= len(cells):
            return False
        return any(spells_datum(cells[at]) for at in self.layout.numeric if at < self.width)

"""Delimited text: CSV, TSV, and columns divided by spaces."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from magscale.io import limits
from magscale.io.dataset import ReadOptions
from magscale.io.numbers import matches, proven_decimal_mark, spells_datum, spells_word
from magscale.io.source import Source, quoted
from magscale.io.table import Block, Table
from magscale.io.text.cells import block_of_cells, block_of_rows
from magscale.io.text.dialect import (
    COMMENT_MARK,
    DELIMITERS,
    WHITESPACE,
    Row,
    choose_delimiter,
    is_comment,
    split_line,
    split_lines,
)
from magscale.io.text.layout import Layout, filled_width, find_layout
from magscale.io.text.lines import Lines, read_lines

SAMPLE_LINES = 1000
SAMPLE_CHARACTERS = 2**17
BLOCK_CHARACTERS = 2**19
BLOCK_CHARACTERS_A_COLUMN = 2**13  # each column of a block has a fixed cost
LARGEST_BLOCK_CHARACTERS = 2**25

may_be_label = re.compile(r"\s*[#%][^\s#%].*[0-9]").match


def read_text(source: Source, options: ReadOptions) -> Table:
    sample, comments = _sample(source, options)
    if len(sample) < 2:  # every row may start like a comment, as colours do
        labelled = {number: line for number, line in comments.items() if may_be_label(line)}
        if labelled and max(labelled) > max(sample, default=0):
            sample = dict(sorted({**sample, **labelled}.items()))
    lines, numbers = list(sample.values()), list(sample)
    delimiter = choose_delimiter(lines, numbers, options)
    split = split_lines(lines, numbers, delimiter, lambda _: False)
    if not split.rows and lines:
        raise _open_quote(source, numbers[0])
    layout = find_layout(source, split.rows, options, "line", spaced=delimiter == WHITESPACE)
    data = [row for row in split.rows if row.line >= layout.start]
    if data and not any(layout.names) and options.header is not False:
        above = [line for number, line in comments.items() if number < data[0].line]
        layout = _named_by_comment(layout, above[-1], delimiter) if above else layout
    decimal = options.decimal or proven_decimal_mark(cell for row in data for cell in row.cells)
    if options.decimal is None and options.delimiter is None:
        _question_commas(source, split.rows, data, delimiter, decimal)
    if decimal == "," and options.decimal is None:
        source.notes.append("the comma was read as the decimal mark")
    blocks = _Body(source, options, layout, delimiter).blocks()
    return Table(
        layout.names, blocks, index=layout.index, typed=False, decimal=decimal, row_word="line"
    )


def _sample(source: Source, options: ReadOptions) -> tuple[dict[int, str], dict[int, str]]:
    """The first lines of content, and the comments around them, by line number."""
    content: dict[int, str] = {}
    comments: dict[int, str] = {}
    size = quotes = 0
    for lines in read_lines(source, options.encoding, SAMPLE_CHARACTERS):
        for number, line in zip(lines.numbers.tolist(), lines.text.to_pylist(), strict=True):
            if is_comment(line) and quotes % 2 == 0:
                if len(comments) == SAMPLE_LINES:
                    comments.popitem()
                comments[number] = line
            elif line.strip(" \t,;"):
                _check_width(source, line)
                content[number] = line
                size += len(line)
                quotes += line.count('"')
            enough = len(content) >= SAMPLE_LINES or size > SAMPLE_CHARACTERS
            if enough and len(content) >= 8:
                return content, comments
    return content, comments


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
                        f"{quoted(cell)} is ambiguous between semicolons. Give --decimal . if it "
                        "is a fraction, or --decimal , if points group thousands.",
                        f"line {row.line}, column {column}",
                    )
    joined = [",".join(row.cells) for row in data]
    if delimiter != "," or not data or not all(re.fullmatch(r"-?\d+(,\d+)?", j) for j in joined):
        return
    names = [row for row in rows if row.line < data[0].line]
    if names and filled_width(names[-1].cells) > 1:
        return
    doubt = (
        "could be one number or two. Give --decimal , for a decimal comma, --delimiter , for two "
        "columns, or --delimiter space --decimal . for thousands."
    )
    for row, line in zip(data, joined, strict=True):
        if "," in line and (names or re.search(r",0\d", line)):
            raise source.error(f"{quoted(line)} {doubt}", f"line {row.line}")
    if all(re.fullmatch(r"-?\d{1,3},\d{3}", line) for line in joined):
        raise source.error(f"{quoted(joined[0])} {doubt}", f"line {data[0].line}")
    whole, rest = joined[0].partition(",")[::2]
    if any("-" in line for line in joined) or len(rest) > len(whole) + 3:
        source.warn(f"{quoted(joined[0])} was read as two columns, but {doubt}")


def _open_quote(source: Source, line: int) -> Exception:
    return source.error(
        'a quote (") opens here and is not closed. Close it, or see whether the file is cut off.',
        f"line {line}",
    )


class _Body:
    """The data below the header. Arrow divides plain blocks, and the csv module the others."""

    def __init__(
        self, source: Source, options: ReadOptions, layout: Layout, delimiter: str
    ) -> None:
        self.source, self.options, self.layout, self.delimiter = source, options, layout, delimiter
        self.width = len(layout.names)
        self.open_lines: list[str] = []  # a row whose quoted cell runs on into the next block
        self.open_numbers: list[int] = []

    def blocks(self) -> Iterator[Block]:
        size = max(BLOCK_CHARACTERS, BLOCK_CHARACTERS_A_COLUMN * self.width)
        size = min(size, LARGEST_BLOCK_CHARACTERS)
        for lines in read_lines(self.source, self.options.encoding, size):
            above = int(np.searchsorted(lines.numbers, self.layout.start))
            if above == len(lines.numbers):
                continue
            lines = replace(lines, text=lines.text[above:], numbers=lines.numbers[above:])
            block = self._split_plain(lines) or self._split_any(lines)
            if len(block.lines):
                if lines.ends_unfinished:
                    self._question_last_cell(block)
                yield block
        if self.open_lines:
            raise _open_quote(self.source, self.open_numbers[0])

    def _split_plain(self, lines: Lines) -> Block | None:
        """None if there is a comment, an empty or ragged row, or a quote that hides a delimiter."""
        marked = pc.any(pc.match_substring_regex(lines.text, '["#%`]|//')).as_py()
        comment = rf"^{COMMENT_MARK}|\s#\s"
        if self.open_lines or (
            marked and pc.any(pc.match_substring_regex(lines.text, comment)).as_py()
        ):
            return None
        content = pc.utf8_trim(lines.text, f'" \t\u00a0{self.delimiter}')
        if pc.min(pc.binary_length(content)).as_py() == 0:
            return None
        if self.delimiter == WHITESPACE:
            rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines.text))
        else:
            rows = pc.split_pattern(lines.text, self.delimiter)
        if np.any(pc.list_value_length(rows).to_numpy() != self.width):
            return None
        cells = rows.flatten()
        if marked:
            if not matches(cells, r'[^"]*|"[^"\\]*"').all():
                return None
            cells = pc.ascii_trim(cells, '"')
        return block_of_cells(cells, self.width, lines.numbers)

    def _split_any(self, lines: Lines) -> Block:
        text = self.open_lines + lines.text.to_pylist()
        numbers = self.open_numbers + lines.numbers.tolist()
        split = split_lines(text, numbers, self.delimiter, self._is_comment)
        if split.misquoted is not None:
            raise _open_quote(self.source, split.misquoted)
        done = len(text) if split.unclosed is None else split.unclosed
        self.open_lines, self.open_numbers = text[done:], numbers[done:]
        if sum(map(len, self.open_lines)) > limits.MAX_LINE_CHARACTERS:
            raise _open_quote(self.source, self.open_numbers[0])
        return block_of_rows(self.source, split.rows, self.width, "line", self.options.drop_missing)

    def _is_comment(self, line: str) -> bool:
        if not is_comment(line):
            return False
        if 0 in self.layout.numeric or not self.layout.numeric or not may_be_label(line):
            return True
        cells = split_line(line, self.delimiter)
        if not filled_width(cells) <= self.width <= len(cells):
            return True
        if not any(spells_datum(cells[column]) for column in self.layout.numeric):
            return True
        self.source.warn(
            "rows whose label starts with # or % were read as data. "
            "A space after the mark makes them comments."
        )
        return False

    def _question_last_cell(self, block: Block) -> None:
        """A cut inside the last number leaves a valid file; only that number's length tells."""
        lengths = pc.binary_length(block.columns[-1]).to_numpy()
        numeric = self.width - 1 in self.layout.numeric
        if numeric and len(lengths) > 4 and 0 < lengths[-1] < lengths[:-1].min() - 1:
            self.source.warn(
                f"line {block.lines[-1]} has no line end, and its last number is shorter than "
                "all above it. See whether the file is cut off."
            )

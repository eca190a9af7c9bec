"""How a line of text divides into cells."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from magscale.errors import InputError
from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.columns.smiles import have_smiles_column
from magscale.io.reading.numbers import spells_datum, spells_number, spells_vector
from magscale.io.reading.source import quoted
from magscale.messages import compose

WHITESPACE = " "
DELIMITERS = ("\t", ";", "|", ",")  # rarest in other roles first, which settles ties
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "whitespace": WHITESPACE}
COMMENT_MARK = r"\s*(?:#|%|//|```)"
# A spreadsheet's error, such as #N/A, is a missing value and starts no comment.
is_comment = re.compile(
    rf"(?!\s*#(?:N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?|NULL!)){COMMENT_MARK}"
).match
is_one_vector = re.compile(r'(?!\[[^\[\]]*\].)[^\[",;|]*\[[^";|]*[\])>]\s*').fullmatch
WORD = re.compile(r'"((?:[^"\\]|\\.|"")*+)"(?!\S)|(#\s.*)|(\S+)')


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Split:
    rows: list[Row] = field(default_factory=list)
    unclosed: int | None = None  # the position of a line whose quote is still open at the end
    misquoted: int | None = None  # the number of a line whose quote swallowed later lines


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return [text or word for text, comment, word in WORD.findall(line) if not comment]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def split_lines(
    lines: Sequence[str],
    numbers: Sequence[int],
    delimiter: str,
    skip: Callable[[int, str], bool] = lambda number, line: False,
) -> Split:
    """Rows of cells. A quoted cell may span lines; `skip` is asked of lines that start a row."""
    csv.field_size_limit(max(csv.field_size_limit(), 4 * limits.MAX_LINE_CHARACTERS))
    if delimiter == WHITESPACE:
        kept = (pair for pair in zip(numbers, lines, strict=True) if not skip(*pair))
        return Split([Row(number, split_line(line, delimiter)) for number, line in kept])
    split = Split()
    taken: list[int] = []  # positions of the lines of the row that is being read

    def feed() -> Iterator[str]:
        for at, line in enumerate(lines):
            if taken:
                taken.append(at)
                yield "\n" * (numbers[at] - numbers[at - 1]) + line
            elif not skip(numbers[at], line):
                taken.append(at)
                yield line
        split.unclosed = taken[0] if taken else None

    for cells in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
        if split.unclosed is not None:
            break
        if len(taken) > 1 and not _is_well_quoted([lines[at] for at in taken], delimiter):
            split.misquoted = numbers[taken[0]]
            break
        split.rows.append(Row(numbers[taken[0]], cells))
        taken.clear()
    return split


def _is_well_quoted(lines: list[str], delimiter: str) -> bool:
    text = re.sub('" +', '"', "\n".join(lines))  # padding after a quote is no fault
    try:
        next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def choose_delimiter(lines: list[str], numbers: list[int], options: ReadOptions) -> str:
    """The delimiter that the user gave, or else the one that makes numbers of the most digits."""
    if options.delimiter is not None:
        delimiter = DELIMITER_NAMES.get(options.delimiter.lower(), options.delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n\0.+-' or delimiter.isalnum():
            problem = (
                "{delimiter} {} cannot divide numbers. Give one character such as ',' or ';', or "
                "'tab' or 'space'."
            )
            raise InputError(compose(problem, quoted(options.delimiter)))
        return delimiter
    if lines and re.fullmatch(r"\s*\[[^\]]*\]\s*", lines[-1]):  # one column, of vectors
        return "\t"
    if any(spells_vector(line.lstrip('"')) for line in lines[:2]):  # or of printed arrays
        below = split_lines(lines, numbers, "\t").rows[1:]
        if below and all(is_one_vector(cell) for row in below for cell in row.cells):
            return "\t"
    text = "".join(lines)
    candidates = [delimiter for delimiter in DELIMITERS if delimiter in text]
    if options.decimal == "," and "," in candidates and '",' not in text and ',"' not in text:
        candidates.remove(",")
    rows = {}
    for delimiter in [*candidates, WHITESPACE]:
        every = split_lines(lines, numbers, delimiter).rows
        rows[delimiter] = every[len(every) // 2 :]  # titles and names have digits too
    scores = {delimiter: _score(rows[delimiter]) for delimiter in candidates}
    best = max(candidates, key=lambda delimiter: scores[delimiter], default=WHITESPACE)
    if best == WHITESPACE:
        return best
    # Spaces also occur inside labels, so they win only by explaining what the other cannot.
    spaced = _score(rows[WHITESPACE]) > scores[best]
    if spaced and have_smiles_column([row.cells for row in rows[best]]):
        return best
    if best == "," and spaced:
        cells = (cell for row in rows[WHITESPACE] for cell in row.cells)
        spaced = all(spells_number(cell) for cell in cells if "," in cell)
    elif spaced and scores[best]:
        spaced = best == "\t" and all(map(spells_number, rows[WHITESPACE][-1].cells))
    elif spaced:
        spaced = best == "\t" or best not in lines[-1]
    elif not scores[best]:  # one column under a title, or no numbers at all
        spaced = best not in lines[-1] or spells_number(lines[-1].strip('"'))
    return WHITESPACE if spaced else best


def _score(rows: list[Row]) -> int:
    cells = (cell for row in rows if len(row.cells) > 1 for cell in row.cells)
    return sum(sum(map(cell.count, "0123456789")) for cell in cells if spells_datum(cell))

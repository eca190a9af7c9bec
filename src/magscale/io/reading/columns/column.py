"""One column, read block by block, and the verdict on whether it holds numbers or text."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from magscale.arrays import Floats, Indices
from magscale.errors import InputError
from magscale.io.reading.numbers import (
    ANY_NUMBER,
    matches,
    parse_numbers,
    spells_number,
    start_with_letters,
)
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table, blank_cells, decoded, is_number, is_text
from magscale.messages import compose

# $5, 5%, (5) or 5; but not a tag such as #5 or a date such as 5/6.
DECORATED = rf"[^\pL\pN#@]*{ANY_NUMBER}[^\pL\pN]*"
WITH_UNIT = r"\s*[-+]?[0-9]+(?:[.,][0-9]+ ?| )[\pL°/²³]{1,5}\s*"


@dataclass(frozen=True)
class Cell:
    line: int
    text: str


def is_label(cells: pa.Array, table: Table) -> bool:
    if table.typed or not is_text(cells.type):
        return not is_number(cells.type)
    return bool(parse_numbers(cells, table.decimal).words.any())


def may_hold_numbers(kind: pa.DataType) -> bool:
    return is_number(kind) or is_text(kind)


class Column:
    """A column that may be numeric. A `required` one must be."""

    def __init__(self, source: Source, table: Table, position: int, required: bool) -> None:
        self.source, self.table, self.position, self.required = source, table, position, required
        self.chunks: list[Floats] = []
        self.text: list[pa.Array] | None = None if required else []  # None: surely not a label
        self.numbers = self.words = self.decorated = self.with_units = 0
        self.empty = True
        self.first_word: Cell | None = None
        self.grouped: str | None = None

    def add(self, cells: pa.Array, lines: Indices) -> None:
        cells = decoded(cells)
        if is_text(cells.type):
            self._add_text(cells, lines)
        elif is_number(cells.type) or cells.type == pa.bool_():
            self.chunks.append(as_floats(cells))
            self.text, self.empty = None, False
        else:
            raise self.source.error(
                "it holds {}, which is no number. Leave it out of {columns}.",
                cells.type,
                at=self.table.column(self.position),
                kind="not a number",
            )

    def _add_text(self, cells: pa.Array, lines: Indices) -> None:
        parsed = parse_numbers(cells, self.table.decimal)
        numbers = int(np.isfinite(parsed.values).sum())
        self.numbers += numbers
        self.grouped = self.grouped or parsed.grouped
        self.empty = self.empty and not numbers and bool(blank_cells(cells).all())
        if parsed.words.any():
            words = cells.filter(parsed.words)
            self.words += len(words)
            if not start_with_letters(words):  # these patterns are slow
                self.decorated += int(matches(words, DECORATED).sum())
                self.with_units += int(matches(words, WITH_UNIT).sum())
            self.first_word = self.first_word or Cell(lines[parsed.words][0], words[0].as_py())
            if self.text is None:
                raise self._bad_cell(self.first_word)
        elif numbers and not self.words and not self.table.typed:
            self.text = None
        if self.text is None:
            self.table.numeric.add(self.position)
        else:
            self.text.append(pa.concat_arrays([cells]))  # a copy, which frees the block
        wordy = parsed.words.all()
        self.chunks.append(np.broadcast_to(np.nan, len(cells)) if wordy else parsed.values)

    def is_numeric(self) -> bool:
        """The verdict, once every block is in. Raises InputError on a spoilt numeric column."""
        column = self.table.column(self.position)
        if self.first_word is None:
            if self.empty and not self.required:
                if self.table.names[self.position]:
                    self.source.warn("{} is empty, and was left out.", column, kind="empty")
                self.text = None
                return False
            return True
        if 2 * (self.numbers + self.decorated) >= self.numbers + self.words:
            raise self._bad_cell(self.first_word)
        if self.numbers or 2 * self.with_units > self.words:
            self.source.warn(
                "{} was read as labels, since most of it is text such as {}. If it is a "
                "coordinate, make its cells plain numbers; if not, name it with {id}.",
                column,
                quoted(self.first_word.text),
                kind="labels",
            )
        return False

    def holds_integers_as_text(self) -> bool:
        """Whether a file that has types calls these whole numbers text, as it would an id."""
        if not self.table.typed or self.text is None or not self.numbers:
            return False
        return all(matches(cells.drop_null(), r"\s*[0-9]*\s*").all() for cells in self.text)

    def _bad_cell(self, cell: Cell) -> InputError:
        text, mark = quoted(cell.text), self.table.decimal
        if not spells_number(cell.text):
            problem = compose("is not a number, in a column of numbers. Correct the cell")
            if not self.required:
                problem += compose(", or name the column with {id} or {exclude}")
        elif mark is None:
            problem = compose(
                "is ambiguous: nothing above shows which the decimal mark is. Give {decimal=,} if "
                "it is the comma, or {decimal=.} if commas group thousands"
            )
        else:
            problem = compose(
                "is not a number if the decimal mark is {}. Use one mark throughout, and name it "
                "with {decimal}",
                repr(mark),
            )
        kind = "ambiguous" if mark is None and spells_number(cell.text) else "not a number"
        return self.source.error(
            "{} {}.", text, problem, at=self.table.cell(cell.line, self.position), kind=kind
        )


def as_floats(cells: pa.Array) -> Floats:
    if pa.types.is_decimal(cells.type):
        cells = cells.cast(pa.string())  # the direct cast does not round correctly
    if cells.type != pa.float64():
        cells = cells.cast(pa.float64(), safe=False)
    return np.asarray(cells)

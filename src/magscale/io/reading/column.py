"""One column, read block by block, and the verdict on whether it holds numbers or text."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from magscale.arrays import Floats, Indices
from magscale.errors import InputError
from magscale.io.reading import limits
from magscale.io.reading.numbers import (
    ANY_NUMBER,
    MISSING,
    matches,
    parse_numbers,
    spells_number,
    spells_vector,
    start_with_letters,
)
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table, blank_cells, is_list, is_number, is_text
from magscale.messages import compose

# $5, 5%, (5) or 5; but not a tag such as #5 or a date such as 5/6.
DECORATED = rf"[^\pL\pN#@]*{ANY_NUMBER}[^\pL\pN]*"
WITH_UNIT = r"\s*[-+]?[0-9]+(?:[.,][0-9]+ ?| )[\pL°/²³]{1,5}\s*"


@dataclass(frozen=True)
class Cell:
    line: int
    text: str


def holds_vectors(cells: pa.Array) -> bool:
    if is_list(cells.type):
        return is_number(cells.type.value_type)
    if not is_text(cells.type):
        return False
    filled = [cell for cell in cells[:20].to_pylist() if cell and cell.strip()]
    return 2 * sum(spells_vector(cell) is not None for cell in filled) > len(filled)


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
        if pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_decode()
        if is_text(cells.type):
            self._add_text(cells, lines)
        elif is_number(cells.type) or cells.type == pa.bool_():
            self.chunks.append(_floats(cells))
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


class VectorColumn:
    """A column with a whole point in each cell, as embedding stores write it."""

    def __init__(self, source: Source, table: Table, position: int, drop_ragged: bool) -> None:
        self.source, self.table, self.position = source, table, position
        self.drop_ragged = drop_ragged
        self.chunks: list[Floats] = []
        self.dimension = 0

    def add(self, cells: pa.Array, lines: Indices) -> None:
        if is_text(cells.type):
            cells = self._split(cells, lines)
        lengths = pc.list_value_length(cells).fill_null(0).to_numpy()
        if not self.dimension and lengths.any():
            sizes, counts = np.unique(lengths[lengths > 0], return_counts=True)
            self.dimension = int(sizes[counts.argmax()])
            limits.check_shape(self.source.name, 0, self.dimension)
        whole = (lengths == self.dimension) & (lengths > 0)
        ragged = np.flatnonzero(~whole & (lengths > 0))
        if ragged.size and not self.drop_ragged:
            raise self.source.error(
                "the vector has {} entries, and the others have {}. Correct it, or leave it out "
                "with {drop_missing}.",
                lengths[ragged[0]],
                self.dimension,
                at=self.table.cell(lines[ragged[0]], self.position),
                kind="shape",
            )
        limits.check_room(self.source.name, 8 * len(cells) * self.dimension)
        chunk = np.full((len(cells), max(self.dimension, 1)), np.nan)
        entries = cells.filter(whole).flatten()
        if is_text(entries.type):
            parsed = parse_numbers(entries, None)
            if parsed.words.any():
                at = int(parsed.words.argmax())
                raise self._bad_vector(entries[at].as_py(), lines[whole][at // self.dimension])
            values = parsed.values
        else:
            values = _floats(entries)
        chunk[whole] = values.reshape(-1, chunk.shape[1])
        self.chunks.append(chunk)

    def _split(self, cells: pa.Array, lines: Indices) -> pa.Array:
        cells = pc.utf8_trim_whitespace(cells.fill_null(""))
        missing = matches(cells, rf"{MISSING}|\[\s*\]")
        bad = np.flatnonzero(~missing & ~matches(cells, r"(?s)[\[{].*[\]}]"))
        if bad.size:
            raise self._bad_vector(cells[int(bad[0])].as_py(), lines[bad[0]])
        inner = pc.replace_substring(pc.utf8_trim(cells, "[]{} \n"), ",", " ")
        return pc.ascii_split_whitespace(pc.if_else(missing, None, pc.utf8_rtrim_whitespace(inner)))

    def _bad_vector(self, text: str, line: int) -> InputError:
        return self.source.error(
            "{} is no part of a vector of numbers. Save the vectors in full, or leave the column "
            "out with {exclude}.",
            quoted(text),
            at=self.table.cell(line, self.position),
            kind="not a number",
        )


def _floats(cells: pa.Array) -> Floats:
    if pa.types.is_decimal(cells.type):
        cells = cells.cast(pa.string())  # the direct cast does not round correctly
    if cells.type != pa.float64():
        cells = cells.cast(pa.float64(), safe=False)
    return np.asarray(cells)

"""A column with a whole point in each cell, as embedding stores and printed tensors have it."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from magscale.arrays import Indices
from magscale.errors import InputError
from magscale.io.reading import limits
from magscale.io.reading.columns.column import as_floats
from magscale.io.reading.numbers import MISSING, PLAIN, matches, parse_numbers, spells_number
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table, is_text
from magscale.messages import compose

# What a printed array has around its numbers: tensor(, <tf.Tensor: ... numpy=, device='cuda:0'.
_AROUND = (
    r"^<[^\[]*=|^Parameter containing:|\b[A-Za-z_][\w.]*\((?:'\w',)?"
    r"|,\s*\w+=(?:\([^()]*\)|<[^<>]*>|'[^']*'|[\w.]+)|>$"
)
_BRACKETS = r"[\[\]{}()]"
# One separator throughout, so that no decimal comma is taken for one.
_is_list = re.compile(
    "|".join(f"{PLAIN}(?:{mark}{PLAIN})+" for mark in (r"\s*,\s*", r"\s+", r"\s*[;|]\s*"))
).fullmatch


def lists_numbers(cell: str) -> bool:
    """Whether `cell` could be a vector, though nothing in it says so: "1 2 3" or "(1, 2)"."""
    bare = re.sub(_BRACKETS, " ", re.sub(_AROUND, " ", cell)).strip(" ,\n")
    if spells_number(cell) or _is_list(bare) is None:
        return False
    return not re.search(r"[0-9],\s*\[", cell)  # Spark's (size, [indices], [values])


class VectorColumn:
    """Lists of numbers, or their text."""

    def __init__(self, source: Source, table: Table, position: int, drop_missing: bool) -> None:
        self.source, self.table, self.position = source, table, position
        self.drop_missing = drop_missing
        self.chunks: list[NDArray[Any]] = []
        self.dimension = 0

    def add(self, cells: pa.Array, lines: Indices) -> None:
        if is_text(cells.type):
            cells = self._split(cells, lines)
        lengths = pc.list_value_length(cells).fill_null(0).to_numpy()
        whole = self._have_usual_length(lengths)
        ragged = np.flatnonzero(~whole & (lengths > 0))
        if ragged.size and not self.drop_missing:
            way_out = compose("Correct it, or leave it out with {drop_missing}")
            if ragged.size > max(1, len(cells) // 4):  # tags or tokens, rather than a slip
                way_out = compose("Many differ. If these lists are no points, name them with {id}")
            raise self._error(
                lines[ragged[0]],
                "the vector has {} entries, and the others have {}. {}.",
                *(lengths[ragged[0]], self.dimension, way_out),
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
            values = as_floats(entries)
        chunk[whole] = values.reshape(-1, chunk.shape[1])
        self.chunks.append(chunk)

    def _have_usual_length(self, lengths: Indices) -> NDArray[np.bool_]:
        """The first block that has a vector settles the `dimension`."""
        if not self.dimension and lengths.any():
            sizes, counts = np.unique(lengths[lengths > 0], return_counts=True)
            self.dimension = int(sizes[counts.argmax()])
            limits.check_shape(self.source.name, 0, self.dimension)
        return np.asarray((lengths == self.dimension) & (lengths > 0))

    def _split(self, cells: pa.Array, lines: Indices) -> pa.Array:
        cells = pc.utf8_trim_whitespace(cells.fill_null(""))
        missing = matches(cells, rf"{MISSING}|\[\s*\]")
        if (missing | matches(cells, r"[\[{][^\[(]*[\]}]")).all():
            inner = pc.replace_substring(pc.utf8_trim(cells, "[]{}"), ",", " ")
        else:
            opened, closed = (pc.count_substring_regex(cells, b) for b in (r"[\[{(]", r"[\]})]"))
            wordy = ~missing & ~matches(cells, r"(?is).*(?:[0-9\[{(]|\b(?:nan|inf)\b).*")
            if (bad := np.flatnonzero(wordy | pc.not_equal(opened, closed))).size:
                raise self._bad_vector(cells[int(bad[0])].as_py(), lines[bad[0]])
            inner = pc.replace_substring_regex(cells, _AROUND, " ")
            for mark in "[]{}(),;|":
                inner = pc.replace_substring(inner, mark, " ")
        inner = pc.utf8_trim_whitespace(inner)
        return pc.ascii_split_whitespace(pc.if_else(missing, None, inner))

    def _bad_vector(self, text: str, line: int) -> InputError:
        problem = "{} is no part of a vector of numbers. Correct the cell."
        if text in ("...", "\u2026"):
            problem = (
                "the vector was shortened with {} when it was printed, so most of it is lost. "
                "Save the vectors in full: as lists, by tolist(), or as npy or Parquet."
            )
        return self._error(line, problem, quoted(text), kind="not a number")

    def _error(self, line: int, template: str, *values: object, kind: str) -> InputError:
        place = self.table.cell(line, self.position)
        return self.source.error(template, *values, at=place, kind=kind)

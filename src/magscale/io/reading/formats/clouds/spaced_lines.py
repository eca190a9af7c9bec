"""Lines of numbers between white space, taken by the count that a header gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from magscale.arrays import Indices
from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.clouds.cloud import require_points
from magscale.io.reading.source import Source
from magscale.io.reading.table import Block
from magscale.io.reading.text.cells import block_of_rows, question_last_cell
from magscale.io.reading.text.dialect import Row
from magscale.io.reading.text.lines import Chunk, read_chunks
from magscale.messages import FilePlace


@dataclass(frozen=True)
class Lines:
    """Trimmed lines that are not blank, and their numbers in the file."""

    texts: pa.Array
    numbers: Indices

    @classmethod
    def of(cls, chunk: Chunk, comments: bool = True) -> Self:
        texts = pc.split_pattern(pa.array([chunk.text]), "\n").flatten()
        if comments and "#" in chunk.text:
            # Windows writes NaN as -1.#IND, which must not become -1.
            texts = pc.replace_substring_regex(texts, "(^|[^.])#.*", r"\1")
        texts = pc.utf8_trim_whitespace(texts)
        filled = np.flatnonzero(pc.binary_length(texts))
        return cls(texts.take(filled), chunk.first + filled)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, which: slice | NDArray[np.bool_]) -> "Lines":
        texts = self.texts[which] if isinstance(which, slice) else self.texts.filter(which)
        return Lines(texts, self.numbers[which])

    def rows(self) -> list[Row]:
        return list(map(Row, self.numbers.tolist(), map(str.split, self.texts.to_pylist())))


class LineReader:
    def __init__(self, source: Source, options: ReadOptions, comments: bool = True) -> None:
        self.source, self.options = source, options
        self.chunks = read_chunks(source, options.encoding)
        self.comments = comments
        self.waiting = Lines(pa.array([], pa.string()), np.empty(0, np.intp))
        self.chunk = Chunk("\n", 0, 0)  # the latest

    def peek(self) -> Row | None:
        return self.waiting[:1].rows()[0] if self._fill() else None

    def row(self) -> Row | None:
        return next((lines.rows()[0] for lines in self.take(1)), None)

    def take(self, count: int) -> Iterator[Lines]:
        """The next `count` lines, or as many as there are."""
        while count and self._fill():
            size = min(count, len(self.waiting))
            lines, self.waiting = self.waiting[:size], self.waiting[size:]
            count -= size
            yield lines

    def points(self, count: int) -> Iterator[Lines]:
        """The lines of the points that a header announces."""
        require_points(self.source, count)
        limits.check_shape(self.source.name, count, 0)
        missing = count
        for lines in self.take(count):
            missing -= len(lines)
            yield lines
        if missing:
            raise self.source.error(
                "it announces {:,} points, and has {:,}. See whether it is cut off, or correct "
                "the count.",
                count,
                count - missing,
                kind="damaged",
            )

    def block(self, lines: Lines, width: int, least: int | None = None) -> Block:
        """The columns of the lines that were just taken."""
        block = block_of_lines(self.source, self.options, lines, width, least)
        if not self.waiting:
            question_last_cell(self.source, self.chunk, block)
        return block

    def finish(self, announced: int, optional: int = 0) -> None:
        """Count the lines below the points, which show a cut or a wrong count."""
        first = self.peek()
        found = sum(map(len, self.take(announced + optional + 1)))
        if found < announced:  # if vertices are what is missing, faces were read in their place
            raise self.source.error(
                "it announces {:,} lines below the points, and has {:,}. See whether it is cut "
                "off, or correct the counts.",
                announced,
                found,
                kind="damaged",
            )
        if first and found not in (announced, announced + optional):
            self.source.warn(
                "it has more lines than its header says. If {} holds a point, correct the count.",
                FilePlace.of("line", first.line),
                kind="damaged",
            )

    def _fill(self) -> bool:
        while not self.waiting and (chunk := next(self.chunks, None)):
            self.waiting, self.chunk = Lines.of(chunk, self.comments), chunk
        return bool(self.waiting)


def block_of_lines(
    source: Source, options: ReadOptions, lines: Lines, width: int, least: int | None = None
) -> Block:
    """`width` columns. Given `least`, a line may have any number of cells from that on."""
    cells = pc.utf8_split_whitespace(lines.texts)
    starts = cells.offsets.to_numpy()
    lengths = np.diff(starts)
    whole = lengths == width if least is None else lengths >= least
    if not whole.all():  # this refuses the first such row, unless rows may be dropped
        block_of_rows(
            source, lines[~whole][:1].rows(), least or width, "line", options.drop_missing
        )
    columns = [
        cells.values.take(pa.array(starts[:-1] + at, mask=~whole | (lengths <= at))).fill_null("")
        for at in range(width)
    ]
    return Block(columns, lines.numbers)


def without_comments(source: Source, options: ReadOptions) -> Iterator[Lines]:
    """The whole file, in pieces of which none is empty."""
    return filter(None, map(Lines.of, read_chunks(source, options.encoding)))

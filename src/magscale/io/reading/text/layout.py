"""Where the title, the header and the data are, judged from the first rows of a grid of cells."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, takewhile

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.columns.fingerprint_columns import are_hex_strings
from magscale.io.reading.columns.numbers_in_labels import SAVE_AS_TABLE
from magscale.io.reading.columns.smiles import have_smiles_column, names_smiles, spells_smiles
from magscale.io.reading.columns.vector_column import lists_numbers
from magscale.io.reading.numbers import (
    PLAIN,
    spells_datum,
    spells_integer,
    spells_missing,
    spells_unit,
    tidy,
)
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.text.dialect import Row
from magscale.lazy import cached_property
from magscale.messages import FilePlace, compose

NUMBER, MISSING, WORD = range(3)
FEW_ROWS = 5  # fewer titles or faults may stand beside even the shortest table
TITLES_A_ROW = 4
MOTHUR_LABELS = ["label", "Group", "numOtus"]  # its table of counts starts so


@dataclass(frozen=True)
class Layout:
    names: list[str]  # one for each column, "" if it has none
    numeric: list[int]
    start: int  # the data starts at this line or after it

    @property
    def index(self) -> frozenset[int]:
        """Unnamed columns ahead of the named ones: the index of pandas, the row names of R."""
        if self.names[:3] == MOTHUR_LABELS:
            return frozenset(range(3))
        return frozenset(range(next((at for at, name in enumerate(self.names) if name), 0)))


def filled_width(cells: list[str]) -> int:
    """How many cells there are without the trailing separators."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def find_layout(
    source: Source,
    rows: list[Row],
    options: ReadOptions,
    row_word: str,
    whole: bool,
    spaced: bool = False,
) -> Layout:
    """`whole` says that no more rows follow.

    `spaced` says that spaces divide the cells, so a title too falls into several.
    """
    rows = [row for row in rows if filled_width(row.cells)]
    if not rows:
        raise source.error("it holds no data.")
    limits.check_shape(source.name, 0, max(filled_width(row.cells) for row in rows))
    sample = _Sample(source, rows, options, row_word, spaced)
    if not options.columns and not options.precomputed:
        sample.require_table(whole)
    return sample.layout()


def report_titles(source: Source, rows: list[Row], row_word: str) -> None:
    if rows:
        first, last = rows[0].line, rows[-1].line
        span = f"{row_word} {first}" if first == last else f"{row_word}s {first} to {last}"
        text = quoted(" ".join(rows[0].cells).strip())
        place = FilePlace(span, (row_word,))
        source.warn("{} ({}) above the table: skipped as a title.", place, text, kind="title")


def _kind(cell: str) -> int:
    return NUMBER if spells_datum(cell) else MISSING if spells_missing(cell) else WORD


class _Sample:
    """The first rows. Methods take a row by its position among them."""

    def __init__(
        self, source: Source, rows: list[Row], options: ReadOptions, row_word: str, spaced: bool
    ) -> None:
        self.source, self.rows, self.options = source, rows, options
        self.row_word, self.spaced = row_word, spaced
        self.kinds = [[_kind(cell) for cell in row.cells] for row in rows]
        with_numbers = [at for at, kinds in enumerate(self.kinds) if NUMBER in kinds]
        # Among molecules, a row needs no number to be data.
        if 2 * len(with_numbers) < len(rows) and self._has_molecules:
            with_numbers = []
        candidates = with_numbers or list(range(len(rows)))
        lengths = Counter(len(rows[at].cells) for at in candidates)
        above = len(rows[max(candidates[0] - 1, 0)].cells)
        self.length = max(lengths, key=lambda length: (lengths[length], length == above))
        self.body = [at for at in candidates if len(rows[at].cells) == self.length]
        self.width = max(filled_width(rows[at].cells) for at in self.body)
        by_column = zip(*(self.kinds[at] for at in self.body), strict=True)
        self.numeric = [
            column
            for column, kinds in enumerate(by_column)
            if kinds.count(NUMBER) >= max(1, kinds.count(WORD))
        ]
        # The anchor is the first row that is mostly numbers: the data, or a numeric header.
        full = (at for at in candidates if self._fits(at))
        mostly = (at for at in full if 2 * self._count(at, NUMBER) > len(self.numeric))
        self.anchor = next(mostly, self.body[0])

    def require_table(self, whole: bool) -> None:
        """Refuse text of which most rows would be skipped as titles, or dropped as ragged."""
        odd = [
            at
            for at in range(len(self.rows))
            if not self._fits(at) or (at < self.anchor - 1 and self._is_title(at))
        ]
        if len(odd) < max(FEW_ROWS, len(self.rows) / 2):
            return
        way_out = compose("{}.", SAVE_AS_TABLE)
        if odd[-1] < self.anchor:
            # An instrument's long preamble is no fault, if the table below has the numbers.
            above = " ".join(cell for at in odd for cell in self.rows[at].cells)
            below = len(self.rows) - self.anchor
            outweighed = len(re.findall(rf"(?<![\w.]){PLAIN}", above)) >= below * len(self.numeric)
            if not whole or not (outweighed or len(odd) > TITLES_A_ROW * below):
                return
            way_out = compose(
                "If the points start on {}, delete the text above them and their header, or name "
                "their {columns}.",
                self._place(self.anchor),
            )
        raise self.source.error(
            "it does not look like a table: {} of its first {} {}s are titles or differ in their "
            "number of cells, such as {} ({}). {}",
            *(len(odd), len(self.rows), self.row_word, self._place(odd[0])),
            quoted(" ".join(self.rows[odd[0]].cells).strip()),
            way_out,
            kind="not a table",
        )

    def layout(self) -> Layout:
        header = self._header()
        if header is None:
            first = next(at for at in range(len(self.rows)) if not self._is_title(at))
            report_titles(self.source, self.rows[:first], self.row_word)
            start = self.rows[first - 1].line + 1 if first else 1
            return Layout([""] * self.width, self.numeric, start)
        report_titles(self.source, self.rows[:header], self.row_word)
        cells = self.rows[header].cells
        names = [cell.strip() for cell in cells[: filled_width(cells)]]
        if self._omits_row_names(header):
            names.insert(0, "")
            self.source.warn(
                "the header on {} is one name short, so the first column was read as row names, "
                "as R writes them. If it is a coordinate, name it in the header.",
                self._place(header),
                kind="header",
            )
        elif len(cells) < self.width:
            raise self.source.error(
                "the header has {} names, and the rows below have {} cells. Name every column, or "
                "skip the header with {header=False}.",
                len(names),
                self.width,
                at=self._place(header),
                kind="shape",
            )
        names += [""] * (self.width - len(names))
        spoilt = (re.match(r"[-+]?\d*[.,]\d", names[column]) for column in self.numeric)
        if self.numeric and all(spoilt) and self._count(header, WORD) and not self.options.header:
            self.source.warn(
                "{} was read as the header, though its names are nearly numbers. Correct them if "
                "they are; {header=True} confirms the reading.",
                self._place(header),
                kind="header",
            )
        last = header + self._has_units(header)
        if last > header:
            text = quoted(" ".join(self.rows[last].cells).strip())
            skipped = "{} ({}) below the header: skipped as units."
            self.source.warn(skipped, self._place(last), text, kind="header")
        return Layout(names, self.numeric, self.rows[last].line + 1)

    def _header(self) -> int | None:
        if self.options.header is False:
            return None
        if not self.numeric:
            if self._has_molecules:  # titles may be as wide as the table, and have no numbers
                above = takewhile(self._has_no_point, self.body)
                named = [at for at in above if any(map(names_smiles, self.rows[at].cells))]
                if named:
                    return named[-1]
            is_header = self.options.header or self._has_no_point(self.anchor)
            return self.anchor if is_header else None
        worded = [at for at in range(self.anchor) if self._is_worded(at)]
        fitting = [at for at in worded if self._names_every_column(at)]
        if fitting:
            if len(fitting) > 1 and fitting[-2] + 1 == fitting[-1] and self._has_units(fitting[-2]):
                return fitting[-2]
            if self._stands_apart(fitting[-1]) and self._is_numeric_header(self.anchor):
                return self.anchor
            while len(fitting) > 1 and self._may_be_bad_data(fitting[-1], fitting[-2]):
                fitting.pop()
            return fitting[-1]
        if self.anchor and self._heads_only_text(self.anchor - 1):
            return self.anchor - 1
        first = next(at for at in range(len(self.rows)) if not self._is_title(at))
        if self.options.header:
            return next((at for at in range(self.anchor) if self._is_partial(at)), first)
        if self._fits(first) and self._is_numeric_header(first):
            return first
        return next((at for at in reversed(worded) if self._is_partial(at)), None)

    def _has_units(self, header: int) -> bool:
        """Whether the row below the header is mostly units, over the columns of numbers."""
        at = header + 1
        if at >= self.anchor or NUMBER in self.kinds[at]:
            return False
        cells = self.rows[at].cells
        if not self.spaced:  # where spaces divide, a column without a unit leaves no gap
            cells = [cells[column] for column in self.numeric if column < len(cells)]
        units = [spells_unit(cell) for cell in cells if not spells_missing(cell)]
        return 2 * sum(units) > len(units)

    def _heads_only_text(self, at: int) -> bool:
        """Whether a row is the header of a table whose only numbers are its unnamed index."""
        cells, count = self.rows[at].cells, len(self.numeric)
        unnamed = self.numeric[-1] < count and not "".join(cells[:count]).strip()
        return unnamed and self._names_every_column(at) and WORD in self.kinds[at]

    def _stands_apart(self, at: int) -> bool:
        """Whether an empty line parts a row from a table that may begin with a default header."""
        lines = [row.line for row in self.rows[at : at + 3]]
        if len(lines) < 3 or at + 1 != self.anchor or lines[1] - lines[0] <= lines[2] - lines[1]:
            return False
        return _is_run(self.rows[self.anchor].cells[: self.width], 0) and self.width == 1

    def _count(self, at: int, kind: int) -> int:
        kinds = self.kinds[at]
        return sum(kinds[column] == kind for column in self.numeric if column < len(kinds))

    def _fits(self, at: int) -> bool:
        cells = self.rows[at].cells
        return len(cells) >= self.width and filled_width(cells) <= self.length

    def _is_worded(self, at: int) -> bool:
        if self._omits_row_names(at):
            return True
        return self._count(at, WORD) > 0 and self._count(at, NUMBER) == 0

    def _names_every_column(self, at: int) -> bool:
        fits = self.width <= filled_width(self.rows[at].cells) <= self.length
        return fits or self._omits_row_names(at)

    def _is_partial(self, at: int) -> bool:
        """Whether a row is a header with too few or too many names, rather than a title."""
        return not self.spaced and sum(bool(cell.strip()) for cell in self.rows[at].cells) > 1

    def _may_be_bad_data(self, at: int, above: int) -> bool:
        """Of two rows that could be the header, whether the lower is rather a row of bad cells."""
        if self.rows[at].line > self.rows[above].line + 1 or self.width == 1 or self.spaced:
            return False
        cells = self.rows[at].cells[: self.width]
        return len(self.numeric) == 1 or len(set(cells)) < len(cells)

    def _omits_row_names(self, at: int) -> bool:
        cells = self.rows[at].cells
        if at >= self.anchor or len(cells) >= self.length or filled_width(cells) != self.width - 1:
            return False
        if len(set(self._first_column)) < len(self._first_column):
            return False
        if NUMBER in self.kinds[at]:  # a matrix's names, or pandas' default header and index
            if self.options.precomputed:
                return cells[: len(self._first_column)] == self._first_column
            return _is_run(cells, 0) and _is_run(self._first_column, 0) and self.spaced
        if 0 not in self.numeric:
            return self.width > 2  # one name is rather a title, and either way no point is lost
        if not all(map(spells_integer, self._first_column)):
            return False
        # A title can have one word fewer than the table has columns; row numbers at least rise.
        numbers = [int(tidy(cell)) for cell in self._first_column]
        if self.width == 2:
            return _is_run(self._first_column, 1) or (
                self.spaced and _is_run(self._first_column, 0)
            )
        return not self.spaced or (numbers == sorted(numbers) and numbers[0] >= 0)

    @cached_property
    def _has_molecules(self) -> bool:
        return have_smiles_column([row.cells for row in self.rows])

    def _has_no_point(self, at: int) -> bool:
        return not any(self._spells_point(cell.strip()) for cell in self.rows[at].cells)

    def _spells_point(self, cell: str) -> bool:
        is_molecule = spells_smiles(cell) and self._has_molecules
        return is_molecule or lists_numbers(cell) or are_hex_strings([cell])

    @cached_property
    def _first_column(self) -> list[str]:
        return [self.rows[at].cells[0] for at in self.body if at >= self.anchor]

    def _is_title(self, at: int) -> bool:
        if at >= self.anchor or WORD not in self.kinds[at]:
            return False
        cells = self.rows[at].cells
        if not self._fits(at):
            return NUMBER not in self.kinds[at] or (self.kinds[at][0] == WORD and 0 in self.numeric)
        if self._count(at, NUMBER):
            return False
        if self._count(at, WORD):
            return self.options.header is not False or filled_width(cells) < self.width
        return not any(cells[column].strip() for column in self.numeric)

    def _is_numeric_header(self, at: int) -> bool:
        """Whether a row with numbers in it is a header all the same, such as 0,1,2 from pandas."""
        cells, kinds = self.rows[at].cells, self.kinds[at]
        numbers = [cell for cell, kind in zip(cells, kinds, strict=True) if kind == NUMBER]
        below = [self.rows[later].cells for later in self.body if later > at]
        if not numbers or not below:
            return False
        counts = _is_run(numbers, 0)
        shown = compose("{} ({})", self._place(at), quoted(",".join(cells)))
        if not cells[0].strip() and any(row[0].strip() for row in below):
            index = [row[0] for row in below]
            integers = all(map(spells_integer, index)) and len(set(index)) == len(index)
            if self.options.precomputed or (counts and (0 not in self.numeric or integers)):
                return True
            if 0 not in self.numeric or (len(index) > 1 and _is_run(index, 0)):
                self.source.warn(
                    "{} was read as a header. {header=False} makes it a point.",
                    shown,
                    kind="header",
                )
                return True
        if self._count(at, WORD):
            if (counts and len(numbers) > 1) or (self.options.precomputed and kinds[0] == WORD):
                return True
            column = next(column for column in self.numeric if kinds[column] == WORD)
            raise self.source.error(
                "{} is not a number, but other cells of its row are. Correct the cell, or give "
                "{header=True} if the row holds the columns' names.",
                quoted(cells[column]),
                at=self._place(at) + FilePlace.of("column", column + 1),
                kind="not a number",
            )
        if self.options.precomputed:  # the shape of the matrix will tell
            return False
        spellings = [{spells_integer(row[column]) for row in below} for column in self.numeric]
        # pandas spells a whole float as 2.0, so it never mixes the two spellings in a column.
        floats = {False} in spellings and {True, False} not in spellings
        if counts and (floats or len(numbers) > 2):
            self.source.warn(
                "{} was read as the default header of pandas. {header=False} makes it a point.",
                shown,
                kind="header",
            )
            return True
        odd = len(below) > 1 and all(map(spells_integer, numbers)) and spellings[-1] == {False}
        below_too = _is_series([below[0][column] for column in self.numeric])
        series = (_is_series(numbers) and not below_too) or self._is_axis(at)
        if counts or (odd and floats) or series:
            self.source.warn(
                "{} was read as a point. {header=True} makes it the header.", shown, kind="header"
            )
        return False

    def _is_axis(self, at: int) -> bool:
        """Whether a row alone rises or falls throughout, as the wavelengths over spectra do."""
        rows = [self.rows[at].cells] + [self.rows[later].cells for later in self.body if later > at]
        width = max(self.numeric, default=0) + 1
        first, *below = (
            len(cells) >= width and runs_one_way([cells[column] for column in self.numeric])
            for cells in rows[:4]
        )
        return first and not any(below)

    def _place(self, at: int) -> FilePlace:
        return FilePlace.of(self.row_word, self.rows[at].line)


def _is_series(cells: list[str]) -> bool:
    """Whether cells rise evenly, as years and wavelengths in a header do."""
    if not all(map(spells_integer, cells)):
        return False
    numbers = [int(tidy(cell)) for cell in cells]
    steps = {after - before for before, after in pairwise(numbers)}
    years = steps == {1} and numbers[0] >= 1000
    return years or (len(numbers) > 2 and len(steps) == 1 and min(steps) > 0)


def runs_one_way(cells: list[str]) -> bool:
    """Whether numbers rise or fall too evenly, or for too long, to do so by chance."""
    try:
        numbers = [float(tidy(cell).replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    steps = [after - before for before, after in pairwise(numbers)]
    if len(steps) < 3 or not all(step * steps[0] > 0 for step in steps):
        return False
    return len(steps) >= 7 or max(steps) - min(steps) < 1e-6 * abs(steps[0])


def _is_run(cells: list[str], first: int) -> bool:
    return [cell.strip() for cell in cells] == [str(first + step) for step in range(len(cells))]

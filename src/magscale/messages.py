"""Errors, warnings and notes as parts, which each front end spells in its own terms.

The library has an array X and keywords, the command has files and flags, and the workflow has keys.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True)
class DataName:
    """Stands in a message for the data: `X` in the library, a file's name in the command."""


@dataclass(frozen=True)
class Position:
    """Stands in a message for a row of the data, a cell or two rows. All count from 0."""

    row: int
    column: int | None = None
    other_row: int | None = None
    column_label: str | None = None

    @property
    def rows(self) -> tuple[int, ...]:
        return tuple(int(row) for row in (self.row, self.other_row) if row is not None)

    def __str__(self) -> str:
        if self.other_row is not None:
            return f"rows {self.row} and {self.other_row}"
        if self.column is None:
            return f"row {self.row}"
        return f"row {self.row}, column {self.column_label or self.column}"


@dataclass(frozen=True)
class FilePlace:
    """Stands in a message for a place in a file, such as "line 5". It counts from 1."""

    text: str


@dataclass(frozen=True)
class Option:
    """Stands in a message for an option, under its name in Python, and perhaps a value for it.

    `question` is the key of config.yaml under which it goes, unless it is a key of its own.
    """

    name: str
    value: object = None
    question: str | None = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value!r}"


DATA = DataName()
Part = str | DataName | Position | FilePlace | Option
Parts = list[Part]

_QUOTED = re.compile(r"""(?<!\w)(['"])(?:\\.|(?!\1)[^\\])*\1""")


@dataclass(frozen=True)
class Message:
    """Parts to be joined, and a short name for the cause, by which programs tell messages apart."""

    parts: tuple[Part, ...]
    kind: str = "other"

    @classmethod
    def of(cls, parts: str | Parts, kind: str = "other") -> Self:
        return cls((parts,) if isinstance(parts, str) else tuple(parts), kind)

    @property
    def positions(self) -> list[Position]:
        return [part for part in self.parts if isinstance(part, Position)]

    def with_prefix(self, *prefix: Part) -> Self:
        return replace(self, parts=(*prefix, *self.parts))

    def about(self, name: str, locate: Callable[[Position], str] | None = None) -> Self:
        """With the data called `name`, and each position at the place in a file that it has."""

        def restated(part: Part) -> Part:
            if isinstance(part, Position) and locate:
                return FilePlace(locate(part))
            return name if isinstance(part, DataName) else part

        return replace(self, parts=tuple(map(restated, self.parts)))

    def spelled(self, option: Callable[[Option], str] = str) -> str:
        """As text that ends by saying how its places are counted."""
        words = [_word(part, option) for part in self.parts]
        if isinstance(self.parts[0], Position):
            words[0] = words[0].capitalize()
        in_file = " ".join(part.text for part in self.parts if isinstance(part, FilePlace))
        text = with_counting("".join(words), 0, " ".join(map(str, self.positions)))
        return with_counting(text, 1, in_file)

    def __str__(self) -> str:
        return self.spelled()


def _word(part: Part, option: Callable[[Option], str]) -> str:
    if isinstance(part, Option):
        return option(part)
    if isinstance(part, FilePlace):
        return part.text
    return "X" if isinstance(part, DataName) else str(part)


def counting(text: str, first: int) -> str:
    """Such as "rows count from 0" for the numbered places in `text`, or "" if it names none.

    The rows and columns of an array count from 0, as in NumPy. The lines, rows and columns of a
    file count from 1, as in an editor. Text in quotes is the user's, and names no place.
    """
    own = _QUOTED.sub("", text).lower()
    nouns = [f"{noun}s" for noun in ("line", "row", "column") if re.search(rf"\b{noun}s? \d", own)]
    return f"{' and '.join(nouns)} count from {first}" if nouns else ""


def with_counting(message: str, first: int, places: str | None = None) -> str:
    """`message`, and a sentence on how the places in it, or those in `places`, are counted."""
    clause = counting(message if places is None else places, first)
    return f"{message} {clause.capitalize()}." if clause else message

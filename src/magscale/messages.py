"""Errors, warnings and notes as parts, which each front end spells in its own terms.

The library has an array X and keywords, the command has files and flags, and the workflow has keys.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from string import Formatter
from typing import Self


@dataclass(frozen=True)
class DataName:
    """Stands in a message for the data: `X` in the library, a file's name in the command."""

    def __str__(self) -> str:
        return "X"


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

    @property
    def units(self) -> tuple[str, ...]:
        numbered = self.column is not None and self.other_row is None and not self.column_label
        return ("row", "column") if numbered else ("row",)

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
    units: tuple[str, ...] = ()  # which of "line", "row" and "column" it numbers

    @classmethod
    def of(cls, unit: str, number: object) -> Self:
        return cls(f"{unit} {number}", (unit,))

    def __add__(self, within: Self) -> Self:
        return type(self)(f"{self}, {within}", self.units + within.units)

    def __str__(self) -> str:
        return self.text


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
_StandIn = DataName | Position | FilePlace | Option
Part = str | _StandIn
Parts = list[Part]


def compose(template: str, *values: object) -> Parts:
    """The parts of a message, written as for `str.format`.

    Each `{}` takes the next value, which may be a part or a list of parts. A field with a name is
    an option: `{exclude}`, `{metric=chord}`, `{header=False}`. Users' text may hold braces, so it
    must be a value, and never be put into `template` by an f-string.
    """
    parts: Parts = []
    remaining = iter(values)
    for text, field, spec, _ in Formatter().parse(template):
        parts += [text] if text else []
        if field:
            name, _, word = field.partition("=")
            parts.append(Option(name, {"": None, "True": True, "False": False}.get(word, word)))
        elif field is not None:
            value = next(remaining)
            given = value if isinstance(value, list) else [value]
            parts += [
                each if isinstance(each, _StandIn) else format(each, spec or "") for each in given
            ]
    return parts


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

    def about(self, name: str, locate: Callable[[Position], str | FilePlace] | None = None) -> Self:
        """With the data called `name`, and each position at the place in a file that it has."""

        def restated(part: Part) -> Part:
            if isinstance(part, Position) and locate:
                return locate(part)
            return name if isinstance(part, DataName) else part

        return replace(self, parts=tuple(map(restated, self.parts)))

    def spelled(self, option: Callable[[Option], str] = str, counting: bool = True) -> str:
        """As text. With `counting` it ends by saying how its places are counted."""
        words = [option(part) if isinstance(part, Option) else str(part) for part in self.parts]
        if isinstance(self.parts[0], Position):  # a column's label keeps its case
            words[0] = words[0][0].upper() + words[0][1:]
        text = "".join(words)
        in_file = [part.units for part in self.parts if isinstance(part, FilePlace)]
        in_array = [position.units for position in self.positions]
        for first, places in enumerate((in_array, in_file) if counting else ()):
            units = {unit for place in places for unit in place}
            if nouns := [f"{unit}s" for unit in ("line", "row", "column") if unit in units]:
                clause = f"{' and '.join(nouns)} count from {first}"
                # A note is a phrase, which has no full stop.
                text += f" ({clause})" if text[-1].isalnum() else f" {clause.capitalize()}."
        return text

    def __str__(self) -> str:
        return self.spelled()

"""An option, defined once for its flag, its key in config.yaml and its line in the reference."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from magscale.api.checks.arguments import as_order
from magscale.api.options import as_scale
from magscale.errors import InputError


@dataclass(frozen=True)
class ValueType:
    """A key's JSON schema, and the type that its flag is parsed as.

    `checked` takes what the flag was given and the flag's name, and returns the value.
    """

    schema: Mapping[str, Any]
    flag_type: Any
    metavar: str | None
    checked: Callable[[Any, str], Any] = lambda value, flag: value


@dataclass(frozen=True)
class Parameter:
    """`default` stands for a flag or key that is not given. `needs` names another key."""

    name: str
    type: ValueType
    help: str
    required: bool = False
    default: object = None
    needs: str | None = None


def _list_of(item: ValueType, least: int = 1) -> ValueType:
    """Numbers, whose flag may be repeated or hold several between commas."""

    def checked(entries: list[str], flag: str) -> list[float]:
        text = ",".join(entries)
        try:
            numbers = [float(part) for part in text.split(",")]
        except ValueError:
            raise InputError(f"{flag} takes numbers between commas, not {text!r}.") from None
        return [item.checked(number, flag) for number in numbers]

    schema = {"type": "array", "minItems": least, "items": item.schema}
    return ValueType(schema, list[str], "LIST", checked)


def _whole_from(least: int) -> ValueType:
    def checked(number: float, flag: str) -> int:
        if not (number >= least and number % 1 == 0):
            raise InputError(f"{flag} takes whole numbers from {least}, not {number:g}.")
        return int(number)

    return ValueType({"type": "integer", "minimum": least}, int, "N", checked)


SWITCH = ValueType({"type": "boolean"}, bool, None)
INTEGER = ValueType({"type": "integer"}, int, "N")
COUNT = _whole_from(1)
ROWS = _list_of(_whole_from(0), least=0)
SCALE = ValueType({"type": "number", "minimum": 0, "maximum": 1e300}, float, "T", as_scale)
SCALES = _list_of(SCALE)
ORDERS = _list_of(ValueType({"type": "number", "minimum": 0}, float, "Q", as_order))
TEXT = ValueType({"type": "string", "minLength": 1}, str, "NAME")
TEXTS = ValueType({"type": "array", "items": TEXT.schema}, list[str], "LIST")
PATH = ValueType(TEXT.schema, Path, "PATH")

# Each is the field of `ReadOptions` that has its name.
READING = (
    Parameter(
        "columns",
        TEXTS,
        "The columns to use as coordinates: names such as x,y, positions from 1 such as 2-5, "
        "or a pattern such as 'pc*'. By default, all columns of numbers. In a list of edges, "
        "the two ends and perhaps the length.",
    ),
    Parameter("exclude", TEXTS, "Columns to ignore."),
    Parameter("id", TEXTS, "Columns that label the rows, even if they hold numbers."),
    Parameter("drop_missing", SWITCH, "Leave out rows with a missing or infinite value."),
    Parameter(
        "header",
        ValueType(SWITCH.schema, bool | None, None),
        "Whether the first row names the columns. By default it is guessed.",
    ),
    Parameter(
        "delimiter",
        ValueType(TEXT.schema, str, "CHAR"),
        "What separates the cells: one character, or the word tab or space.",
    ),
    Parameter(
        "decimal",
        ValueType({"enum": [".", ","]}, str, "CHAR"),
        "The decimal mark, which is a point or a comma.",
    ),
    Parameter("encoding", TEXT, "The encoding of the text, such as utf-8 or cp1251."),
    Parameter("item", TEXT, "The sheet, array or table to read, if the file holds several."),
    Parameter(
        "unpack_bits",
        SWITCH,
        "Read each number as a byte that holds eight bits, as binary embeddings are stored. If "
        "any is negative, 128 is added to all.",
    ),
)

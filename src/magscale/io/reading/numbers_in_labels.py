"""Refuses a table whose labels hold its data, lest the answer come from the columns left over."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from statistics import fmean

from magscale.io.dataset import ReadOptions
from magscale.io.reading.numbers import PLAIN
from magscale.io.reading.point_columns import point_reader
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Block, Table
from magscale.messages import Option, compose

SAMPLE_CELLS = 30
SAMPLE_CHARACTERS = 4000
LONG_LIST = 8  # more numbers than a date, an address or a telephone number has
LONGEST_HASH = 128  # hex digits, of SHA-512
SAVE_AS_TABLE = "Save the points with a row for each and a column for each coordinate"

_TIME = re.compile(
    r"(?<![\w.:])(?:[0-9]{1,2}(?::[0-9]{2}){2}(?:[.,][0-9]+)?|[0-2]?[0-9]:[0-5][0-9](?![\w.]))"
)
_KEY = re.compile(r"""(?<![\w.-])[\w.-]++["']?\s*[:=]\s*(?=["']?[-+.0-9\[])""")
_CALL = re.compile(r"(?<![\w.])[A-Za-z_][\w.]*+\(")
_TOKEN = re.compile(r"""[^\s,;|()\[\]{}<>"']+""")
_is_number = re.compile(rf"(?!\+|0[0-9]){PLAIN}").fullmatch  # +44 and 007 are codes
_is_hex = re.compile(r"(?:0x|\\x)?[0-9a-fA-F]{16,}").fullmatch
_is_grouped = re.compile(r"[0-9() ,]{1,6}(?:[ ,][0-9]{3,6})+").fullmatch
# The ends of a list that was divided among several cells.
_opens_list = re.compile(r"[\[({][^\])}]*$").search
_closes_list = re.compile(rf"(?s){PLAIN}\s*[\])}}].*|[^\[({{]*[:=]\s*{PLAIN}[\])}}]+,?").fullmatch
_other_delimiter = re.compile(rf".*(?:(\t){PLAIN}|([;,])-?[0-9]+\.[0-9]+)").fullmatch


def check_labels(
    source: Source,
    table: Table,
    first: Block,
    labels: Sequence[int],
    coordinates: Mapping[int, int],
    options: ReadOptions,
) -> None:
    """`labels` became labels unasked. `coordinates` has the widths of the other columns."""
    dimension = sum(coordinates.values())
    samples = {
        at: [cell for cell in first.columns[at][:SAMPLE_CELLS].to_pylist() if cell] for at in labels
    }
    if not table.typed:
        _check_division(source, table, samples, coordinates, options)
    any_hex = options.holds == "bits" and dimension < 2  # one bit is no fingerprint
    held = {at: _usual_count(cells, any_hex) for at, cells in samples.items()}
    if sum(held.values()) <= max(dimension, 1):
        return
    at = max(held, key=lambda at: held[at])
    way_out = compose("{}.", SAVE_AS_TABLE)
    if 2 * held[at] > sum(held.values()) and point_reader(first.columns[at], "", options, True):
        choice = Option("columns", quoted(table.name(at)))
        way_out = compose("If each of its cells is a point, give {}.", choice)
    if coordinates:
        way_out += compose(" If such cells are only labels, name their columns with {id}.")
    raise source.error(
        "most of its numbers are inside cells such as {} in {}, which looks like {} and would "
        "be a label. {}",
        quoted(str(samples[at][0])),
        table.column(at),
        _appearance(samples[at][0]),
        way_out,
        kind="not a table",
    )


def _check_division(
    source: Source,
    table: Table,
    samples: dict[int, list[str]],
    coordinates: Collection[int],
    options: ReadOptions,
) -> None:
    """Refuse lists that the delimiter has cut, whose first and last numbers would be labels."""

    def usual(test: Callable[[str], object], cells: list[str]) -> bool:
        short = (cell.strip() for cell in cells if len(cell) < SAMPLE_CHARACTERS)
        return 2 * sum(map(bool, map(test, short))) > len(cells)

    opening = [at for at, cells in samples.items() if usual(_opens_list, cells)]
    if opening and any(usual(_closes_list, samples[at]) for at in samples if at > opening[0]):
        raise source.error(
            "it looks like lists in brackets, which the division into cells has cut, as at {} in "
            "{}. {}, without brackets.",
            quoted(samples[opening[0]][0]),
            table.column(opening[0]),
            SAVE_AS_TABLE,
            kind="not a table",
        )
    for at, cells in samples.items() if options.delimiter is None else ():
        if at + 1 in coordinates and usual(_other_delimiter, cells):
            found = next(filter(None, (_other_delimiter(cell.strip()) for cell in cells)))
            raise source.error(
                "it seems to have two separators, so that the last number of {} in {} would be a "
                "label. Give {} if that divides the columns, or name the column with {id}.",
                quoted(found[0]),
                table.column(at),
                Option("delimiter", "tab" if found[1] else repr(found[2])),
                kind="not a table",
            )


def _usual_count(cells: list[object], any_hex: bool) -> float:
    """How many numbers a cell of the column holds. Short lists of any length are rather tags."""
    counts = [count for cell in cells if (count := _count(cell, any_hex))]
    if 2 * len(counts) <= len(cells):
        return 0
    fractions_or_keys = any(re.search(r"[0-9]\.[0-9]|:", str(cell)[:200]) for cell in cells)
    are_tags = max(counts) < LONG_LIST and len(set(counts)) > 1 and not fractions_or_keys
    return 0 if are_tags else fmean(counts)


def _count(cell: object, any_hex: bool) -> int:
    if isinstance(cell, str):
        return _count_in_text(cell[:SAMPLE_CHARACTERS], any_hex)
    if not isinstance(cell, dict | list | tuple):
        return 0
    entries = list(cell.values() if isinstance(cell, dict) else cell)[:SAMPLE_CHARACTERS]
    return sum(
        isinstance(each, int | float)
        or (isinstance(each, str) and "." in each and bool(_is_number(each)))
        or _count(each, any_hex)
        for each in entries
    )


def _count_in_text(text: str, any_hex: bool) -> int:
    """The numbers in text that is little else. Prose, dates, ids and hashes have none."""
    bare, keys = _KEY.subn(" ", _TIME.sub(" time ", text))
    bare, calls = _CALL.subn(" ", bare)
    tokens = _TOKEN.findall(bare)
    numbers = [token for token in tokens if len(token) < 32 and _is_number(token)]
    if len(tokens) < 3 and tokens and _is_hex(digits := tokens[-1]):
        # A hash has a zero in sixteen digits, and most fingerprints have far more.
        sparse = len(digits) > 40 and 3 * digits.count("0") > len(digits)
        return len(digits) if any_hex or sparse or len(digits) > LONGEST_HASH + 2 else 0
    words = len(tokens) - len(numbers)
    if len(numbers) <= 2 * words:
        return 0
    if any(not number.lstrip("-").isdecimal() for number in numbers):
        is_data = len(numbers) > 1 or keys + calls > 0
    else:
        is_list = not words and len(numbers) > 2 and not _is_grouped(text.strip())
        is_data = len(numbers) >= LONG_LIST or is_list or bool(re.match("[0-9]+:", text))
    return len(numbers) if is_data else 0


def _appearance(cell: object) -> str:
    if not isinstance(cell, str):
        return "nested lists or records"
    if _KEY.search(cell[:SAMPLE_CHARACTERS]):
        return "pairs of an index or a name and a value"
    return "a string of bits or hex digits" if _is_hex(cell.strip()) else "a vector"

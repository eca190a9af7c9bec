"""Refuses a table whose labels hold its data, lest the answer come from the columns left over."""

import base64
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import islice
from statistics import fmean
from typing import Any

import numpy as np
import pyarrow as pa

from magscale.io.dataset import ReadOptions
from magscale.io.reading.columns.point_columns import finite_numbers, point_reader
from magscale.io.reading.numbers import PLAIN
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Block, Table, is_number, is_text
from magscale.messages import Option, compose

SAMPLE_CELLS = 30
SAMPLE_CHARACTERS = 4000
LONG_LIST = 8  # more numbers than a date, an address or a telephone number has
LONGEST_HASH = 160  # hex digits: SHA-512 has 128, and signatures a few more
SAVE_AS_TABLE = "Save the points with a row for each and a column for each coordinate"

_TIME = re.compile(
    r"(?<![\w.:])(?:[0-9]{1,2}(?::[0-9]{2}){2}(?:[.,][0-9]+)?|[0-2]?[0-9]:[0-5][0-9](?![\w.]))"
)
_KEY = re.compile(r"""(?<![\w.$-])[\w.$-]++["']?\s*[:=]\s*(?=["']?[-+.0-9\[])""")
_CALL = re.compile(r"(?<![\w.])[A-Za-z_][\w.]*+\(")
_TOKEN = re.compile(r"""[^\s,;|()\[\]{}<>"']+""")
_is_number = re.compile(rf"(?!\+|0[0-9]){PLAIN}").fullmatch  # +44 and 007 are codes
_is_hex = re.compile(r"(?:0x|\\x)?[0-9a-fA-F]{16,}").fullmatch
_is_base64 = re.compile(r"(?:[A-Za-z0-9+/]{4}){5,}+(?:[A-Za-z0-9+/]{2,3}={0,2})?").fullmatch
_names_vectors = re.compile(r"(?i)(?:embedding|vector)s?$").search
_long_vector = re.compile(rf"\[(?:\s*-?[0-9]+\.[-+e0-9]+,){{{LONG_LIST}}}").search
_is_colour_or_interval = re.compile(
    rf"\s*(?:(?:rgb|hsl)a?\(.*\)|\({PLAIN}, ?{PLAIN}\]|\[{PLAIN}, ?{PLAIN}\))\s*"
).fullmatch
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
    samples = {at: _first_cells(first.columns[at]) for at in labels}
    if not table.typed:
        _check_division(source, table, samples, coordinates, options)
    any_hex = options.holds == "bits" and dimension < 2  # one bit is no fingerprint
    # Beside measurements, a few whole numbers are rather a size or a code.
    measured = sum(_has_fractions(first.columns[at], table) for at in islice(coordinates, 20)) > 1
    held = {
        at: _encoded_count(cells, table.names[at]) or _usual_count(cells, any_hex, measured)
        for at, cells in samples.items()
    }
    if sum(held.values()) <= max(dimension, 1):
        return
    at = max(held, key=lambda at: held[at])
    encoded = _encoded_count(samples[at], table.names[at])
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
        "a vector in bytes or base64" if encoded else _appearance(samples[at][0]),
        way_out,
        kind="not a table",
    )


def _first_cells(cells: pa.Array) -> list[Any]:
    try:
        return [cell for cell in cells[:SAMPLE_CELLS].to_pylist() if cell]
    except (ValueError, OverflowError, KeyError):  # times or time zones that Python cannot hold
        return []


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


def _has_fractions(cells: pa.Array, table: Table) -> bool:
    is_plain = is_number(cells.type) or is_text(cells.type)
    return is_plain and bool((finite_numbers(cells[:SAMPLE_CELLS], table) % 1).any())


def _encoded_count(cells: list[object], name: str) -> int:
    """How many floats a cell holds as bytes or in base64, as embedding services send them."""
    counts = []
    for cell in cells:
        if isinstance(cell, str):
            text = cell[:SAMPLE_CHARACTERS].strip()
            cell = base64.b64decode(text + "==") if _is_base64(text) and not _is_hex(text) else None
        if isinstance(cell, bytes) and (count := _count_floats(cell, bool(_names_vectors(name)))):
            counts.append(count)
    return min(counts) if 2 * len(counts) > len(cells) else 0


def _count_floats(packed: bytes, declared: bool) -> int:
    """The bytes of hashes, images and text make floats of absurd sizes, or are all printable."""
    if packed.isascii() and packed.decode().isprintable():
        return 0
    for size in 4, 8:
        count = min(len(packed), SAMPLE_CHARACTERS) // size
        with np.errstate(invalid="ignore"):
            sizes = np.abs(np.frombuffer(packed, f"<f{size}", count))
            usual = (sizes == 0) | ((sizes > 1e-12) & (sizes < 1e6))
        if count >= 4 and usual.all() and sizes.any():
            return count
    return len(packed) if declared and len(packed) > 32 else 0


def _usual_count(cells: list[object], any_hex: bool, measured: bool) -> float:
    """How many numbers a cell of the column holds. Short lists of any length are rather tags."""
    if not any(_count(cell, any_hex) for cell in cells[:: 1 + len(cells) // 6]):  # most labels
        return 0
    counts = [count for cell in cells if (count := _count(cell, any_hex))]
    if 2 * len(counts) <= len(cells):
        return 0
    fractions_or_keys = any(re.search(r"[0-9]\.[0-9]|:", str(cell)[:200]) for cell in cells)
    are_tags = max(counts) < LONG_LIST and (measured or len(set(counts)) > 1)
    return 0 if are_tags and not fractions_or_keys else fmean(counts)


def _count(cell: object, any_hex: bool) -> int:
    if isinstance(cell, str):
        return _count_in_text(cell[:SAMPLE_CHARACTERS], any_hex)
    if isinstance(cell, bytes):
        return len(cell) if any_hex else 0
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
    if _is_colour_or_interval(text):
        return 0
    bare, keys = _KEY.subn(" ", _TIME.sub(" time ", text))
    bare, calls = _CALL.subn(" ", bare)
    tokens = _TOKEN.findall(bare)
    numbers = [token for token in tokens if len(token) < 32 and _is_number(token)]
    if len(tokens) < 3 and tokens and _is_hex(digits := tokens[-1]):
        # A hash has a zero in sixteen digits, and most fingerprints have far more.
        unpadded = digits.lstrip("0x\\")
        sparse = len(digits) > 40 and 3 * unpadded.count("0") > len(unpadded)
        return len(digits) if any_hex or sparse or len(digits) > LONGEST_HASH else 0
    words = len(tokens) - len(numbers)
    if len(numbers) <= 2 * words and not _long_vector(text):
        return 0
    if any(not number.lstrip("-").isdecimal() for number in numbers):
        is_data = len(numbers) > 1 or keys + calls > 0
    else:
        is_list = not words and len(numbers) > 2 and not _is_grouped(text.strip())
        is_data = len(numbers) >= LONG_LIST or is_list or bool(re.match("[0-9]+:", text))
    return len(numbers) if is_data else 0


def _appearance(cell: object) -> str:
    if isinstance(cell, bytes):
        return "packed bits"
    if not isinstance(cell, str) or cell.startswith(("[[", "[{")):
        return "nested lists or records"
    if _KEY.search(cell[:SAMPLE_CHARACTERS]):
        return "pairs of an index or a name and a value"
    return "a string of bits or hex digits" if _is_hex(cell.strip()) else "a vector"

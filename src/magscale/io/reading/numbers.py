"""Numbers as people and programs spell them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from magscale.arrays import Floats

# These patterns serve both Python's re and Arrow's RE2.
MINUS = "[\u2212\u2012\u2013\u2010\u2011\ufe63\uff0d]"
INVISIBLE = "[\ufeff\u200b\u200e\u200f\u2060]"
ONLY_GROUPS = "\u00a0\u202f\u2009'\u2019"  # marks that cannot be anything else in a number
GROUP_SPACE = f" {ONLY_GROUPS}"
EXPONENT = "(?:[eE][-+]?[0-9]+|[dD][-+][0-9]+)?"  # Fortran writes 1.5D+03
INFINITY = "[-+]?(?i:inf|infinity|\u221e)"
MISSING = (
    r"(?i:|[-+]?nan|na|n/a|n\.a\.|<na>|null|none|missing|\?|\.|-+|\\N|"
    "\u2014|#n/a|#div/0!|#value!|#num!|#ref!|#name\\?|#null!)"
)


def _plain(mark: str) -> str:
    return f"[-+]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){EXPONENT}"


def _grouped(mark: str) -> str:
    group = f"[{'.' if mark == ',' else ','}{GROUP_SPACE}]"
    return f"[-+]?[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2,3}})*{group}[0-9]{{3}}(?:[{mark}][0-9]+)?"


def _spelling(mark: str) -> str:
    return f"(?:{_plain(mark)}|{_grouped(mark)})"


PLAIN = _plain(".")
ANY_NUMBER = f"(?:{_spelling('.')}|{_spelling(',')}|{INFINITY})"
SCALAR = r"(?:np|numpy)\.(?:float|int|uint)[0-9]+\("  # NumPy 2 prints np.float64(0.5)
WRAPPED = rf"^\s*{SCALAR}([^()]*)\)\s*$"
UNIT = (
    "(?:[fpnu\u00b5\u03bcmcdhkMGT]?(?:m|g|s|l|L|mol|M|Hz|N|Pa|bar|J|cal|eV|W|Wh|V|A|S|K|B|rad)"
    "|(?i:sec|min|hr?|hour|day|week|month|yr|year|deg ?[CF]?|degree|inch|in|ft|lb|oz|ha|pp[mbt]"
    "|psi|psu|rpm|mph|px|dB|count|percent|unitless|met(?:er|re)|gram|second|usd|eur)s?(?:_\\w+)?"
    "|°[CFNE]?|[%‰$€£Å])(?:\\^?-?[0-9²³])?"
)
# The start of a vector that was saved as text: "[0.1, 0.2]", NumPy's "[0.1 0.2]", "tensor([0.1".
_ARRAY = r"(?:<[^\[]*=|Parameter containing:\s*)?[\w.]*(?i:tensor|array|vector|matrix|list)\("
_TWO_ENTRIES = rf"(?:{SCALAR}|{_ARRAY}[-.0-9]|{PLAIN}[,\s]+(?:[-+.0-9]|{SCALAR}))"
VECTOR_START = (
    rf"\s*(?:[\[{{]\s*{_TWO_ENTRIES}|\[?{_ARRAY}(?:'\w', )?\[[\[\s]*(?:{PLAIN}|nan)"
    rf"|\[\[+\s*{_TWO_ENTRIES}[^\[\]]*\]\]+\s*$)"
)
spells_vector = re.compile(VECTOR_START).match
_any_number = re.compile(ANY_NUMBER).fullmatch
_missing = re.compile(MISSING).fullmatch
_with_point = re.compile(_spelling(".")).fullmatch
_with_comma = re.compile(_spelling(",")).fullmatch


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub(MINUS, "-", re.sub(INVISIBLE, "", cell))
    if "(" in cell:
        cell = re.sub(WRAPPED, r"\1", cell)
    return cell.strip().removeprefix("'")  # a spreadsheet's mark for "keep as typed"


def spells_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return _any_number(tidy(cell)) is not None


def spells_datum(cell: str) -> bool:
    return spells_number(cell) or spells_vector(cell) is not None


def spells_missing(cell: str) -> bool:
    return _missing(tidy(cell)) is not None


def spells_integer(cell: str) -> bool:
    return re.fullmatch("[-+]?[0-9]{1,18}", tidy(cell)) is not None


def spells_word(cell: str) -> bool:
    return not spells_number(cell) and not spells_missing(cell)


def spells_unit(cell: str) -> bool:
    """Whether `cell` is made of common units, or is any word in brackets."""
    return bool(re.fullmatch(rf"[(\[].*[)\]]|(?:1/)?{UNIT}(?:[ /*·]+{UNIT})*", cell.strip()))


def proven_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most cells prove. "1,5" proves the comma, "1,234.5" the point, "1,234" none."""
    votes = {".": 0, ",": 0}
    for cell in map(tidy, cells):
        point, comma = bool(_with_point(cell)), bool(_with_comma(cell))
        if point != comma:
            votes["." if point else ","] += 1
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


@dataclass(frozen=True)
class Parsed:
    """A column of cells as numbers. Missing cells and `words` are NaN."""

    values: Floats
    words: NDArray[np.bool_]
    grouped: str | None = None  # a cell such as 1,234 whose mark was taken to group thousands


def parse_numbers(cells: pa.Array, decimal: str | None) -> Parsed:
    """Read text as numbers. With no known `decimal` mark, a comma makes a cell no number."""
    if _are_words(cells):
        return Parsed(np.broadcast_to(np.nan, len(cells)), np.ones(len(cells), bool))
    if (values := _parse_clean(cells, decimal)) is not None:
        return Parsed(values, np.zeros(len(cells), bool))
    cells = _tidy_all(cells)
    mark = decimal or "."
    sure = f"{_plain(mark)}|[-+]?[1-9][0-9]{{0,2}}(?:[{ONLY_GROUPS}][0-9]{{3}})+"
    number = matches(cells, f"{_spelling(mark) if decimal else sure}|{INFINITY}")
    values = np.full(len(cells), np.nan)
    grouped = None
    if number.any():
        digits = cells.filter(number)
        other = "." if mark == "," else ","
        doubtful = digits.filter(matches(digits, f"[-+]?[0-9]+[{other}][0-9]+"))
        grouped = doubtful[0].as_py() if len(doubtful) else None
        for old, new in (
            (f"[{other}{GROUP_SPACE}]", ""),
            (",", "."),
            ("[dD]", "e"),
            ("\u221e", "inf"),
        ):
            digits = pc.replace_substring_regex(digits, old, new)
        values[number] = digits.cast(pa.float64()).to_numpy()
    return Parsed(values, ~number & ~matches(cells, MISSING), grouped)


def matches(cells: pa.Array, pattern: str) -> NDArray[np.bool_]:
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$").fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False), bool)


def _parse_clean(cells: pa.Array, decimal: str | None) -> Floats | None:
    """The quick way, for a column with nothing unusual in it."""
    if decimal == ",":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    for trim in False, True:
        with suppress(pa.ArrowInvalid):
            cells = pc.ascii_trim_whitespace(cells) if trim else cells
            cells[:8].cast(pa.float64())  # Arrow is slow to fail on a whole column of text
            return np.asarray(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))
    return None


def start_with_letters(cells: pa.Array) -> bool:
    initials = pc.utf8_slice_codeunits(cells, 0, 1)
    return bool(pc.all(pc.ascii_is_alpha(initials), skip_nulls=False).as_py())


def _are_words(cells: pa.Array) -> bool:
    """The quick way for a column of labels. Only inf, missing, NA and the like could be more."""
    if not (start_with_letters(cells[:1]) and start_with_letters(cells)):
        return False
    doubtful = cells.filter(pc.is_in(pc.utf8_slice_codeunits(cells, 0, 1), pa.array([*"iImMnN"])))
    return not matches(doubtful, f"(?:{MISSING}|{INFINITY})[^!-~]*|{SCALAR}.*").any()


def _tidy_all(cells: pa.Array) -> pa.Array:
    cells = cells.fill_null("")
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(cells, INVISIBLE, "")
        cells = pc.replace_substring_regex(cells, MINUS, "-")
    if pc.any(pc.match_substring(cells, "(")).as_py():
        cells = pc.replace_substring_regex(cells, WRAPPED, r"\1")
    return pc.utf8_ltrim(pc.utf8_trim_whitespace(cells), "'")

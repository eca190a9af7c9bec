"""Which text is JSON, and its values."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from magscale.io.reading import limits
from magscale.io.reading.formats.format import Head
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.text.lines import read_text
from magscale.messages import FilePlace

HEAD_CHARACTERS = 2**16
_MARKS_AND_SPACE = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
_space = re.compile(r"\s*").match
# No cell of a table starts so, whatever follows.
_surely_json = re.compile(
    r'[\[\s]*\{\s*"[^"\n]*"\s*:|\[\s*\[\s*(?:[-0-9][-+.\w]*|"[^"\n]*")\s*,|[\[{][ \t]*\n'
).match
_vector = re.compile(r"\[\s*-?[0-9][-+.0-9eE]*\s*,\s*-?[0-9][-+.,\s0-9eENanul]*\]").fullmatch
_unfinished = re.compile(r'(?:[-+.\w]*|"[^"\n]*)\s*').fullmatch


def is_json(head: Head) -> bool:
    """Unlike a table whose first cell is `[0.1, 0.2]`, `[0, 1)`, `[cm]` or an object."""
    if head.start.lstrip(_MARKS_AND_SPACE)[:1] not in (b"[", b"{"):
        return False
    text = read_text(head.source, head.options.encoding, HEAD_CHARACTERS).lstrip()
    if _vector(text.rstrip() + "]"):  # the first vector is longer than that
        text = read_text(head.source, head.options.encoding, limits.MAX_LINE_CHARACTERS).lstrip()
    if not text.startswith(("[", "{")):
        return False
    try:
        end = json.JSONDecoder(strict=False, parse_int=str).raw_decode(text)[1]
    except json.JSONDecodeError as error:
        return bool(_surely_json(text) or _unfinished(text, error.pos))
    except RecursionError:
        return True
    first, (rest, _, below) = text[:end], text[end:].partition("\n")
    if text[0] == "{" or "\n" in first:
        return rest.strip() == "," or rest.lstrip()[:1] in ("", "{")
    if rest.strip() or not below.strip():
        return not rest.strip()
    # Lines of vectors are a table of one column, whose reader also takes comments and `nan`.
    delimiter = head.options.delimiter
    if _vector(first) and (delimiter is None or delimiter not in first):
        # A short file that ends inside a vector has too few lines to show that layout.
        return below.rfind("[") > below.rfind("]") and head.source.size < HEAD_CHARACTERS
    return "," in first or below.lstrip().startswith("[")


def has_a_value_a_line(source: Source, encoding: str | None) -> bool:
    text = read_text(source, encoding, HEAD_CHARACTERS)
    if text.count("\n") < 2:
        text = read_text(source, encoding, limits.MAX_LINE_CHARACTERS)
    first, _, below = text.lstrip().partition("\n")
    try:
        return bool(below.strip()) and json.loads(first, strict=False) is not None
    except (ValueError, RecursionError):
        return False


def parse_lines(source: Source, lines: list[tuple[int, str]]) -> list[Any]:
    values = []
    for number, line in lines:
        with _faults(source, number):
            values.append(_DECODER.decode(line))
    return values


def parse_whole(source: Source, encoding: str | None) -> list[Any]:
    """The values of a file: usually one, but jq prints several, each on many lines."""
    limits.check_room(source.name, 4 * source.size)
    text = read_text(source, encoding)
    containers = text.count("[") + text.count("{")
    limits.check_room(source.name, 2 * len(text) + 64 * text.count(",") + 200 * containers)
    values, end = [], 0
    with _faults(source):
        while (start := _skip_space(text, end)) < len(text):
            value, end = _DECODER.raw_decode(text, start)
            values.append(value)
    return values


def _skip_space(text: str, start: int) -> int:
    return found.end() if (found := _space(text, start)) else start


class _RepeatedKeyError(Exception):
    """The usual parsers keep its last value alone, which would lose a point without a word."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise _RepeatedKeyError(Counter(key for key, _ in pairs).most_common(1)[0][0])
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_object, strict=False)


@contextmanager
def _faults(source: Source, line: int | None = None) -> Iterator[None]:
    try:
        yield
    except json.JSONDecodeError as error:
        raise source.error(
            "this JSON is cut off or damaged at character {:,} ({}). Correct it, or save it again.",
            error.colno,
            error.msg.removesuffix(" at").removesuffix(" starting"),
            at=FilePlace.of("line", line or error.lineno),
            kind="damaged",
        ) from None
    except (_RepeatedKeyError, ValueError) as error:
        fault = "an integer of thousands of digits"
        if isinstance(error, _RepeatedKeyError):
            fault = f"the key {quoted(str(error))} twice in one object"
        at = FilePlace.of("line", line) if line else None
        raise source.error("this JSON has {}. Correct it.", fault, at=at, kind="damaged") from None

"""From the bytes of a text file to its lines, whatever the encoding and the line ends."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from magscale.arrays import Indices
from magscale.errors import InputError
from magscale.io import limits
from magscale.io.source import Source, quoted

MARKS = {  # UTF-32's first: one of them begins like one of UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Lines:
    """Lines that are not blank, and their numbers in the file."""

    text: pa.Array
    numbers: Indices
    ends_unfinished: bool = False  # the file ends here, without a line end


def read_lines(source: Source, encoding: str | None, block_size: int) -> Iterator[Lines]:
    """The file from its start, about `block_size` characters at a time."""
    stream = _open_text(source, encoding)
    first = 1
    try:
        while text := stream.read(block_size):
            rest = stream.readline(limits.MAX_LINE_CHARACTERS)
            text = _repair(source, (text + rest).replace("\ufeff", "").removesuffix("\x1a"))
            if (nul := text.find("\0")) >= 0:
                raise source.error(
                    "it has a zero byte, so it is damaged, or in no format that can be read: "
                    "text, npy, npz, Parquet, Feather, xlsx or mat.",
                    f"line {first + text.count(chr(10), 0, nul)}",
                )
            last = first + text.count("\n")
            if len(rest) == limits.MAX_LINE_CHARACTERS:
                raise source.error(
                    f"the line is over the limit of {limits.MAX_LINE_CHARACTERS:,} characters. "
                    "Each point must have a line of its own.",
                    f"line {last}",
                )
            if text and not text.isspace():
                lines = pc.split_pattern(pa.array([text]), "\n").flatten()
                filled = np.flatnonzero(pc.binary_length(pc.utf8_trim_whitespace(lines)))
                unfinished = not text.endswith("\n") and filled.size > 0
                yield Lines(lines.take(filled), first + filled, unfinished)
            first = last
    except UnicodeError:
        raise source.error(
            f"it is cut off, or it is not {stream.encoding} text. Name its code with --encoding.",
            f"line {first} or later",
        ) from None
    finally:
        if not source.stream.closed:
            stream.detach()


def _open_text(source: Source, encoding: str | None) -> io.TextIOWrapper:
    head = source.head(4096)
    try:
        if encoding := encoding or _wide_encoding(head):
            return io.TextIOWrapper(source.stream, encoding)
    except LookupError:
        raise InputError(
            f"--encoding {quoted(encoding or '')} is not known. Try utf-8, utf-16 or cp1252."
        ) from None
    return io.TextIOWrapper(source.stream, "utf-8", "surrogateescape")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)  # a digit in UTF-16 is half zero
    if max(even, odd) > len(head) / 4 > 8 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _repair(source: Source, text: str) -> str:
    """Decode again, as Windows-1252, what was not UTF-8."""
    try:
        text.encode()
    except UnicodeEncodeError:
        source.warn("it is not UTF-8, and was read as Windows-1252. --encoding names another.")
        return text.encode(errors="surrogateescape").decode("cp1252", "replace")
    return text

"""From the bytes of a text file to its lines, whatever the encoding and the line ends."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from magscale.errors import InputError
from magscale.io.reading import limits
from magscale.io.reading.source import Source, quoted
from magscale.messages import FilePlace, compose

CHUNK_CHARACTERS = 2**21
CHARACTERS_A_COLUMN = 2**14  # each column of a chunk has a fixed cost
LARGEST_CHUNK_CHARACTERS = 2**24
MARKS = {  # UTF-32's first: one of them begins like one of UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


Line = tuple[int, str]  # its number in the file, and its text


@dataclass(frozen=True)
class Chunk:
    """`count` whole lines, of which the first has the number `first`."""

    text: str
    first: int
    count: int

    def lines(self) -> Iterator[Line]:
        """The lines that are not blank."""
        return (line for line in enumerate(self.text.split("\n"), self.first) if line[1].strip())


def read_lines(source: Source, encoding: str | None) -> Iterator[Line]:
    for chunk in read_chunks(source, encoding):
        yield from chunk.lines()


def read_chunks(
    source: Source, encoding: str | None, width: int = 0, start: int = 1
) -> Iterator[Chunk]:
    """The file from the line `start`, in pieces that suit a table of `width` columns."""
    size = min(max(CHUNK_CHARACTERS, CHARACTERS_A_COLUMN * width), LARGEST_CHUNK_CHARACTERS)
    stream = _open_text(source, encoding)
    first = 1
    try:
        while text := stream.read(size if first > start else CHUNK_CHARACTERS // 4):
            rest = stream.readline(limits.MAX_LINE_CHARACTERS)
            longest = len(text) - text.rfind("\n") - 1 + len(rest)
            text = _repair(source, (text + rest).replace("\ufeff", "").removesuffix("\x1a"))
            if (nul := text.find("\0")) >= 0:
                raise source.error(
                    "it has a zero byte, so it is damaged, or in no format that can be read. "
                    "docs/files.md lists those. Parquet and npy are good choices.",
                    at=FilePlace.of("line", first + _count_lines(text[:nul])),
                    kind="damaged",
                )
            last = first + _count_lines(text)
            if longest >= limits.MAX_LINE_CHARACTERS:
                raise source.error(
                    f"the line is over the limit of {limits.MAX_LINE_CHARACTERS:,} characters. "
                    "Each point must have a line of its own.",
                    at=FilePlace.of("line", last - rest.endswith("\n")),
                    kind="shape",
                )
            if first < start:
                text, first = "".join(text.split("\n", start - first)[start - first :]), start
            if text and not text.isspace():
                yield Chunk(text, first, last - first + (not text.endswith("\n")))
            first = last
    except UnicodeError:
        raise source.error(
            "it is cut off, or it is not {} text. Name its code with {encoding}.",
            stream.encoding,
            at=FilePlace.of("line", f"{first} or later"),
            kind="damaged",
        ) from None
    finally:
        if not source.stream.closed:
            stream.detach()


def read_text(source: Source, encoding: str | None, characters: int = -1) -> str:
    """The whole text, or its start, for a format whose lines may have any length."""
    stream = _open_text(source, encoding)
    try:
        text = stream.read(characters).removeprefix("\ufeff").removesuffix("\x1a")
    except UnicodeError:
        problem = "it is cut off, or it is not {} text. Name its code with {encoding}."
        raise source.error(problem, stream.encoding, kind="damaged") from None
    finally:
        stream.detach()
    return _repair(source, text) if characters < 0 else text


def _count_lines(text: str) -> int:
    """The line ends in `text`. str.count is several times slower."""
    return int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))


def _open_text(source: Source, encoding: str | None) -> io.TextIOWrapper:
    head = source.head(4096)
    try:
        if encoding := encoding or _wide_encoding(head):
            return io.TextIOWrapper(source.stream, encoding)
    except LookupError:
        problem = "{encoding} {} is not known. Try utf-8, utf-16 or cp1252."
        raise InputError(compose(problem, quoted(encoding or ""))) from None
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
        if not text.isascii():
            text.encode()
    except UnicodeEncodeError:
        source.warn(
            "it is not UTF-8, and was read as Windows-1252. {encoding} names another.",
            kind="encoding",
        )
        return text.encode(errors="surrogateescape").decode("cp1252", "replace")
    return text

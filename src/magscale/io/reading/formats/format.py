"""A format: how a file is recognised as one, and what reads it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from magscale.io.dataset import ReadOptions
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table
from magscale.io.reading.text.lines import read_chunks
from magscale.lazy import cached_property

Reader = Callable[[Source, ReadOptions], Table] | str
"""Or why such a file is refused, and the way out."""


class Head:
    """What a format is known by. The content decides, since names mislead and a pipe has none."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options, self.start = source, options, source.head(512)

    @cached_property
    def lines(self) -> list[str]:
        """The first lines that are not blank. A binary file is refused here."""
        chunk = next(read_chunks(self.source, self.options.encoding), None)
        return [line for _, line in chunk.lines()] if chunk else []


@dataclass(frozen=True)
class Format:
    recognises: Callable[[Head], bool]
    read: Reader
    has_items: bool = False  # several sheets or arrays, of which the option `item` chooses one
    is_text: bool = False

    @classmethod
    def signed(
        cls, starts: bytes | tuple[bytes, ...], read: Reader, has_items: bool = False
    ) -> Self:
        return cls(lambda head: head.start.startswith(starts), read, has_items)

    @classmethod
    def zipped(
        cls, test: Callable[[list[str]], bool], read: Reader, has_items: bool = False
    ) -> Self:
        """`test` is given the names of the members."""

        def recognises(head: Head) -> bool:
            is_zip = head.start.startswith((b"PK\3\4", b"PK\5\6"))
            return is_zip and test(head.source.archive().namelist())

        return cls(recognises, read, has_items)

    @classmethod
    def text(cls, test: Callable[[list[str], ReadOptions], bool], read: Reader) -> Self:
        """`test` is given the first lines. A delimiter from the user says that it is a table."""

        def recognises(head: Head) -> bool:
            lines = head.lines if head.options.delimiter is None else []
            return bool(lines) and test(lines, head.options)

        return cls(recognises, read, is_text=True)

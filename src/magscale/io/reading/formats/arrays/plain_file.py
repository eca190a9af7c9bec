"""An input as a file on disk, for libraries that jump about in it."""

import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from magscale.io.reading.source import CHUNK_BYTES, Source


def is_plain_file(source: Source) -> bool:
    return isinstance(source.stream, io.BufferedReader | io.BufferedRandom)


@contextmanager
def plain_file(source: Source) -> Iterator[BinaryIO]:
    """A compressed input is copied, since it would be unpacked again for each step back."""
    source.stream.seek(0)
    if is_plain_file(source):
        yield source.stream
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(source.stream, copy, CHUNK_BYTES)
        copy.seek(0)
        yield copy

"""The bytes of an input: a file, a pipe or standard input, compressed or not."""

import bz2
import gzip
import hashlib
import importlib
import lzma
import os
import re
import sys
import tempfile
import threading
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray

from magscale.errors import InputError
from magscale.io.reading import limits
from magscale.messages import FilePlace, Message, compose

CHUNK_BYTES = 2**20


@dataclass
class Source:
    """An open input, and what the user should be told about how it was read.

    Notes, warnings and errors are written as for `compose`, so that they spell no option.
    """

    name: str
    stream: BinaryIO
    sha256: Future[str]
    size: int
    notes: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)

    def head(self, size: int) -> bytes:
        self.stream.seek(0)
        start = self.stream.read(size)
        self.stream.seek(0)
        return start

    def note(self, template: str, *values: object, kind: str) -> None:
        if (note := Message.of(compose(template, *values), kind)) not in self.notes:
            self.notes.append(note)

    def warn(self, template: str, *values: object, kind: str) -> None:
        warning = Message.of([f"{self.name}: ", *compose(template, *values)], kind)
        if warning not in self.warnings:
            self.warnings.append(warning)

    def error(
        self, template: str, *values: object, at: FilePlace | None = None, kind: str | None = None
    ) -> InputError:
        where = compose("{}, {}: ", self.name, at) if at else compose("{}: ", self.name)
        return InputError(where + compose(template, *values), kind=kind)

    def report_dropped(self, kept: NDArray[np.bool_], place: Callable[[int], FilePlace]) -> None:
        if not kept.any():
            raise self.error(
                "every row has a missing value. Leave empty columns out with {exclude}."
            )
        if not kept.all():
            dropped, first = f"{(~kept).sum():,} of {len(kept):,}", place(int(kept.argmin()))
            self.warn("left out {} rows, the first on {}.", dropped, first, kind="dropped rows")

    @contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """Wrap a library's parser: each has its own, open-ended set of errors for a bad file."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise self.error(
                "this {} file is cut off or damaged ({}). Copy or save it again.",
                kind,
                cause,
                kind="damaged",
            ) from error

    def library(self, module: str, kind: str, extra: str) -> Any:
        """The optional module that reads a format."""
        try:
            return importlib.import_module(module)
        except ImportError as error:
            raise self.error(
                "reading {} needs a package that cannot be imported ({}). Install magscale with "
                "its extra {}, as in: pip install '.[{}]'.",
                *(kind, error, extra, extra),
                kind="missing extra",
            ) from None

    def archive(self) -> zipfile.ZipFile:
        """The input as a zip archive, whose members are within the limits."""
        with self.parsing("zip (xlsx or npz)"):
            archive = zipfile.ZipFile(self.stream)
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(self.name, unpacked, self.size)
        return archive

    def choose(self, kind: str, usable: list[str], wanted: str | None) -> str:
        """The sheet or array that `item` names, or else the only one."""
        if not usable:
            raise self.error("it holds no {} of numbers.", kind)
        if wanted is None and len(usable) == 1:
            return usable[0]
        if wanted in usable:
            return wanted
        problem = f"it holds several {kind}s" if wanted is None else f"it has no {kind} {wanted!r}"
        raise self.error("{}. Choose with {item} from {}.", problem, listing(usable))


def listing(names: list[str], most: int = 12) -> str:
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def quoted(text: str) -> str:
    """Users' text for a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def file_sha256(path: str | Path) -> str:
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def printable_name(path: str | Path) -> str:
    return "standard input" if path == "-" else str(path).encode(errors="replace").decode()


@contextmanager
def open_source(path: str | Path) -> Iterator[Source]:
    """Open `path`, or standard input for "-", as a stream that can seek."""
    name = printable_name(path)
    with ExitStack() as stack, system_faults(name):
        stream = _standard_input() if path == "-" else stack.enter_context(Path(path).open("rb"))
        if path == "-" or not Path(path).is_file():
            stream = _spool(name, stream, stack.enter_context(tempfile.TemporaryFile()))
        # Hashing takes nearly as long as parsing, so it runs alongside.
        hasher, closing = stack.enter_context(ThreadPoolExecutor(1)), threading.Event()
        stack.callback(closing.set)
        digest = hasher.submit(_sha256, stream.fileno(), closing)
        source = Source(name, stream, digest, stream.seek(0, os.SEEK_END))
        _unpack(source, stack)
        if not source.head(1):
            raise source.error("the file is empty.")
        yield source


@contextmanager
def system_faults(name: str) -> Iterator[None]:
    """Turn a failed read or a lack of memory into an error about the input `name`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}.") from None
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "new thread" not in str(error):
            raise
        raise InputError(
            f"{name}: it does not fit in memory. Take a sample, or use a machine with more memory.",
            kind="memory",
        ) from None


def _sha256(descriptor: int, closing: threading.Event) -> str:
    digest, start = hashlib.sha256(), 0
    while not closing.is_set() and (chunk := os.pread(descriptor, 4 * CHUNK_BYTES, start)):
        digest.update(chunk)
        start += len(chunk)
    return digest.hexdigest()


def _standard_input() -> BinaryIO:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped to standard input. Pipe data in, or name a file.")
    return sys.stdin.buffer


def _spool(name: str, pipe: BinaryIO, copy: BinaryIO) -> BinaryIO:
    while chunk := pipe.read(CHUNK_BYTES):
        copy.write(chunk)
        limits.check_unpacked(name, copy.tell(), copy.tell())
    copy.seek(0)
    return copy


def _unpack(source: Source, stack: ExitStack) -> None:
    """Read through a compressed source from now on, once its size and checksum have passed."""
    packed, magic = source.stream, source.head(10)
    if magic.startswith(b"\x1f\x8b"):
        kind, stream = "gzip", cast(BinaryIO, gzip.GzipFile(fileobj=packed, mode="rb"))
    elif re.match(rb"BZh\d1AY&SY", magic):
        kind, stream = "bzip2", cast(BinaryIO, bz2.BZ2File(packed))
    elif magic.startswith(b"\xfd7zXZ\0"):
        kind, stream = "xz", cast(BinaryIO, lzma.LZMAFile(packed))  # noqa: SIM115
    else:
        return
    source.stream, source.size = stack.enter_context(stream), 0
    with source.parsing(kind):
        while chunk := stream.read(CHUNK_BYTES):
            source.size += len(chunk)
            limits.check_unpacked(source.name, source.size, packed.tell())

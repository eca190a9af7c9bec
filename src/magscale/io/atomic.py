"""Writes that either happen whole or leave the earlier file as it was."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from magscale.errors import InputError
from magscale.io.reading.shards import find_shards


@contextmanager
def atomic_write(path: str | Path) -> Iterator[BinaryIO]:
    """A binary stream whose content replaces `path` once the block ends without an error."""
    target = Path(os.path.realpath(path))  # write through a symbolic link, as `>` does
    partial = _partial_beside(target)
    try:
        with partial.open("xb") as stream:
            with suppress(OSError):  # there may be no earlier file, or no modes on this disk
                shutil.copymode(target, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def check_output(path: str | Path, inputs: Iterable[str | Path] = (), size: int = 0) -> None:
    """Raise InputError now if `size` bytes could not, or must not, be written to `path` later."""
    target = Path(os.path.realpath(path))
    files: list[str | Path] = []
    for source in inputs:
        shards = find_shards(source)
        files += shards.paths if shards else [source]
        if shards and shards.would_include(Path(path)):
            raise InputError(
                f"cannot write {path}: it would be among the shards of the input {source}. "
                "Choose a path outside them."
            )
    try:
        if obstacle := _obstacle(target, files, size):
            raise InputError(f"cannot write {path}: {obstacle}.")
        probe = _partial_beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another path.") from None


def _obstacle(target: Path, inputs: Iterable[str | Path], size: int) -> str | None:
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}. Create it, or choose another path"
    # Since Python 3.14, `exists` would hide other faults, such as a name that is too long.
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(target.stat().st_mode):
            return "it is a folder or a device. Name a file"
        if any(_is_same_file(target, source) for source in inputs):
            return "it is the input, which is never overwritten. Choose another name"
        if not os.access(target, os.W_OK):
            return "it is read-only. Choose another name"
    disk = shutil.disk_usage(target.parent)
    if disk.total and size > disk.free:  # some network disks report no sizes at all
        return f"it needs about {size:,} bytes, and the disk has {disk.free:,} free"
    return None


def _is_same_file(target: Path, source: str | Path) -> bool:
    try:
        status = os.fstat(0) if source == "-" else Path(source).stat()
    except OSError:
        return False
    return os.path.samestat(target.stat(), status)


def _partial_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.partial")

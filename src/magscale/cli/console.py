"""All that the command prints, and how it ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

import typer

from magscale.errors import ConvergenceError, InputError

FAILED, BAD_INPUT = 1, 2


def show(text: str) -> None:
    """Print a result on stdout."""
    _write(sys.stdout, text)


def tell(kind: str, message: str) -> None:
    """Print a warning or an error on stderr. That nobody listens must not cost a result."""
    with suppress(OSError):
        _write(sys.stderr, f"{kind}: {printable(message)}")


def printable(text: str) -> str:
    """Spell out control characters, so that a name in a file cannot steer the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


@contextmanager
def exit_codes() -> Iterator[None]:
    """Turn what a user can cause into one line and an exit code. A bug keeps its traceback."""
    try:
        yield
    except BrokenPipeError:  # the reader has all that it wants
        raise typer.Exit(FAILED) from None
    except KeyboardInterrupt:
        tell("error", "interrupted.")
        raise typer.Exit(FAILED) from None
    except MemoryError:
        tell("error", "out of memory. Take a sample, or use a machine with more memory.")
        raise typer.Exit(FAILED) from None
    except (InputError, ConvergenceError, OSError) as error:
        tell("error", str(error))
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:
        # Python would flush the stream again at exit, and report that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise

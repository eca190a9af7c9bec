"""All that the command prints, and how it ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

import typer
from rich.cells import cell_len

from magscale.errors import InputError, MagscaleError, message_of
from magscale.messages import Message
from magscale.present.text import printable
from magscale.present.wording import as_flag

FAILED, BAD_INPUT = 1, 2
# Longer lines of prose are hard to read, and shorter ones hold too few words.
_WIDEST, _NARROWEST = 100, 20


def show(text: str) -> None:
    """Print a result on stdout."""
    _write(sys.stdout, text)


def tell(kind: str, message: Message | str) -> None:
    """Print a warning or an error on stderr. That nobody listens must not cost a result."""
    message = message if isinstance(message, str) else message.spelled(as_flag)
    with suppress(OSError):
        _write(sys.stderr, wrapped(f"{kind}: {printable(message)}", indent=2, stream=sys.stderr))


def wrapped(text: str, start: int = 0, indent: int = 0, stream: TextIO | None = None) -> str:
    """`text` broken between words to fit the terminal, and unchanged for a file or a pipe.

    It begins in the column `start`, and later lines in the column `indent`. No word is cut, so
    that a path can still be copied. `stream` is stdout by default.
    """
    width = _terminal_width(stream or sys.stdout)
    if width is None or width - indent < _NARROWEST:
        return text
    first, *words = text.split(" ")
    pieces, column = [first], start + cell_len(first)
    for word in words:
        fits = not word or column + 1 + cell_len(word) <= width
        pieces += [" " if fits else "\n" + " " * indent, word]
        column = (column + 1 if fits else indent) + cell_len(word)
    return "".join(pieces)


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
    except MagscaleError as error:
        tell("error", message_of(error))
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None
    except OSError as error:
        tell("error", str(error))
        raise typer.Exit(FAILED) from None


def _terminal_width(stream: TextIO | None) -> int | None:
    try:
        columns = os.get_terminal_size(stream.fileno()).columns if stream else 0
    except (OSError, ValueError):  # it is no terminal
        return None
    return min(columns, _WIDEST) or None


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

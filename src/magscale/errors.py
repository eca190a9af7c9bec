"""The errors and the warning that magscale raises on purpose, and the fields that describe them."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

from magscale.messages import Message, Part, Parts, Position

# Packages whose frames can stand between the user's line and a warning.
_NOT_THE_USERS = ("magscale", "contextlib", "joblib", "sklearn", "torch")


class MagscaleWarning(RuntimeWarning):
    """A warning that a front end can restate in its own terms, by `message_of`."""

    def __init__(self, message: Message | str) -> None:
        self._message = Message.of(message) if isinstance(message, str) else message
        super().__init__(str(message))


def warn(parts: str | Parts, kind: str = "other") -> None:
    """Warn at the user's own line, however deep in the library the cause arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).split(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(MagscaleWarning(Message.of(parts, kind)), stacklevel=level)


class MagscaleError(Exception):
    """A message, and what a program needs to act on it without reading the text.

    It is made of text, of a list of parts or of a `Message`.

    Attributes:
        kind: a short name for the cause, such as "memory" or "not finite".
        row, column: the first place in the data that the message names, or None.
        rows: every row that the message names.
        dataset: the name of the data set at fault, if the call had several.
    """

    _default_kind = "other"

    def __init__(self, *message: object, kind: str | None = None) -> None:
        given = message[0] if len(message) == 1 else None
        if isinstance(given, Message):
            self._message = replace(given, kind=kind or given.kind)
        else:
            parts = given if isinstance(given, list) else str(Exception(*message))
            self._message = Message.of(parts, kind or self._default_kind)
        positions = self._message.positions
        self.kind = self._message.kind
        self.rows = tuple(row for position in positions for row in position.rows)
        self.row = self.rows[0] if positions else None
        column = positions[0].column if positions else None
        self.column = None if column is None else int(column)
        self.dataset: str | None = None
        super().__init__(*([str(self._message)] if isinstance(given, Message | list) else message))

    def __setstate__(self, state: dict[str, Any] | None) -> None:
        vars(self).update(state or {})
        if parts := vars(self).pop("_parts", None):  # as commit e30da64 pickled the message
            self._message = Message.of(parts, self.kind)

    def describe(self, name: str = "X", locate: Callable[[Position], str] = str) -> str:
        """The message, with the data called `name` and each position worded by `locate`."""
        return str(self._message.about(name, None if locate is str else locate))

    def in_dataset(self, dataset: str) -> Self:
        """The same error, said of one of several data sets."""
        error = type(self)(self._message)
        error.dataset, error.args = dataset, (f"In data set {dataset!r}: {self}",)
        return error

    def with_prefix(self, prefix: Part, *more: Part) -> Self:
        """The same error, with these parts before its message."""
        return type(self)(self._message.with_prefix(prefix, *more))


def message_of(cause: BaseException | str) -> Message:
    """The parts of one of magscale's errors or warnings, or the text of any other."""
    if isinstance(cause, MagscaleError | MagscaleWarning):
        return cause._message
    return Message.of(str(cause))


class InputError(MagscaleError, ValueError):
    """The data or an option cannot be used.

    It is also raised if the work cannot fit in memory, or if a maximum cannot
    be proven. It is a `ValueError`. The message names the cause and a way out,
    and the fields let a program act on it without reading the message.

    Attributes:
        kind: The cause. It is "shape", "not a number", "not finite",
            "not a distance", "undefined distance", "not a count", "labels",
            "columns", "several columns" or "memory", and "input" for any
            other. A later release may name more.
        row: The first row that the message names, counted from 0, or None.
        column: The column of that place, counted from 0, or None.
        rows: A tuple of every row that the message names, counted from 0.
        dataset: In a function that takes several data sets, the name of the one
            at fault. Otherwise it is None, as it is for `X` in `novelty` and
            `magnitude_distance`.

    Example:
        >>> import magscale
        >>> try:
        ...     magscale.cutoff([[0, 0], [1, float("nan")]])
        ... except magscale.InputError as error:
        ...     print(error.kind, error.row, error.column)
        not finite 1 1
    """

    __module__ = "magscale"
    _default_kind = "input"


class ConvergenceError(MagscaleError, RuntimeError):
    """An answer could not be proven to the tolerance that was asked for.

    magscale raises it rather than return an answer whose residual or gap is
    above `tol`, or a cutoff that rounding would decide. It is a
    `RuntimeError`. The message names the cause and a way out, and the fields
    let a program act on it without reading the message.

    Attributes:
        kind: The cause. It is "near copies" if rows that are almost equal are
            at fault, and "convergence" otherwise. A later release may name
            more.
        row: The first row that the message names, counted from 0, or None.
        column: The column of that place, counted from 0, or None.
        rows: A tuple of every row that the message names, counted from 0.
        dataset: In a function that takes several data sets, the name of the one
            at fault. Otherwise it is None, as it is for `X` in `novelty` and
            `magnitude_distance`.

    Example:
        The last two rows differ only by rounding, and `merge=0` keeps them
        apart.

        >>> import magscale
        >>> X = [[0, 0], [1, 0], [0, 1], [0.3, 0.3], [0.1 + 0.2, 0.3]]
        >>> try:
        ...     magscale.cutoff(X, merge=0)
        ... except magscale.ConvergenceError as error:
        ...     print(error.kind, error.rows)
        near copies (3, 4)
    """

    __module__ = "magscale"
    _default_kind = "convergence"

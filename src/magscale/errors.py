"""The two errors that magscale raises on purpose."""


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the way out."""


class ConvergenceError(RuntimeError):
    """An answer could not be proven to the tolerance asked for."""

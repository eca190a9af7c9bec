"""The ways out that errors about near copies share."""

from magscale.messages import Option, compose


class Unquoted(str):
    """An option's value that is not text, such as a rounded number or a placeholder."""

    __repr__ = str.__str__


MERGE = Option("merge", Unquoted("DISTANCE"))
IF_NEAR_COPIES = compose("{} if some points are almost copies", MERGE)
LOOSEN_OR_MERGE = compose(" Pass a larger {tol} or {solver=dense}, or {}.", IF_NEAR_COPIES)

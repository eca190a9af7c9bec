"""The ways out that errors about near copies share."""

from dataclasses import dataclass

from magscale.messages import Option, compose


@dataclass(frozen=True)
class Unquoted:
    """An option's value that is not text, such as a rounded number or a placeholder."""

    word: str

    def __repr__(self) -> str:
        return self.word


MERGE = Option("merge", Unquoted("DISTANCE"))
IF_NEAR_COPIES = compose("{} if some points are almost copies", MERGE)
LOOSEN_OR_MERGE = compose(" Pass a larger {tol} or {solver=dense}, or {}.", IF_NEAR_COPIES)

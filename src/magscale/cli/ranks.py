"""`--mpi`: rank 0 runs the whole command, and the other ranks compute for it in silence."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from itertools import takewhile

from magscale.cli import console
from magscale.errors import InputError
from magscale.operators.collective import Leader, run_together
from magscale.operators.launcher import load_mpi

current_leader: ContextVar[Leader | None] = ContextVar("current_leader", default=None)


def asks_for_mpi(arguments: Sequence[str]) -> bool:
    """Looked for before parsing, so that even a usage error is printed only once."""
    return "--mpi" in takewhile(lambda argument: argument != "--", arguments)


def run_on_ranks(command: Callable[[], int]) -> int:
    """Every rank returns the command's exit code."""
    try:
        world = load_mpi().COMM_WORLD
    except InputError as error:
        console.tell("error", str(error))
        return console.BAD_INPUT

    def lead(leader: Leader) -> int:
        token = current_leader.set(leader)
        try:
            return command()
        finally:
            current_leader.reset(token)

    try:
        return run_together(world, lead)
    except (Exception, KeyboardInterrupt):
        if world.rank == 0:  # a bug keeps its traceback
            raise
        return console.FAILED

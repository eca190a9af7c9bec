"""How MPI ranks work together: rank 0 runs the program, and the others compute what it asks.

Only rank 0 takes decisions, so ranks with other processors, thread counts or clocks cannot drift
apart. Each request is a broadcast, the work, an exchange of outcomes, and a sum to rank 0. Every
rank reaches that exchange even if its work failed, so none is left waiting.
"""

import itertools
import os
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from magscale.arrays import slices
from magscale.errors import InputError, MagscaleError
from magscale.machine import allowed_cores, available_memory, cpu_quotas
from magscale.operators.backend import Partial, Rank
from magscale.operators.launcher import fair_threads, load_mpi

Answer = TypeVar("Answer")

_LONGEST_SUM = 1 << 27  # MPI counts in 32 bits
_KNOWN_ERRORS = (MemoryError, OSError, KeyboardInterrupt)


def _sendable(error: BaseException, prefix: str = "") -> BaseException:
    """The exception in a form that every rank can receive."""
    if isinstance(error, MagscaleError):
        return error.with_prefix(prefix) if prefix else error
    for kind in _KNOWN_ERRORS:
        if isinstance(error, kind):
            return kind(f"{prefix}{error}")
    return RuntimeError(f"{prefix}{type(error).__name__}: {error}")


@dataclass(frozen=True)
class _Request:
    """Call a method of the object at `handle`, or with no method, build that object."""

    handle: int
    method: str | None
    arguments: tuple[Any, ...]
    released: tuple[int, ...]


@dataclass(frozen=True)
class _End:
    answer: Any = None
    failure: BaseException | None = None


class _Member:
    """What every rank does, rank 0 included. Construction is collective."""

    def __init__(self, comm: Any) -> None:
        from mpi4py.util import pkl5  # sends arrays of any size, with no copy

        self._mpi = load_mpi()
        self._objects: dict[int, Any] = {}
        self._comm: Any = comm
        with self._communicating():
            self._comm = pkl5.Intracomm(comm.Dup())
            node = comm.Split_type(self._mpi.COMM_TYPE_SHARED)
            cores, quotas = node.allgather(allowed_cores()), node.allgather(cpu_quotas())
            threads = fair_threads(cores, quotas, node.rank)
            self.rank = Rank(threads, comm.rank, comm.size, node.rank)
            self.node_ranks: int = node.size
            node.Free()
            # Ranks split their node's memory, and all must work to the same budget.
            own = available_memory() // self.node_ranks
            self.free_memory: int = comm.allreduce(own, op=self._mpi.MIN)

    def close(self) -> None:
        self._objects.clear()
        self._comm.Free()

    def serve(self) -> _End:
        while True:
            with self._communicating():
                message = self._comm.bcast(None)
                if isinstance(message, _End):
                    return message
                self._carry_out(message)

    def _carry_out(self, request: _Request) -> Partial | BaseException | None:
        """The whole result on rank 0, or the first rank's failure."""
        own: Partial | None = None
        error = None
        outcome: Partial | BaseException | None
        try:
            own = self._work(request)
            outcome = own and replace(own, values=np.empty(0))
        except BaseException as caught:
            error = caught
            outcome = _sendable(caught, f"On rank {self.rank.index} ({socket.gethostname()}): ")
        outcomes = self._mpi.Intracomm.allgather(self._comm, outcome)
        for other in outcomes:
            if isinstance(other, BaseException):
                return error or other
        if own is None:
            return None
        return Partial(
            self._sum(own.values),
            min(other.closest for other in outcomes),
            reduce(np.maximum, (other.bound for other in outcomes)),
        )

    def _work(self, request: _Request) -> Partial | None:
        for handle in request.released:
            self._objects.pop(handle, None)
        if request.method is not None:
            method = getattr(self._objects[request.handle], request.method)
            result: Partial | None = method(*request.arguments)
            return result
        kind, threads, *arguments = request.arguments
        rank = replace(self.rank, threads=threads or self.rank.threads)
        self._objects[request.handle] = kind(rank, *arguments)
        return None

    def _sum(self, values: NDArray[Any]) -> NDArray[Any]:
        flat = values.reshape(-1)
        for some in slices(len(flat), _LONGEST_SUM):
            piece = flat[some]
            buffers = (piece, None) if self.rank.index else (self._mpi.IN_PLACE, piece)
            self._comm.Reduce(*buffers)
        return flat.reshape(values.shape)

    @contextmanager
    def _communicating(self) -> Iterator[None]:
        """Abort all ranks if a message fails, since the others would otherwise wait for ever."""
        try:
            yield
        except BaseException as error:
            interrupted = isinstance(error, KeyboardInterrupt)
            cause = "was interrupted" if interrupted else f"failed ({error!r})"
            print(f"error: rank {self._comm.rank} {cause}.", file=sys.stderr, flush=True)
            self._comm.Abort(1)
            os._exit(1)


class Leader(_Member):
    """Rank 0."""

    def __init__(self, comm: Any) -> None:
        super().__init__(comm)
        self._handles = itertools.count()
        self._released: list[int] = []

    def build(self, kind: Callable[..., object], threads: int | None, *arguments: Any) -> int:
        """Make `kind(rank, ...)` on every rank, and return its handle."""
        handle = next(self._handles)
        self.call(handle, None, kind, threads, *arguments)
        return handle

    def call(self, handle: int, method: str | None, *arguments: Any) -> Partial | None:
        released, self._released = self._released, []
        request = _Request(handle, method, arguments, tuple(released))
        with self._communicating():
            self._comm.bcast(request)
            result = self._carry_out(request)
        if isinstance(result, BaseException):
            raise result
        return result

    def release(self, handle: int) -> None:
        """Free an object with the next request. The garbage collector may call this at any time."""
        self._released.append(handle)

    def end(self, message: _End) -> None:
        with self._communicating():
            self._comm.bcast(message)
        self.close()


def run_together(comm: Any, program: Callable[[Leader], Answer]) -> Answer:
    """Run `program` on rank 0 while the others serve it. All get its answer, or its error."""
    if isinstance(comm, Leader):  # a nested call, for which the other ranks already serve
        return program(comm)
    mpi = load_mpi()
    if not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
        raise InputError(
            f"comm must be an mpi4py communicator, such as MPI.COMM_WORLD, not {comm!r:.60}."
        )
    if comm.rank > 0:
        member = _Member(comm)
        end = member.serve()
        member.close()
        if end.failure:
            raise end.failure
        served: Answer = end.answer
        return served
    leader = Leader(comm)
    try:
        answer = program(leader)
    except BaseException as error:
        leader.end(_End(failure=_sendable(error)))
        raise
    leader.end(_End(answer))
    return answer

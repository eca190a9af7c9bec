"""One call's problem, clock and progress reports."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from magscale.algorithms.problem import NO_BRACKET, Problem
from magscale.api.options import Options
from magscale.api.results import Stats, Step
from magscale.api.space import Data, as_space
from magscale.blas import blas_threads
from magscale.machine import default_threads, parse_size
from magscale.operators import Backend, cuda
from magscale.operators.mpi import MpiBackend

# No two distinct points interact beyond this scale, and its square does not overflow.
_LARGEST_SCALE = 1e153
# The BLAS does smaller problems on one thread, and to set its limit takes as long as they do.
_LARGEST_UNTHREADED = 127

Report = Callable[[Step], object]


class Trace:
    """The steps of a call in the user's units. Each is reported as it is recorded."""

    def __init__(self, unit: float, started: float, report: Report | None) -> None:
        self.steps: list[Step] = []
        self._unit = unit
        self._started = started
        self._report = report

    def record(
        self,
        scale: float,
        min_weight: float,
        magnitude: float,
        residual: float,
        bracket: tuple[float, float] = NO_BRACKET,
    ) -> None:
        scale, lower, upper = (float(value) / self._unit for value in (scale, *bracket))
        step = Step(
            scale, float(min_weight), float(magnitude), float(residual), lower, upper, self.seconds
        )
        self.steps.append(step)
        if self._report:
            self._report(step)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started


class Call:
    """Everything below a call works in the space's units; what it reports is in the user's.

    It holds the space's lock until `stack` closes.
    """

    def __init__(
        self,
        data: Data,
        options: Options,
        report: Report | None,
        scales: int | None,
        memory_share: float,
        stack: ExitStack,
    ) -> None:
        memory = None if options["memory"] is None else parse_size(options["memory"])
        started, backend = time.perf_counter(), _backend(options, memory)
        backend.memory = backend.memory.part(memory_share)
        self.options = options
        self.input = as_space(data, options["metric"], options["merge"], backend.threads)
        self.space = self.input._finite
        stack.enter_context(self.space.caches.lock)
        self.space.caches.use_budget(memory)
        self.trace = Trace(self.space.unit, started, report)
        self.problem = Problem(
            self.space, backend, options["solver"], options["tol"], self.trace.record, scales
        )

    def inner_scale(self, scale: float) -> float:
        """A user's scale in the space's units."""
        return min(scale * self.space.unit, _LARGEST_SCALE)

    def stats(self) -> Stats:
        problem = self.problem
        return Stats(
            solver=problem.solver.name,
            n=self.input.n,
            distinct=self.space.n,
            dimension=self.space.dimension,
            threads=problem.backend.threads,
            seconds=self.trace.seconds,
            float32_products=problem.counts.float32,
            float64_products=problem.counts.float64,
            trace=tuple(self.trace.steps),
            ranks=problem.backend.ranks,
            device=problem.solver.device,
        )


@contextmanager
def start_call(
    data: Data, options: Options, scales: int | None = 1, memory_share: float = 1.0
) -> Iterator[Call]:
    """Check the data, and hold the space, the progress bar and the BLAS's threads for the call.

    `scales` is about how many will be solved, 0 for products alone, or None for a search by
    iterates. `memory_share` is the part of the budget that the whole space may use.
    """
    with ExitStack() as stack:
        report = progress if callable(progress := options["progress"]) else None
        if progress and report is None:
            from magscale.present.progress import progress_bar

            report = stack.enter_context(progress_bar())
        call = Call(data, options, report, scales, memory_share, stack)
        if call.space.n > _LARGEST_UNTHREADED:
            # Idle BLAS threads spin, and would take cores from the native product's own.
            stack.enter_context(blas_threads(1))
            if scales != 0 and call.problem.solver.factorises:
                stack.enter_context(blas_threads(call.problem.backend.threads))
        yield call


def _backend(options: Options, memory: int | None) -> Backend:
    if options["device"] == "cuda":
        cuda.open_device()  # so that its absence is an error whatever the size of the data
    threads = int(options["threads"]) if options["threads"] else None
    if options["comm"] is None:
        return Backend(threads or default_threads(), options["device"], memory)
    return MpiBackend(options["comm"], threads, options["device"], memory)

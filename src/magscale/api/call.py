"""One call's space, solver, clock and progress reports."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property

from numpy.typing import ArrayLike

from magscale.api.options import Options
from magscale.api.results import Stats, Step
from magscale.blas import blas_threads
from magscale.geometry import Space, build_space
from magscale.machine import default_threads
from magscale.operators import cuda
from magscale.operators.backend import Hardware
from magscale.operators.mpi import MpiHardware
from magscale.solvers import Solver, choose_solver

# No two distinct points interact beyond this scale, and its square does not overflow.
_LARGEST_SCALE = 1e153


class Job:
    """Everything below a job works in the space's units; what it reports is in the user's."""

    def __init__(
        self, data: ArrayLike, options: Options, report: Callable[[Step], object] | None
    ) -> None:
        self._started = time.perf_counter()
        self._report = report
        self.options = options
        if options.device == "cuda":
            cuda.open_device()  # so that its absence is an error whatever the size of the data
        if options.comm is None:
            self.hardware = Hardware(options.device)
            self.threads = int(options.threads or default_threads())
        else:
            self.hardware = MpiHardware(options.comm, options.device, options.threads)
            self.threads = int(options.threads or options.comm.place.threads)
        self.space: Space = build_space(data, options.metric)
        self.trace: list[Step] = []

    @cached_property
    def solver(self) -> Solver:
        return choose_solver(self.space, self.options.solver, self.threads, self.hardware)

    def inner_scale(self, scale: float) -> float:
        """A user's scale in the space's units."""
        return min(scale * self.space.unit, _LARGEST_SCALE)

    def record(
        self,
        scale: float,
        min_weight: float,
        magnitude: float,
        residual: float,
        bracket: tuple[float, float] = (0.0, math.inf),
    ) -> None:
        """Add a step to the trace and report it."""
        scale, lower, upper = (float(value) / self.space.unit for value in (scale, *bracket))
        step = Step(
            scale, float(min_weight), float(magnitude), float(residual), lower, upper, self._seconds
        )
        self.trace.append(step)
        if self._report:
            self._report(step)

    def stats(self) -> Stats:
        return Stats(
            solver=self.solver.name,
            n=len(self.space.point_of_row),
            distinct=self.space.n,
            dimension=self.space.dimension,
            threads=self.threads,
            seconds=self._seconds,
            float32_products=self.solver.operator.float32_products,
            float64_products=self.solver.operator.float64_products,
            trace=tuple(self.trace),
            ranks=self.hardware.ranks,
            device=self.hardware.device if self.solver.name == "iterative" else "cpu",
        )

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._started


@contextmanager
def start_job(data: ArrayLike, options: Options) -> Iterator[Job]:
    """Check the data, and hold the progress bar and the BLAS's threads for the job's length."""
    with ExitStack() as stack:
        report = options.progress if callable(options.progress) else None
        if options.progress and report is None:
            from magscale.api.progress import progress_bar

            report = stack.enter_context(progress_bar())
        job = Job(data, options, report)
        # Idle BLAS threads spin, and would take cores from the iterative solver's own.
        stack.enter_context(blas_threads(job.threads if job.solver.name == "dense" else 1))
        yield job

"""The program behind each of the configuration's `solvers`, and what its jobs need."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from magscale.frontend.answer import Answer
from magscale.geometry import METRICS
from magscale.geometry.metrics.stored import BitMetric
from magscale.operators import useful_memory
from magscale.pipeline.job import Job, Task
from magscale.pipeline.launch import Launch
from magscale.pipeline.python_program import python_answer
from magscale.pipeline.strumpack import strumpack_answer

POINTS_PER_THREAD = 500
MOST_THREADS = 64
START_UP_MB = 500
START_UP_MINUTES = 10
LONG_CORE_SECONDS = 45
# Modest, since several jobs may run on one machine.
DEFAULT_MEMORY = "1G"


@dataclass(frozen=True)
class Size:
    """A problem's points and coordinates. A distance matrix has as many of one as of the other."""

    n: int
    dimension: int
    """Of a sparse matrix, the number of columns that would cost as much as its entries."""
    sparse: bool = False
    binary: bool = False

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> Self:
        """The size in a stored data set's summary."""
        n, sparse = summary["n"], "entries" in summary
        dimension = 3 * summary["entries"] // n + 1 if sparse else summary["dimension"] or n
        return cls(n, dimension, sparse, summary.get("binary", False))

    @classmethod
    def together(cls, sizes: Sequence["Size"]) -> Self:
        """The size of a job on several data sets."""
        return cls(
            sum(size.n for size in sizes),
            max(size.dimension for size in sizes),
            all(size.sparse for size in sizes),
            all(size.binary for size in sizes),
        )


@dataclass(frozen=True)
class Program:
    """How to start a solver, and what it costs."""

    command: tuple[str, ...]
    peak_bytes: Callable[[Size], float]
    core_seconds: Callable[[Size], float]
    library: bool = True  # else it has no caches, and takes only plain Euclidean points
    parallel: bool = False  # its cutoff search can use several ranks, and GPUs
    stage: str = "python"  # which image holds it
    answer: Callable[[Task, Launch, Sequence[str]], Answer] = python_answer  # given `command`
    settings_key: str | None = None  # the key of its own settings, which are its jobs' arguments
    uses_gpu: Callable[[Mapping[str, Any]], bool] = lambda arguments: True  # if it is parallel
    how_to_build: str | None = None  # if `command` is an executable that the user builds


@dataclass(frozen=True)
class Resources:
    """What each rank asks of the scheduler, under Snakemake's names. `runtime` is in minutes.

    `mem_mb` includes the `cache_bytes`.
    """

    threads: int
    mem_mb: int
    runtime: int
    cache_bytes: int

    @property
    def uncached_mb(self) -> int:
        return self.mem_mb - math.ceil(self.cache_bytes / 1e6)

    def cache_within(self, granted_mb: int) -> int:
        """The budget for caches of a rank that got this much, which may be less than it asked."""
        return max(0, min(self.cache_bytes, (granted_mb - self.uncached_mb) * 10**6))


def _python(module: str, argument: str) -> tuple[str, ...]:
    return (sys.executable, "-m", module, argument)


# The costs are generous: a scheduler kills a job that asked for too little.
def _linear_bytes(size: Size) -> float:
    return size.n * (3000 + 48 * size.dimension)


def _dense_bytes(size: Size) -> float:
    return 36 * size.n**2 + _linear_bytes(size)


def _iterative_seconds(size: Size) -> float:
    return 1e-7 * size.n**2 * (1 + size.dimension / 30)


def _dense_seconds(size: Size) -> float:
    return 1.5e-9 * size.n**3 + 10 * _iterative_seconds(size)


def _hss_seconds(size: Size) -> float:
    return 2e-5 * size.n**2 + 2 * _dense_seconds(size)


_OURS = "magscale.pipeline.library_worker"
_PAPERS = "magscale_paper.scipy_job"

PROGRAMS = {
    "magscale": Program(_python(_OURS, "auto"), _linear_bytes, _iterative_seconds, parallel=True),
    "iterative": Program(
        _python(_OURS, "iterative"), _linear_bytes, _iterative_seconds, parallel=True
    ),
    "dense": Program(_python(_OURS, "dense"), _dense_bytes, _dense_seconds),
    "scipy": Program(_python(_PAPERS, "ridders"), _dense_bytes, _dense_seconds, library=False),
    "scipy-bisection": Program(
        _python(_PAPERS, "bisection"),
        _dense_bytes,
        lambda size: 3 * _dense_seconds(size),
        library=False,
    ),
    # Beyond a few dimensions the blocks have nearly full rank, and cost as much as dense ones.
    "strumpack": Program(
        ("magscale-strumpack",),
        _dense_bytes,
        _hss_seconds,
        library=False,
        parallel=True,
        stage="strumpack",
        answer=strumpack_answer,
        settings_key="strumpack",
        uses_gpu=lambda arguments: arguments.get("mode") != "hss",
        how_to_build="with CMake from native/strumpack, where STRUMPACK is installed",
    ),
}


def refusal(job: Job, sparse: bool = False) -> str | None:
    """Why the job's program cannot take its settings, or `sparse` data, if so."""
    if PROGRAMS[job.solver].library:
        return None
    if job.metric != "euclidean":
        return f"{job.solver} takes only the euclidean metric."
    if sparse:
        return f"{job.solver} takes no sparse matrix."
    if job.further.get("merge"):
        return f"{job.solver} merges only identical rows, so `merge` must be 0 or left out."
    return None


def is_matrix_free(metric: str) -> bool:
    return metric in METRICS and METRICS[metric].matrix_free


def _costs(solver: str, metric: str, size: Size) -> Program:
    linear = size.sparse if metric == "similarity" else is_matrix_free(metric)
    if isinstance(METRICS.get(metric), BitMetric):
        linear = size.binary or (size.sparse and metric != "hamming")
    return PROGRAMS[solver if linear else "dense"]


def is_long(solver: str, size: Size, metric: str) -> bool:
    """Whether a search can take long enough to be worth its checkpoints."""
    return _costs(solver, metric, size).core_seconds(size) > LONG_CORE_SECONDS


def resources_for(
    solver: str,
    size: Size,
    metric: str,
    cores: int,
    searches: float = 1,
    max_seconds: float | None = None,
    ranks: int = 1,
    memory: int = 0,
) -> Resources:
    """Threads, memory and time for work worth `searches` cutoff searches.

    Of the budget `memory`, a job asks only for what its caches can use.
    """
    cache_bytes = (
        min(memory, useful_memory(size.n, size.dimension)) if PROGRAMS[solver].library else 0
    )
    costs = _costs(solver, metric, size)
    threads = max(1, min(size.n // POINTS_PER_THREAD // ranks, MOST_THREADS, cores))
    seconds = min(searches * costs.core_seconds(size) / (threads * ranks), max_seconds or math.inf)
    return Resources(
        threads=threads,
        mem_mb=START_UP_MB + math.ceil(costs.peak_bytes(size) / 1e6) + math.ceil(cache_bytes / 1e6),
        runtime=START_UP_MINUTES + math.ceil(seconds / 60),
        cache_bytes=cache_bytes,
    )

"""The program behind each of the configuration's `solvers`, and what its jobs need."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from magscale.frontend.answer import Answer
from magscale.geometry import METRICS
from magscale.geometry.metrics.base import NativeMetric
from magscale.geometry.metrics.stored import BitMetric
from magscale.operators import useful_memory
from magscale.pipeline.check.residuals import EVERY_ROW_UP_TO, SAMPLED_ROWS
from magscale.pipeline.plan.runtimes import (
    Cost,
    Pairs,
    Work,
    check_cost,
    dense_cost,
    hss_cost,
    iterative_cost,
    minutes_to_ask,
    scipy_cost,
    scoring_cost,
    selection_cost,
    work_of,
)
from magscale.pipeline.run.job import Job, Task
from magscale.pipeline.run.launch import Launch
from magscale.pipeline.run.python_program import python_answer
from magscale.pipeline.run.strumpack import strumpack_answer

POINTS_PER_THREAD = 500
MOST_THREADS = 64
START_UP_MB = 500
LONG_CORE_SECONDS = 6
# Counting so many bits takes as long as one coordinate of a Euclidean distance.
BITS_PER_AXIS = 16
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
    cost: Callable[[Pairs, Work], Cost]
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


# These are generous: a scheduler kills a job that asked for too little.
def _linear_bytes(size: Size) -> float:
    return size.n * (3000 + 48 * size.dimension)


def _dense_bytes(size: Size) -> float:
    return 36 * size.n**2 + _linear_bytes(size)


_OURS = "magscale.pipeline.run.library_worker"
_PAPERS = "magscale_paper.scipy_job"

PROGRAMS = {
    "magscale": Program(_python(_OURS, "auto"), _linear_bytes, iterative_cost, parallel=True),
    "iterative": Program(_python(_OURS, "iterative"), _linear_bytes, iterative_cost, parallel=True),
    "dense": Program(_python(_OURS, "dense"), _dense_bytes, dense_cost),
    "scipy": Program(_python(_PAPERS, "ridders"), _dense_bytes, scipy_cost, library=False),
    "scipy-bisection": Program(
        _python(_PAPERS, "bisection"),
        _dense_bytes,
        lambda pairs, work: 3 * scipy_cost(pairs, work),
        library=False,
    ),
    # Beyond a few dimensions the blocks have nearly full rank, and are as large as dense ones.
    "strumpack": Program(
        ("magscale-strumpack",),
        _dense_bytes,
        hss_cost,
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


def has_gpu_kernel(metric: str) -> bool:
    return isinstance(METRICS.get(metric), NativeMetric)


def _is_linear(metric: str, size: Size) -> bool:
    """Whether the library solves such data without an n by n matrix."""
    if isinstance(METRICS.get(metric), BitMetric):
        return size.binary or (size.sparse and metric != "hamming")
    return size.sparse if metric == "similarity" else is_matrix_free(metric)


def _costs(solver: str, metric: str, size: Size) -> Program:
    return PROGRAMS[solver if _is_linear(metric, size) else "dense"]


def _pairs(size: Size, metric: str, memory: int = 0) -> Pairs:
    axes, dimension = size.dimension, math.inf
    if isinstance(METRICS.get(metric), BitMetric):
        axes = axes // BITS_PER_AXIS if size.binary and not size.sparse else axes
    elif metric in ("precomputed", "similarity") and not size.sparse:
        axes = 0
    elif is_matrix_free(metric) and not size.sparse:
        dimension = size.dimension
    far = None
    if dimension <= 3 and metric != "cityblock":
        far = 3 if metric == "great_circle" else max(size.dimension, 2)
    return Pairs(size.n, axes, dimension, memory >= useful_memory(size.n, axes), far)


def cost_of(job: Job, sizes: Sequence[Size], memory: int, communities: int = 1) -> Cost:
    """What a job costs on data sets of these sizes, with this budget for caches."""
    pairs = [_pairs(size, job.metric, memory) for size in sizes]
    cost = _costs(job.solver, job.metric, Size.together(sizes)).cost
    if job.question == "select":
        reading = cost(pairs[0], Work(0, 0)) if cost is dense_cost else Cost()
        return reading + selection_cost(pairs[0], min(job.arguments["k"], sizes[0].n))
    work = work_of(job, communities)
    if job.question == "novelty":
        return cost(pairs[0], work) + scoring_cost(pairs[0], work, sizes[-1].n)
    total = sum((cost(each, work) for each in pairs), Cost())
    # SciPy multiplies and factorises a sparse Z on one core.
    sparse = job.metric == "similarity" and cost is iterative_cost
    return Cost(serial=total.seconds(1)) if sparse else total


def check_minutes(size: Size, metric: str, answers: int) -> int:
    """The runtime of the job that checks so many cutoffs of one data set."""
    sampled = size.n > EVERY_ROW_UP_TO and _is_linear(metric, size)
    rows = SAMPLED_ROWS if sampled else size.n // 2  # a whole check takes each pair once
    return minutes_to_ask(check_cost(_pairs(size, metric), rows, answers).seconds(1))


def is_long(solver: str, size: Size, metric: str) -> bool:
    """Whether a search can take long enough to be worth its checkpoints, if no pair is skipped."""
    cost = _costs(solver, metric, size).cost(_pairs(size, metric), Work(near_cutoff=False))
    return cost.seconds(1) > LONG_CORE_SECONDS


def resources_for(
    solver: str,
    size: Size,
    metric: str,
    cores: int,
    cost: Cost | None = None,
    max_seconds: float | None = None,
    ranks: int = 1,
    memory: int = 0,
) -> Resources:
    """Threads and memory for data of this size, and time for the `cost`.

    Of the budget `memory`, a job asks only for what its caches can use.
    """
    cache_bytes = (
        min(memory, useful_memory(size.n, size.dimension)) if PROGRAMS[solver].library else 0
    )
    peak_bytes = _costs(solver, metric, size).peak_bytes(size)
    threads = max(1, min(size.n // POINTS_PER_THREAD // ranks, MOST_THREADS, cores))
    return Resources(
        threads=threads,
        mem_mb=START_UP_MB + math.ceil(peak_bytes / 1e6) + math.ceil(cache_bytes / 1e6),
        runtime=minutes_to_ask(cost.seconds(threads * ranks) if cost else 0, max_seconds),
        cache_bytes=cache_bytes,
    )

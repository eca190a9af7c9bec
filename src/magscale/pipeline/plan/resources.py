"""The threads, memory and time that a job needs, from its question, its solver and its data."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from magscale.errors import InputError
from magscale.frontend.question import Cost, Question
from magscale.geometry import METRICS
from magscale.operators import useful_memory
from magscale.pipeline.check.residuals import EVERY_ROW_UP_TO, SAMPLED_ROWS
from magscale.pipeline.plan.programs import PROGRAMS, Program
from magscale.pipeline.run.default_comparison import BY_DEFAULT, MOST_READ, MOST_SAMPLED
from magscale.pipeline.run.job import Job

POINTS_PER_THREAD = 500
MOST_THREADS = 64
START_UP_MB = 500
# A scheduler kills a job that asked for too little, and a node may be slow.
MARGIN = 3
START_UP_MINUTES = 4
_MINUTES_IN = {"": 1, "m": 1, "h": 60, "d": 24 * 60}
# Modest, since several jobs may run on one machine.
DEFAULT_MEMORY = "1G"
# Seconds on one core: of a search, for each coordinate of a pair, and for each point of the work
# that cores cannot share.
_AXIS_SECONDS, _SERIAL_SECONDS = 5e-10, 1e-5
# In few dimensions, a point costs as much as if it had so many partners.
_NEAR_POINTS = 10_000
# Counting so many bits takes as long as one coordinate of a Euclidean distance.
_BITS_PER_AXIS = 16
_LONG_SECONDS = 3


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

    def needs_matrix(self, metric: str) -> bool:
        return METRICS[metric].needs_matrix(binary=self.binary, sparse=self.sparse)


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


def resources_for(
    question: Question, job: Job, sizes: Sequence[Size], cores: int, memory: int
) -> Resources:
    """Of the budget `memory`, a job asks only for what its caches can use."""
    roles = question.roles(len(sizes))
    points = [size for size, role in zip(sizes, roles, strict=True) if role != "counts"]
    cost = question.cost(job.arguments, [(size.n, size.dimension) for size in sizes])
    if BY_DEFAULT in job.arguments:
        points, cost = _default_comparison(question, job, sizes)
        job = replace(job, solver="dense")
    elif job.max_points is not None and max(size.n for size in points) > job.max_points:
        points, cost = [Size(0, 0)], Cost(0)  # the job only records that it is over the limit
    size = Size.together(points)
    threads = max(1, min(size.n // POINTS_PER_THREAD // job.ranks, MOST_THREADS, cores))
    seconds = sum(expected_seconds(job, each, cost, threads * job.ranks) for each in points)
    cache = min(memory, useful_memory(size.n, size.dimension)) * PROGRAMS[job.solver].library
    # Generous, since a scheduler kills a job that asked for too little.
    peak = size.n * (3000 + 48 * size.dimension) + cost.extra_bytes
    peak += 36 * size.n**2 * _program(job, size).stores_matrix
    mem_mb = START_UP_MB + math.ceil(peak / 1e6) + math.ceil(cache / 1e6)
    return Resources(threads, mem_mb, minutes_to_ask(seconds, job.max_seconds), cache)


def expected_seconds(job: Job, size: Size, cost: Cost, cores: int = 1) -> float:
    """The time of that work on one data set. It is meant to be too long rather than too short."""
    program, n = _program(job, size), min(size.n, cost.rows or size.n)
    partners = min(n, cost.partners or n)
    if program.hierarchical and METRICS[job.metric].has_far_field(size.dimension):
        partners = min(partners, _NEAR_POINTS)
    pair = program.square + _AXIS_SECONDS * _axes(job.metric, size) + program.cube * partners
    return cost.searches * n * (partners * pair / cores + _SERIAL_SECONDS)


def is_long(job: Job, size: Size) -> bool:
    """Whether a search can take long enough to be worth its checkpoints."""
    return expected_seconds(job, size, Cost(1)) > _LONG_SECONDS


def check_minutes(size: Size, metric: str, answers: int) -> int:
    """The runtime of the job that recomputes the residuals of so many cutoffs, in plain NumPy."""
    sampled = size.n > EVERY_ROW_UP_TO and not size.needs_matrix(metric)
    pairs = size.n * (SAMPLED_ROWS if sampled else size.n / 2)
    return minutes_to_ask(pairs * (2e-8 * answers + 1e-9 * _axes(metric, size)))


def minutes_to_ask(seconds: float, max_seconds: float | None = None) -> int:
    """The runtime of a job whose solver is expected to take `seconds`."""
    solving = min(MARGIN * seconds, max_seconds or math.inf)
    return START_UP_MINUTES + max(1, math.ceil(solving / 60))


def parse_runtime(value: object) -> int:
    """Whole minutes, from a number of them or from text such as "4h"."""
    found = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([mhd]?)", str(value).strip().lower())
    minutes = math.floor(round(float(found[1]) * _MINUTES_IN[found[2]], 6)) if found else 0
    if minutes < 1:
        raise InputError(
            "max_runtime must be a number of minutes, 1 or more, or text such as 90m, 4h or 2d, "
            f"not {value!r:.40}."
        )
    return minutes


def _program(job: Job, size: Size) -> Program:
    """The one whose needs the job has."""
    return PROGRAMS["dense" if size.needs_matrix(job.metric) else job.solver]


def _axes(metric: str, size: Size) -> int:
    """The dimension in which a Euclidean distance takes as long to measure."""
    if not METRICS[metric].takes_points:
        return 0
    as_bits = size.binary and not size.sparse and not METRICS[metric].depends_on_units
    return size.dimension // _BITS_PER_AXIS if as_bits else size.dimension


def _default_comparison(
    question: Question, job: Job, sizes: Sequence[Size]
) -> tuple[list[Size], Cost]:
    """One subsample at a time, and enough for the case that all the data sets are alike."""
    held, widest = 0, 1
    for size, options in zip(sizes, job.arguments[BY_DEFAULT], strict=True):
        metric, read = METRICS[options["metric"]], min(size.n, MOST_READ)
        width = size.dimension if metric.takes_points else read
        # A worker's rows as they are read, standardized and ordered, and a matrix as it is checked.
        held += 32 * read * (width + (0 if metric.matrix_free else read))
        # The supervisor holds the labels of every row, and maps dense points without reading them.
        held += size.n * (200 + (8 * size.dimension if size.sparse else 0))
        widest = max(widest, width)
    sample = Size(min(MOST_SAMPLED, max(size.n for size in sizes)), widest)
    searches = question.cost({"sample_size": sample.n}, [(sample.n, widest)]).searches
    return [sample], Cost(len(sizes) * searches, extra_bytes=held)

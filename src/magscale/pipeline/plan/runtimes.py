"""How long a job takes, judged by the size of its data alone.

The constants are the slow end of the times in docs/performance.md and the other pages, on cores of
2 GHz. tests/workflow/test_runtimes.py holds the estimates to those times.
"""

import math
import re
from dataclasses import dataclass

from magscale.api.checks.arguments import DEFAULT_STEPS
from magscale.errors import InputError
from magscale.pipeline.run.job import Job

# A scheduler kills a job that asked for too little, and a node may be slower than the benchmark's.
MARGIN = 2
START_UP_SECONDS = 120
LEAST_MINUTES = 5
# Each doubling of the cores gains 1.8, as the second core does.
CORES_EXPONENT = 0.85

# Core-seconds of a cutoff search for each pair of points, and for each coordinate of a pair.
_PAIR, _AXIS = 26e-9, 0.83e-9
# For each coordinate of a pair that is measured once: into a cache, and by SciPy's formulas.
_CACHED_AXIS, _FORMULA_AXIS = 0.25e-9, 2.5e-9
# For each point: the preconditioner, and what one core does alone, such as ordering.
_POINT, _SERIAL_POINT = 70e-6, 10e-6
# Near the cutoff, a point in up to this many dimensions feels only so many others.
# One dimension more already costs as much as ten.
_FEW_DIMENSIONS, _NEAR_POINTS = 3, 5000
# At any other scale a far field serves them. These are the times of one solve for each point, in
# two and in three dimensions, and how many products take as long.
_FAR_POINT, _PRODUCTS_IN_SOLVE = {2: 25e-6, 3: 150e-6}, 6
# Building and factorising Z takes these times n^3 and n^2. A dense search does it so many times.
_FACTOR_CUBE, _FACTOR_SQUARE, _SEARCH_FACTORISATIONS = 12e-12, 20e-9, 15
_MINUTES_IN = {"": 1, "m": 1, "h": 60, "d": 24 * 60}


@dataclass(frozen=True)
class Cost:
    """Seconds on one core: those that more cores can share, and those that they cannot."""

    shared: float = 0
    serial: float = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.shared + other.shared, self.serial + other.serial)

    def __rmul__(self, factor: float) -> "Cost":
        return Cost(factor * self.shared, factor * self.serial)

    def seconds(self, cores: int) -> float:
        return self.serial + self.shared / math.pow(cores, CORES_EXPONENT)


@dataclass(frozen=True)
class Pairs:
    """What the distances of `n` points cost."""

    n: int
    axes: float
    """The dimension in which a Euclidean distance takes as long to measure; 0 for a matrix."""
    dimension: float = math.inf
    """The most dimensions that the points can fill. They may fill fewer, but nothing here knows."""
    cached: bool = False
    """Whether the memory budget holds every distance."""
    far_dimension: int | None = None
    """That of the far field, 2 or 3, if the points have one."""

    @property
    def count(self) -> float:
        return self.n**2 / 2


@dataclass(frozen=True)
class Work:
    """A question's effort: in cutoff searches by iteration, or in factorisations of a matrix."""

    searches: float = 1
    factorisations: float = _SEARCH_FACTORISATIONS
    near_cutoff: bool = True
    """A scale of the user's may be so small that no pair can be skipped."""
    solves: float = 10
    """The effort with a far field, in solves at one scale."""


def work_of(job: Job, communities: int = 1) -> Work:
    """The effort of a job's question. `select` has `selection_cost` instead."""
    scale, scales = job.arguments.get("scale"), len(job.arguments.get("scales", ()))
    # Without scales, there is first a search for the convergence scale.
    grid = Work(0, 0, solves=0) if scales else Work(2, 10, solves=3)
    scales = scales or DEFAULT_STEPS
    match job.question:
        case "cutoff" | "novelty" if scale is None:
            return Work()
        case "weighting" | "novelty":
            return Work(3, 2, near_cutoff=False, solves=2)
        case "magnitude_function" | "compare":
            searches = max(3, grid.searches + scales / 4)
            return Work(searches, grid.factorisations + scales, False, grid.solves + scales)
        case "spread":
            solves = grid.solves + scales / _PRODUCTS_IN_SOLVE
            return Work(grid.searches + scales / 12, grid.factorisations, False, solves)
        case "diversity":
            return Work(0.2 + communities / 200, 0, False, (1 + communities) / _PRODUCTS_IN_SOLVE)
        case "max_diversity" if scale == 0 and job.metric in ("euclidean", "cityblock"):
            return Work()  # only the outermost points count, but in many dimensions all can be such
        case "max_diversity":
            return Work(5, _SEARCH_FACTORISATIONS, near_cutoff=False, solves=20)
    raise ValueError(f"There is no estimate for the question {job.question!r}.")


def iterative_cost(pairs: Pairs, work: Work) -> Cost:
    counted = pairs.n * _partners(pairs, work) / 2
    axis = _CACHED_AXIS if pairs.cached else max(_CACHED_AXIS, work.searches * _AXIS)
    search = Cost(counted * _PAIR + pairs.n * _POINT, pairs.n * _SERIAL_POINT)
    by_pairs = Cost(counted * pairs.axes * axis) + work.searches * search
    return _or_far_field(by_pairs, pairs, work, work.solves * pairs.n)


def scoring_cost(pairs: Pairs, work: Work, rows: int) -> Cost:
    """One pass of so many new rows over the known points."""
    counted = rows * _partners(pairs, work)
    by_pairs = Cost(counted * (_PAIR + pairs.axes * _AXIS) / 8, rows * _SERIAL_POINT)
    return _or_far_field(by_pairs, pairs, work, 2 * (pairs.n + rows) / _PRODUCTS_IN_SOLVE)


def _or_far_field(by_pairs: Cost, pairs: Pairs, work: Work, points: float) -> Cost:
    """The cheaper of that and a far field's solves for so many points."""
    if work.near_cutoff or pairs.far_dimension is None:
        return by_pairs
    far = points * Cost(_FAR_POINT[pairs.far_dimension], _SERIAL_POINT / 2)
    return min(by_pairs, far, key=lambda cost: cost.shared)


def _partners(pairs: Pairs, work: Work) -> int:
    """With how many points each is paired in a pass."""
    skips = work.near_cutoff and pairs.dimension <= _FEW_DIMENSIONS
    return min(pairs.n, _NEAR_POINTS) if skips else pairs.n


def dense_cost(pairs: Pairs, work: Work) -> Cost:
    """Also the worst case of any stored matrix, which is factorised unless it is known definite."""
    measuring = Cost(pairs.count * pairs.axes * _FORMULA_AXIS)
    passes = Cost(work.searches * pairs.count * _PAIR)
    factorising = Cost(_FACTOR_CUBE * pairs.n**3 + _FACTOR_SQUARE * pairs.n**2)
    return measuring + passes + work.factorisations * factorising


def scipy_cost(pairs: Pairs, work: Work) -> Cost:
    """Only SciPy's factorisations use several cores."""
    return Cost(5e-10 * pairs.n**3, (1.3e-6 + 1e-9 * pairs.axes) * pairs.n**2)


def hss_cost(pairs: Pairs, work: Work) -> Cost:
    """Beyond a few dimensions the blocks have nearly full rank."""
    ranks = 0 if pairs.dimension <= _FEW_DIMENSIONS else 3e-9 * pairs.n**3
    return Cost((6e-6 + 2e-8 * pairs.axes) * pairs.n**2 + ranks)


def selection_cost(pairs: Pairs, k: int) -> Cost:
    """The search bounds its own effort, which it counts in multiplications."""
    one_round = pairs.n * k * (k + pairs.axes + 500)
    return Cost(1.5e-10 * min(31 * one_round, 3e11 + 2 * one_round), 3)


def check_cost(pairs: Pairs, rows: int, answers: int) -> Cost:
    """Recomputing the residuals of so many answers on so many rows, in plain NumPy."""
    return Cost(serial=pairs.n * rows * (20e-9 * answers + 1e-9 * pairs.axes))


def minutes_to_ask(seconds: float, max_seconds: float | None = None) -> int:
    """The runtime of a job whose solver is expected to take `seconds`."""
    solving = min(MARGIN * seconds, max_seconds or math.inf)
    return max(LEAST_MINUTES, math.ceil((START_UP_SECONDS + solving) / 60))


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

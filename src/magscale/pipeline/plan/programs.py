"""The program behind each of the configuration's `solvers`."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from magscale.frontend.answer import Answer
from magscale.pipeline.run.job import Job, Task
from magscale.pipeline.run.launch import Launch
from magscale.pipeline.run.python_program import python_answer
from magscale.pipeline.run.strumpack import strumpack_answer

DEFAULT_SOLVER = "magscale"


@dataclass(frozen=True)
class Program:
    """How to start a solver, and how its needs grow.

    A cutoff search of n points takes it about `square * n**2 + cube * n**3` seconds on one core,
    besides measuring distances. The figures are rounded up from the benchmarks.
    """

    command: tuple[str, ...]
    square: float
    cube: float = 0
    stores_matrix: bool = False
    hierarchical: bool = False  # it takes linear time in few dimensions
    library: bool = True  # else it has no caches, and takes only plain Euclidean points
    parallel: bool = False  # its cutoff search can use several ranks, and GPUs
    stage: str = "python"  # which image holds it
    answer: Callable[[Task, Launch, Sequence[str]], Answer] = python_answer  # given `command`
    settings_key: str | None = None  # the key of its own settings, which are its jobs' arguments
    uses_gpu: Callable[[Mapping[str, Any]], bool] = lambda arguments: True  # if it is parallel
    how_to_build: str | None = None  # if `command` is an executable that the user builds


_OURS = sys.executable, "-m", "magscale.pipeline.run.library_worker"
_PAPERS = sys.executable, "-m", "magscale_paper.scipy_job"

PROGRAMS = {
    DEFAULT_SOLVER: Program((*_OURS, "auto"), 2e-8, hierarchical=True, parallel=True),
    "iterative": Program((*_OURS, "iterative"), 2e-8, hierarchical=True, parallel=True),
    "dense": Program((*_OURS, "dense"), 3e-7, 2e-10, stores_matrix=True),
    "scipy": Program((*_PAPERS, "ridders"), 3e-6, 5e-10, stores_matrix=True, library=False),
    "scipy-bisection": Program(
        (*_PAPERS, "bisection"), 1e-5, 2e-9, stores_matrix=True, library=False
    ),
    "strumpack": Program(
        ("magscale-strumpack",),
        square=1e-5,
        cube=3e-9,
        stores_matrix=True,  # beyond a few dimensions its blocks have nearly full rank
        hierarchical=True,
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

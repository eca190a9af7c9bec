"""The frame of a Python worker: it loads the points, and measures the solver and nothing else."""

import importlib
import platform
import sys
import time
from collections.abc import Callable
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import magscale
from magscale.api.results import Cutoff, Step
from magscale.arrays import Floats
from magscale.errors import ConvergenceError, InputError
from magscale.machine import peak_memory
from magscale.pipeline.job import REFUSED_EXIT_CODE, Answer, Task


def serve(task_file: str, solve: Callable[[Task, list[Floats]], Answer]) -> None:
    """Answer the task with `solve`, and save the answer with what it cost."""
    task = Task.load(Path(task_file))
    datasets = [np.load(path) for path in task.points]
    if task.checkpoint:  # loading this module is start-up, and not the solver's time
        importlib.import_module("magscale.io.checkpoint")
    world = communicator(task)
    started, cpu_started = time.perf_counter(), time.process_time()
    try:
        if world and world.size != task.job.ranks:
            raise InputError(
                f"Expected {task.job.ranks} ranks, but MPI joined {world.size}. "
                "The launcher must match mpi4py's MPI and pass on its environment."
            )
        answer = solve(task, datasets)
    except (InputError, ConvergenceError) as error:
        sys.stderr.write(f"magscale: {' '.join(str(error).split())}\n")
        sys.exit(REFUSED_EXIT_CODE if isinstance(error, InputError) else 1)
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    memory = peak_memory()
    if world:
        cpu_seconds, memory = world.allreduce(cpu_seconds), world.allreduce(memory)
        if world.rank:
            return
    answer.facts.update(
        seconds=seconds,
        cpu_percent=100 * cpu_seconds / seconds,
        peak_memory_mb=memory / 1e6,
        versions=versions(),
    )
    answer.save(Path(task.answer))


def communicator(task: Task) -> Any:
    """MPI's world if the job has several ranks, or else None."""
    return importlib.import_module("mpi4py.MPI").COMM_WORLD if task.job.ranks > 1 else None


def versions() -> str:
    return (
        f"magscale {magscale.__version__}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {version('scipy')}"
    )


def cutoff_answer(result: Cutoff) -> Answer:
    """A cutoff's weights, its search as the curve, and its columns of metrics.parquet."""
    trace = result.stats.trace
    return Answer(
        facts={
            "scale": result.scale,
            "magnitude": result.magnitude,
            "min_weight": float(result.weights.min()),
            "residual": result.residual,
            "distinct": result.stats.distinct,
            "method": result.stats.solver,
            "evaluations": len(trace),
            "first_seconds": trace[0].seconds if trace else None,
        },
        by_point={"weight": result.weights},
        curve={part.name: [getattr(step, part.name) for step in trace] for part in fields(Step)},
    )

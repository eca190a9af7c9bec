"""The frame of a Python worker: it loads the points, and measures the solver and nothing else."""

import importlib
import platform
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import magscale
from magscale.api.results import Stats
from magscale.errors import InputError, MagscaleError
from magscale.frontend.answer import Answer
from magscale.machine import peak_memory
from magscale.pipeline.run.job import REFUSED_EXIT_CODE, Task
from magscale.pipeline.run.points_file import load_points
from magscale.pipeline.run.short_process import exit_quickly


def serve(task_file: str, solve: Callable[[Task, list[Any]], Answer]) -> None:
    """Answer the task with `solve`, and save the answer with what it cost."""
    exit_quickly()
    task = Task.load(Path(task_file))
    datasets = [load_points(path) for path in task.points]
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
    except MagscaleError as error:
        task.save_error(error)
        sys.stderr.write(f"magscale: {' '.join(str(error).split())}\n")
        sys.exit(REFUSED_EXIT_CODE if isinstance(error, InputError) else 1)
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    memory = peak_memory()
    if world:
        cpu_seconds, memory = world.allreduce(cpu_seconds), world.allreduce(memory)
        if world.rank:
            return
    answer.facts.update(
        _solve_facts(answer.stats) if answer.stats else {},
        seconds=seconds,
        cpu_percent=100 * cpu_seconds / seconds,
        peak_memory_mb=memory / 1e6,
        versions=versions(),
    )
    task.save_answer(answer)


def communicator(task: Task) -> Any:
    """MPI's world if the job has several ranks, or else None."""
    return importlib.import_module("mpi4py.MPI").COMM_WORLD if task.job.ranks > 1 else None


def versions() -> str:
    return (
        f"magscale {magscale.__version__}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {version('scipy')}"
    )


def _solve_facts(stats: Stats) -> dict[str, Any]:
    """The columns of metrics.parquet that say how an answer was reached."""
    return {
        "distinct": stats.distinct,
        "method": stats.solver,
        "evaluations": len(stats.trace),
        "first_seconds": stats.trace[0].seconds if stats.trace else None,
    }

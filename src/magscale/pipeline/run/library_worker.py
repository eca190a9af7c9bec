"""The worker that asks the library. Its arguments are the solver and the task's file."""

import sys
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from magscale.arrays import Floats
from magscale.frontend import questions
from magscale.frontend.answer import Answer
from magscale.frontend.named_data import NamedData
from magscale.frontend.shared_options import SharedOptions
from magscale.pipeline.run.job import Task
from magscale.pipeline.run.worker import communicator, serve

# The report draws a curve in the order of its rows.
SORTED_ARGUMENTS = ("scales", "orders")


def answer_task(solver: str, task: Task, datasets: list[Floats | csr_array]) -> Answer:
    job = task.job
    options = SharedOptions(
        metric=job.metric,
        solver=solver,
        tol=job.tol,
        threads=task.threads,
        device=job.device,
        memory=None if task.memory is None else str(task.memory),
        **job.further,
    )
    abundance = np.load(task.abundance) if task.abundance else None
    inquiries = [
        NamedData(
            name,
            values,
            abundance if index == 0 else None,
            options,
            warn=partial(print, "warning:", file=sys.stderr),
            progress=partial(print, flush=True),
            comm=communicator(task),
        )
        for index, (name, values) in enumerate(zip(task.names, datasets, strict=True))
    ]
    arguments = {
        key: np.unique(value) if key in SORTED_ARGUMENTS else value
        for key, value in job.arguments.items()
    }
    if task.checkpoint:
        arguments["checkpoint"] = task.checkpoint
    answer = questions.answer(job.question, inquiries, arguments, task.coordinates)
    own = [
        f"{inquiry.name}: {warning}" if len(inquiries) > 1 else warning
        for inquiry in inquiries
        for warning in inquiry.warnings
    ]
    answer.facts["warnings"] = [*answer.facts.get("warnings", ()), *own]
    return answer


if __name__ == "__main__":
    serve(sys.argv[2], partial(answer_task, sys.argv[1]))

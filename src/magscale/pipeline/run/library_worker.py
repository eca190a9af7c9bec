"""The worker that asks the library. Its arguments are the solver and the task's file."""

import sys
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from magscale.arrays import Floats
from magscale.frontend.answer import Answer
from magscale.frontend.named_data import NamedData
from magscale.frontend.parameters import ORDERS, SCALES
from magscale.frontend.shared_options import SharedOptions
from magscale.pipeline.run.job import Task
from magscale.pipeline.run.worker import communicator, serve
from magscale.present.wording import as_key
from magscale.questions import question_of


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
    data = [
        NamedData(
            name,
            values,
            abundance if index == 0 else None,
            options,
            warn=lambda message: print("warning:", message.spelled(as_key), file=sys.stderr),
            progress=partial(print, flush=True),
            comm=communicator(task),
        )
        for index, (name, values) in enumerate(zip(task.names, datasets, strict=True))
    ]
    question, arguments = question_of(job.question, len(data)), dict(job.arguments)
    for each in question.parameters:
        if each.type in (SCALES, ORDERS) and each.name in arguments:  # a stored curve is in order
            arguments[each.name] = np.unique(arguments[each.name])
    if task.checkpoint:
        arguments["checkpoint"] = task.checkpoint
    return question.ask(data, arguments, task.coordinates)


if __name__ == "__main__":
    serve(sys.argv[2], partial(answer_task, sys.argv[1]))

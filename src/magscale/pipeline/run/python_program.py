"""Put a task to a Python worker, on the host or in an image."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from magscale.errors import InputError
from magscale.frontend.answer import Answer
from magscale.pipeline.run.job import TASK_FORMAT, NoAnswerError, Task
from magscale.pipeline.run.launch import Launch

IMAGE_PYTHON = ("python", "-I")
# Earlier releases have no module of this name.
PRINT_TASK_FORMAT = """
try:
    from magscale.pipeline.run.job import TASK_FORMAT
except ModuleNotFoundError as error:
    if not error.name.startswith("magscale."):
        raise
    TASK_FORMAT = None
print(TASK_FORMAT)
"""
PROBE_SECONDS = 120


def python_answer(task: Task, launch: Launch, command: Sequence[str]) -> Answer:
    """`command` begins with the host's Python, which an image replaces with its own."""
    task_file = Path(task.answer).with_name("task.json")
    task.save(task_file)
    python = list(IMAGE_PYTHON if launch.image else command[:1])
    if task.job.ranks > 1:  # so that a rank that raises aborts the others
        python += ["-m", "mpi4py"]
    try:
        launch.run([*python, *command[1:], str(task_file)], task.job.max_seconds)
    except NoAnswerError as failure:
        if error := task.load_error():
            status = "refused" if isinstance(error, InputError) else "failed"
            raise NoAnswerError(status, str(error), error) from None
        if failure.status == "failed" and launch.image and _holds_another_release(launch):
            raise NoAnswerError(
                "refused",
                f"The image {launch.image} holds another release of magscale than this workflow. "
                "Build it again from containers/python.def, or remove the key images.python.file "
                "and the workflow builds one.",
            ) from None
        raise
    return task.load_answer()


def _holds_another_release(launch: Launch) -> bool:
    """Asked only after a failure, since entering an image takes time."""
    probe = [*IMAGE_PYTHON, "-c", PRINT_TASK_FORMAT]
    try:
        printed = replace(launch, ranks=1).run(probe, PROBE_SECONDS, capture=True)
    except NoAnswerError:  # the job's own reason says more
        return False
    return printed.split()[-1:] != [str(TASK_FORMAT)]

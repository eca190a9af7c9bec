"""What passes between a job's supervisor and its worker.

A Python worker takes the path of a task file as its last argument. It saves an answer or one of
magscale's errors. Any worker that fails gives the reason as the last line of stderr, with exit
code 2 if it refuses the task.
"""

import json
import pickle
import uuid
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from magscale.errors import MagscaleError
from magscale.frontend.answer import Answer
from magscale.frontend.shared_options import SharedOptions

# Raise it when a worker in an older image would no longer understand a task.
TASK_FORMAT = 6
REFUSED_EXIT_CODE = 2


class NoAnswerError(Exception):
    """A job ended without an answer. `error` is the worker's own, if it saved one."""

    def __init__(self, status: str, reason: str, error: MagscaleError | None = None) -> None:
        super().__init__(reason)
        self.status, self.error = status, error


@dataclass(frozen=True)
class Job:
    """A question, and every setting that its answer depends on.

    `question` is a question's key, and `solver` names a program.
    `further` holds those of the `FURTHER_OPTIONS` that are configured.
    """

    question: str
    arguments: dict[str, Any]
    solver: str
    metric: str
    tol: float
    max_points: int | None
    max_seconds: float | None
    ranks: int = 1
    device: str = "cpu"
    further: dict[str, Any] = field(default_factory=dict)

    def record(self) -> dict[str, Any]:
        """The settings as its key has them and as results store them.

        An option that is not configured is left out, so that a release that adds one reruns no job.
        """
        settings = asdict(self)
        further: dict[str, Any] = settings.pop("further")
        return settings | further

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        own = {key: value for key, value in record.items() if key not in FURTHER_OPTIONS}
        return cls(**own, further={key: record[key] for key in record if key not in own})


# The shared options that the workflow passes on as they are configured. The threads and the memory
# change no answer, so they belong to a task and not to its job.
FURTHER_OPTIONS = tuple(
    option.name
    for option in fields(SharedOptions)
    if option.name not in ("threads", "memory", *(setting.name for setting in fields(Job)))
)


@dataclass(frozen=True)
class Task:
    """A job with its threads and files. Each data set has a name and an npy file of points.

    `memory` is the bytes that each rank may use for caches. `coordinates` has the names of each
    data set's columns, for messages.
    """

    job: Job
    names: list[str]
    points: list[str]
    abundance: str | None
    threads: int
    checkpoint: str | None
    answer: str
    memory: int | None = None
    coordinates: list[list[str] | list[int] | None] = field(default_factory=list)

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls, path: Path) -> Self:
        stored = json.loads(path.read_text())
        return cls(**stored | {"job": Job(**stored["job"])})

    def save_answer(self, answer: Answer) -> None:
        arrays: dict[str, Any] = {"facts": json.dumps(answer.facts)}
        for table in "by_point", "curve", "trace", "subset":
            arrays |= {f"{table}.{name}": column for name, column in getattr(answer, table).items()}
        self._beside("warnings").write_bytes(pickle.dumps(answer.warnings))
        np.savez(self.answer, **arrays)

    def load_answer(self) -> Answer:
        if not Path(self.answer).exists():
            raise NoAnswerError("failed", "The solver ended without an answer.")
        with np.load(self.answer) as stored:
            warnings = pickle.loads(self._beside("warnings").read_bytes())
            answer = Answer(json.loads(stored["facts"].item()), warnings=warnings)
            for key in stored.files:
                table, _, name = key.partition(".")
                if name:
                    getattr(answer, table)[name] = stored[key]
        return answer

    def save_error(self, error: MagscaleError) -> None:
        """Every rank saves it whole, since the first to end stops the others."""
        draft = self._beside(uuid.uuid4().hex)
        draft.write_bytes(pickle.dumps(error))
        draft.replace(self._beside("error"))

    def load_error(self) -> MagscaleError | None:
        file = self._beside("error")
        return pickle.loads(file.read_bytes()) if file.exists() else None

    def _beside(self, name: str) -> Path:
        return Path(self.answer).with_name(f"{name}.pickle")

"""What passes between a job's supervisor and its worker.

A worker is any command that takes the path of a task file as its last argument. It saves an
`Answer`, or fails with the reason as the last line of stderr: exit code 2 if it refuses the task.
"""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

REFUSED_EXIT_CODE = 2


class NoAnswerError(Exception):
    """A job ended without an answer."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass(frozen=True)
class Job:
    """A question, and every setting that its answer depends on."""

    question: str
    arguments: dict[str, Any]
    solver: str
    metric: str
    tol: float
    max_points: int | None
    max_seconds: float | None
    ranks: int = 1
    device: str = "cpu"


@dataclass(frozen=True)
class Task:
    """A job with its threads and files. Each data set has a name and an npy file of points."""

    job: Job
    names: list[str]
    points: list[str]
    abundance: str | None
    threads: int
    checkpoint: str | None
    answer: str

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls, path: Path) -> Self:
        stored = json.loads(path.read_text())
        return cls(**stored | {"job": Job(**stored["job"])})


@dataclass(frozen=True)
class Answer:
    """Single `facts`, and tables as named columns: one with a value for each point, or a curve."""

    facts: dict[str, Any]
    by_point: dict[str, ArrayLike] = field(default_factory=dict)
    curve: dict[str, ArrayLike] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {"facts": json.dumps(self.facts)}
        arrays |= {f"by_point.{name}": column for name, column in self.by_point.items()}
        arrays |= {f"curve.{name}": column for name, column in self.curve.items()}
        np.savez(path, **arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as stored:
            answer = cls(json.loads(stored["facts"].item()))
            for key in stored.files:
                table, _, name = key.partition(".")
                if name:
                    getattr(answer, table)[name] = stored[key]
        return answer

"""The outcome of a workflow run, as the reports read it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from magscale.frontend.question import Question, Role
from magscale.io import Provenance, read_provenance, read_result
from magscale.lazy import cached_property
from magscale.pipeline.plan.programs import DEFAULT_SOLVER
from magscale.questions import CUTOFF, question_of

Row = dict[str, Any]


@dataclass(frozen=True)
class StoredJob:
    """A row of a table of jobs, with a `solver`, and what the job's own file says about it."""

    row: Row
    key: str

    @cached_property
    def origin(self) -> Provenance:
        return read_provenance(self.row["file"])

    @property
    def points(self) -> list[Path]:
        """The stored points of each of its data sets."""
        return [Path(file) for file in self.origin.summary["points_files"]]

    @property
    def question(self) -> Question:
        return question_of(self.key, len(self.points))

    def inputs(self, *roles: Role) -> list[Path]:
        """Those of its `points` that have one of these roles."""
        own = zip(self.points, self.question.roles(len(self.points)), strict=True)
        return [points for points, role in own if role in roles]

    @property
    def title(self) -> str:
        return f"{self.row['dataset']} ({self.key}, {self.row['solver']})"

    @property
    def is_answered(self) -> bool:
        return bool(self.row["status"] == "ok")


@dataclass(frozen=True)
class Outcome:
    """The rows of metrics.parquet and questions.parquet, and the settings behind them."""

    cutoffs: list[Row]
    questions: list[Row]
    settings: Mapping[str, Any]

    @classmethod
    def load(cls, metrics: Path, questions: Path) -> Self:
        cutoffs, provenance = read_result(metrics)
        return cls(cutoffs.to_pylist(), read_result(questions)[0].to_pylist(), provenance.options)

    @cached_property
    def jobs(self) -> list[StoredJob]:
        return [StoredJob(row, CUTOFF.key) for row in self.cutoffs] + [
            StoredJob({"solver": DEFAULT_SOLVER, **row}, row["question"]) for row in self.questions
        ]

    @cached_property
    def datasets(self) -> dict[Path, list[StoredJob]]:
        """The stored file of each data set that holds points, and the jobs that used it."""
        jobs: dict[Path, list[StoredJob]] = {}
        for job in self.jobs:
            for points in job.inputs("points", "new points"):
                jobs.setdefault(points, []).append(job)
        return jobs


def answered(jobs: list[Row]) -> list[Row]:
    return [job for job in jobs if job["status"] == "ok"]


def check_failed(job: Row) -> bool:
    """Whether the independent residual is over the tolerance by more than its own rounding."""
    residual = job.get("true_residual")
    return residual is not None and not residual <= job["tol"] + 1e-12

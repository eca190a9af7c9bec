"""The outcome of a workflow run, as the reports read it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from magscale.io import read_provenance, read_result
from magscale.lazy import cached_property

Row = dict[str, Any]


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

    @property
    def jobs(self) -> list[Row]:
        """Every job, each with a `question` and a `solver`."""
        return [{"question": "cutoff", **row} for row in self.cutoffs] + [
            {"solver": "magscale", **row} for row in self.questions
        ]

    @cached_property
    def datasets(self) -> dict[Path, list[Row]]:
        """Each data set's stored points, and the jobs that used them."""
        jobs: dict[Path, list[Row]] = {}
        for job in self.jobs:
            for points in read_provenance(job["file"]).summary["points_files"]:
                jobs.setdefault(Path(points), []).append(job)
        return jobs


def answered(jobs: list[Row]) -> list[Row]:
    return [job for job in jobs if job["status"] == "ok"]


def check_failed(job: Row) -> bool:
    """Whether the independent residual is over the tolerance by more than its own rounding."""
    residual = job.get("true_residual")
    return residual is not None and not residual <= job["tol"] + 1e-12

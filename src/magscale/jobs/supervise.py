"""Run one job in a worker process, and store its answer or the reason why there is none.

A worker that crashes or overruns becomes a stored status, so the rest of the run goes on.
"""

import argparse
import hashlib
import json
import platform
import signal
import subprocess
import sys
import tempfile
from dataclasses import asdict, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import magscale
from magscale.arrays import Floats
from magscale.files import Dataset, Provenance, write_result
from magscale.jobs.datasets import load_dataset
from magscale.jobs.job import REFUSED_EXIT_CODE, Answer, Job, Task
from magscale.jobs.solvers import SOLVERS, Size, is_long
from magscale.questions.results import Step


class NoAnswerError(Exception):
    """A job ended without an answer."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def run_job(
    job: Job,
    points: list[Path],
    threads: int,
    table: Path,
    trace: Path | None = None,
    checkpoints: Path | None = None,
) -> None:
    """Write `table`, and a search's `trace`. Without an answer they have no rows."""
    datasets, origins = zip(*map(load_dataset, points), strict=True)
    checkpoint = None
    if checkpoints and is_long(job.solver, Size.of(origins[0].summary), job.metric):
        checkpoint = _checkpoint(checkpoints, job, origins[0])
    names = [origin.summary["dataset"] for origin in origins]
    summary: dict[str, Any] = {
        "dataset": ", ".join(names),
        "points_files": [str(path) for path in points],
        "n": max(origin.summary["n"] for origin in origins),
        "dimension": origins[0].summary["dimension"],
        "threads": threads,
        "resumed": checkpoint is not None and checkpoint.exists(),
        "hardware": _hardware(),
        "versions": _versions(),
    }
    try:
        _admit(job, summary["n"])
        answer = _run_worker(job, names, points, datasets[0].abundance, threads, checkpoint)
        summary |= answer.facts | {"status": "ok", "reason": None}
    except NoAnswerError as failure:
        answer = Answer({})
        summary |= {"status": failure.status, "reason": str(failure)}
        print(f"{failure.status}: {failure}", file=sys.stderr)

    inputs = {dataset.name: dataset.sha256 for dataset in datasets}
    if trace:
        steps = answer.curve or {part.name: np.empty(0) for part in fields(Step)}
        write_result(trace, steps, Provenance("trace", inputs, asdict(job), summary))
    write_result(
        table, _table(answer, datasets[0]), Provenance(job.question, inputs, asdict(job), summary)
    )
    if checkpoint and summary["status"] == "ok":
        checkpoint.unlink(missing_ok=True)


def _table(answer: Answer, dataset: Dataset) -> Any:
    if answer.by_point:
        return dataset.result_table({key: np.asarray(c) for key, c in answer.by_point.items()})
    return answer.curve or {"weight": np.empty(0)}


def _admit(job: Job, n: int) -> None:
    if job.max_points is not None and n > job.max_points:
        raise NoAnswerError("size limit", f"{n:,} points exceed max_points, {job.max_points:,}.")
    if SOLVERS[job.solver].euclidean_only and job.metric != "euclidean":
        raise NoAnswerError("refused", f"{job.solver} takes only the euclidean metric.")


def _checkpoint(folder: Path, job: Job, origin: Provenance) -> Path:
    """A path of this data and these options alone, so a changed job never meets an old search."""
    identity = json.dumps([origin.inputs, origin.options, job.metric, job.tol], sort_keys=True)
    path = folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:16]}.npz"
    folder.mkdir(parents=True, exist_ok=True)
    for stale in set(folder.glob("*.npz")) - {path}:
        stale.unlink()
    return path


def _run_worker(
    job: Job,
    names: list[str],
    points: list[Path],
    abundance: Floats | None,
    threads: int,
    checkpoint: Path | None,
) -> Answer:
    with tempfile.TemporaryDirectory(prefix=".task-", dir=points[0].parent) as folder:
        task_file, answer_file, abundance_file = (
            Path(folder, name) for name in ("task.json", "answer.npz", "abundance.npy")
        )
        if abundance is not None:
            np.save(abundance_file, abundance)
        Task(
            job=job,
            names=names,
            points=[str(path) for path in points],
            abundance=None if abundance is None else str(abundance_file),
            threads=threads,
            checkpoint=str(checkpoint) if checkpoint else None,
            answer=str(answer_file),
        ).save(task_file)
        _run_command([*SOLVERS[job.solver].command, str(task_file)], job.max_seconds)
        if not answer_file.exists():
            raise NoAnswerError("failed", "The solver ended without an answer.")
        return Answer.load(answer_file)


def _run_command(command: list[str], max_seconds: float | None) -> None:
    try:
        worker = subprocess.run(
            command, stderr=subprocess.PIPE, errors="replace", timeout=max_seconds, check=False
        )
    except subprocess.TimeoutExpired:
        raise NoAnswerError("time limit", f"Stopped at max_seconds, {max_seconds:g}.") from None
    sys.stderr.write(worker.stderr)
    code = worker.returncode
    if code == -signal.SIGINT:  # an interrupted run has no outcome to store
        raise KeyboardInterrupt
    if code < 0:
        hint = " The system does that when memory runs out." if code == -signal.SIGKILL else ""
        raise NoAnswerError("failed", f"Ended by {signal.Signals(-code).name}.{hint}")
    if code > 0:
        lines = worker.stderr.strip().splitlines() or [f"Exit code {code}."]
        raise NoAnswerError("refused" if code == REFUSED_EXIT_CODE else "failed", lines[-1])


def _hardware() -> str:
    import psutil

    processor = platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        models = (line for line in cpuinfo.read_text().splitlines() if "model name" in line)
        processor = next(models, processor).split(":")[-1].strip()
    memory = psutil.virtual_memory().total / 1e9
    return f"{processor}, {psutil.cpu_count()} CPUs, {memory:.0f} GB, {platform.system()}"


def _versions() -> str:
    return (
        f"magscale {magscale.__version__}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {version('scipy')}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--job", type=lambda text: Job(**json.loads(text)), required=True)
    parser.add_argument("--points", type=Path, nargs="+", required=True)
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--table", type=Path, required=True)
    parser.add_argument("--trace", type=Path)
    parser.add_argument("--checkpoints", type=Path, help="a folder of this job's own")
    # As an exception, the signal makes subprocess.run end the worker too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    run_job(**vars(parser.parse_args()))


if __name__ == "__main__":
    main()

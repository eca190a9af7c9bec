"""Run one job in a worker process, and store its answer or the reason why there is none.

A worker that crashes or overruns becomes a stored status, so the rest of the run goes on.
"""

import argparse
import hashlib
import json
import platform
import signal
import sys
import tempfile
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from magscale.api.results import Step
from magscale.arrays import Floats
from magscale.io import Dataset, Provenance, write_result
from magscale.machine import processor
from magscale.pipeline.datasets import load_dataset
from magscale.pipeline.job import Answer, Job, NoAnswerError, Task
from magscale.pipeline.launch import Launch
from magscale.pipeline.programs import PROGRAMS, Size, is_long
from magscale.pipeline.strumpack import strumpack_answer
from magscale.pipeline.worker import versions


@dataclass(frozen=True)
class Site:
    """How this run starts its workers. `digest` is a file with the image's SHA-256."""

    launcher: str = "mpiexec"
    image: Path | None = None
    digest: Path | None = None
    retries_left: int = 0


ON_HOST = Site()


def run_job(
    job: Job,
    points: list[Path],
    threads: int,
    table: Path,
    trace: Path | None = None,
    checkpoints: Path | None = None,
    site: Site = ON_HOST,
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
        "ranks": job.ranks,
        "device": job.device,
        "resumed": checkpoint is not None and checkpoint.exists(),
        "hardware": _hardware(),
        "versions": versions(),
        "image_digest": site.digest and f"sha256:{site.digest.read_text().split()[0]}",
    }
    try:
        _admit(job, summary["n"])
        folders = tuple(path.parent for path in (*points, checkpoint) if path)
        launch = Launch(
            threads, job.ranks, site.launcher, site.image, job.device == "cuda", folders
        )
        answer = _run_worker(job, names, points, datasets[0].abundance, launch, checkpoint)
        summary |= answer.facts | {"status": "ok", "reason": None}
    except NoAnswerError as failure:
        if site.retries_left and _memory_may_help(failure):
            sys.exit(f"{failure} The job will be tried again, with more memory.")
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


def _memory_may_help(failure: NoAnswerError) -> bool:
    return failure.status == "failed" or "GB of memory" in str(failure)


def _table(answer: Answer, dataset: Dataset) -> Any:
    if answer.by_point:
        return dataset.result_table({key: np.asarray(c) for key, c in answer.by_point.items()})
    return answer.curve or {"weight": np.empty(0)}


def _admit(job: Job, n: int) -> None:
    if job.max_points is not None and n > job.max_points:
        raise NoAnswerError("size limit", f"{n:,} points exceed max_points, {job.max_points:,}.")
    if PROGRAMS[job.solver].euclidean_only and job.metric != "euclidean":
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
    launch: Launch,
    checkpoint: Path | None,
) -> Answer:
    # Paths are resolved, since an image sees the folders that are bound but no link to them.
    with tempfile.TemporaryDirectory(prefix=".task-", dir=points[0].parent.resolve()) as folder:
        task_file, answer_file, abundance_file = (
            Path(folder, name) for name in ("task.json", "answer.npz", "abundance.npy")
        )
        if abundance is not None:
            np.save(abundance_file, abundance)
        task = Task(
            job=job,
            names=names,
            points=[str(path.resolve()) for path in points],
            abundance=None if abundance is None else str(abundance_file),
            threads=launch.threads,
            checkpoint=str(checkpoint.resolve()) if checkpoint else None,
            answer=str(answer_file),
        )
        program, *arguments = PROGRAMS[job.solver].command
        if job.solver == "strumpack":
            return strumpack_answer(task, launch, program)
        task.save(task_file)
        python = ["python", "-I"] if launch.image else [program]
        if job.ranks > 1:  # so that a rank that raises aborts the others
            python += ["-m", "mpi4py"]
        launch.run([*python, *arguments, str(task_file)], job.max_seconds)
        if not answer_file.exists():
            raise NoAnswerError("failed", "The solver ended without an answer.")
        return Answer.load(answer_file)


def _hardware() -> str:
    import psutil

    memory = psutil.virtual_memory().total / 1e9
    return f"{processor()}, {psutil.cpu_count()} CPUs, {memory:.0f} GB, {platform.system()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--job", type=lambda text: Job(**json.loads(text)), required=True)
    parser.add_argument("--points", type=Path, nargs="+", required=True)
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--table", type=Path, required=True)
    parser.add_argument("--trace", type=Path)
    parser.add_argument("--checkpoints", type=Path, help="a folder of this job's own")
    parser.add_argument("--launcher", default=ON_HOST.launcher, help="takes -n RANKS COMMAND")
    parser.add_argument("--image", type=Path, nargs="?")
    parser.add_argument("--digest", type=Path, nargs="?")
    parser.add_argument("--retries-left", type=int, default=0)
    arguments = vars(parser.parse_args())
    site = Site(**{field.name: arguments.pop(field.name) for field in fields(Site)})
    # As an exception, the signal ends the worker too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    run_job(**arguments, site=site)


if __name__ == "__main__":
    main()

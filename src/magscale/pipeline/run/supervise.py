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
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from magscale.errors import InputError
from magscale.frontend.answer import Answer, trace_columns
from magscale.frontend.matching import coordinate_names
from magscale.frontend.named_data import caught_warnings
from magscale.io import Provenance, file_sha256, write_result
from magscale.machine import processor
from magscale.pipeline.plan.programs import PROGRAMS, refusal
from magscale.pipeline.plan.resources import Size, is_long
from magscale.pipeline.run.datasets import load_dataset
from magscale.pipeline.run.default_comparison import BY_DEFAULT, compare_by_default
from magscale.pipeline.run.job import Job, NoAnswerError, Task
from magscale.pipeline.run.launch import Launch
from magscale.pipeline.run.points_file import as_stored
from magscale.pipeline.run.short_process import exit_quickly
from magscale.pipeline.run.stored_data import StoredData, as_measured, reason, warning
from magscale.pipeline.run.worker import versions
from magscale.pipeline.store.folder import published_path
from magscale.questions import question_of


@dataclass(frozen=True)
class Site:
    """How this run starts its workers. `digest` is a file with the image's SHA-256.

    `executable` is the host's file that a job runs, if it is not Python.
    """

    launcher: str = "mpiexec"
    image: Path | None = None
    digest: Path | None = None
    executable: Path | None = None
    retries_left: int = 0


ON_HOST = Site()
NO_ANSWER = Answer({}, curve={"weight": np.empty(0)}, trace=trace_columns(()))


def run_job(
    job: Job,
    points: list[Path],
    threads: int,
    table: Path,
    trace: Path | None = None,
    checkpoints: Path | None = None,
    site: Site = ON_HOST,
    memory: int | None = None,
) -> None:
    """Write `table`, and a search's `trace`. Without an answer they have no rows."""
    data = [StoredData(*load_dataset(path), path) for path in points]
    question, first = question_of(job.question, len(data)), data[0].origin
    checkpoint = None
    if checkpoints and is_long(job, Size.of(first.summary)):
        checkpoint = _checkpoint(checkpoints, job, first)
    summary: dict[str, Any] = {
        "dataset": ", ".join(each.name for each in data),
        "points_files": [str(published_path(path)) for path in points],
        "n": max(each.n for each in data),
        "dimension": first.summary["dimension"],
        "threads": threads,
        "memory_budget_mb": None if memory is None else memory / 1e6,
        "ranks": job.ranks,
        "device": job.device,
        "resumed": checkpoint is not None and checkpoint.exists(),
        "hardware": _hardware(),
        "versions": versions(),
        "image_digest": site.digest and f"sha256:{site.digest.read_text().split()[0]}",
        "executable_digest": site.executable and f"sha256:{file_sha256(site.executable)}",
    }
    try:
        _admit(job, summary["n"], sparse="entries" in first.summary)
        folders = tuple(path.parent for path in (*points, checkpoint) if path)
        launch = Launch(
            threads, job.ranks, site.launcher, site.image, job.device == "cuda", folders
        )
        ask = partial(_run_worker, launch=launch, checkpoint=checkpoint, memory=memory)
        by_default = BY_DEFAULT in job.arguments
        answer = compare_by_default(job, data, ask) if by_default else ask(job, data)
        summary |= answer.facts | {"status": "ok", "reason": None}
    except NoAnswerError as failure:
        if site.retries_left and _memory_may_help(failure):
            sys.exit(f"{failure} The job will be tried again, with more memory.")
        answer = NO_ANSWER
        summary |= {"status": failure.status, "reason": str(failure)}
        print(f"{failure.status}: {failure}", file=sys.stderr)

    inputs, options = {each.dataset.name: each.dataset.sha256 for each in data}, job.record()
    if trace:
        write_result(trace, answer.trace, Provenance("trace", inputs, options, summary))
    subject = data[question.subject(len(data))].dataset
    write_result(table, answer.table(subject), Provenance(job.question, inputs, options, summary))
    if checkpoint and summary["status"] == "ok":
        checkpoint.unlink(missing_ok=True)


def _memory_may_help(failure: NoAnswerError) -> bool:
    """A crash may come of too little memory. One of magscale's own errors says whether it does."""
    return failure.error.kind == "memory" if failure.error else failure.status == "failed"


def _admit(job: Job, n: int, sparse: bool) -> None:
    if job.max_points is not None and n > job.max_points:
        raise NoAnswerError("size limit", f"{n:,} points exceed max_points, {job.max_points:,}.")
    if refused := refusal(job, sparse):
        raise NoAnswerError("refused", refused)


def _checkpoint(folder: Path, job: Job, origin: Provenance) -> Path:
    """A path of this data and these options alone, so a changed job never meets an old search."""
    settings = [origin.inputs, origin.options, job.metric, job.tol, *sorted(job.further.items())]
    identity = json.dumps(settings, sort_keys=True)
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:16]}.npz"


def _run_worker(
    job: Job,
    data: Sequence[StoredData],
    launch: Launch,
    checkpoint: Path | None,
    memory: int | None,
) -> Answer:
    program, abundance = PROGRAMS[job.solver], data[0].dataset.abundance
    try:  # a worker has the points without their names
        with caught_warnings() as caught:
            question, datasets = question_of(job.question, len(data)), [d.dataset for d in data]
            job = replace(job, arguments=dict(question.by_position(job.arguments, datasets)))
    except InputError as error:
        raise NoAnswerError("refused", reason(error, data)) from None
    # Paths are resolved, since an image sees the folders that are bound but no link to them.
    points = [each.points.resolve() for each in data]
    with tempfile.TemporaryDirectory(
        prefix=".task-", dir=data[0].points.parent.resolve()
    ) as folder:
        answer_file, abundance_file = Path(folder, "answer.npz"), Path(folder, "abundance.npy")
        if abundance is not None:
            np.save(abundance_file, abundance)
        if job.further.get("standardize") and not program.library:
            points = [Path(folder, "standardized.npy")]
            np.save(points[0], as_stored(as_measured(data[0].dataset, job.further).values))
        task = Task(
            job=job,
            names=[each.name for each in data],
            points=[str(path) for path in points],
            abundance=None if abundance is None else str(abundance_file),
            threads=launch.threads,
            checkpoint=str(checkpoint.resolve()) if checkpoint else None,
            answer=str(answer_file),
            memory=memory,
            coordinates=[coordinate_names(each.dataset) for each in data],
        )
        try:
            answer = program.answer(task, launch, program.command)
        except NoAnswerError as failure:
            if failure.error is None:
                raise
            raise NoAnswerError(
                failure.status, reason(failure.error, data), failure.error
            ) from None
    if program.library:
        answer.facts["warnings"] = [
            warning(data, *each) for each in [*((0, said) for said in caught), *answer.warnings]
        ]
    return answer


def _hardware() -> str:
    import psutil

    memory = psutil.virtual_memory().total / 1e9
    return f"{processor()}, {psutil.cpu_count()} CPUs, {memory:.0f} GB, {platform.system()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--job", type=lambda text: Job.from_record(json.loads(text)), required=True)
    parser.add_argument("--points", type=Path, nargs="+", required=True)
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--memory", type=int, help="bytes for the caches of each rank")
    parser.add_argument("--table", type=Path, required=True)
    parser.add_argument("--trace", type=Path)
    parser.add_argument("--checkpoints", type=Path, help="a folder of this job's own")
    parser.add_argument("--launcher", default=ON_HOST.launcher, help="takes -n RANKS COMMAND")
    parser.add_argument("--image", type=Path, nargs="?")
    parser.add_argument("--digest", type=Path, nargs="?")
    parser.add_argument("--executable", type=Path, nargs="?")
    parser.add_argument("--retries-left", type=int, default=0)
    arguments = vars(parser.parse_args())
    site = Site(**{field.name: arguments.pop(field.name) for field in fields(Site)})
    # As an exception, the signal ends the worker too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    exit_quickly()
    run_job(**arguments, site=site)


if __name__ == "__main__":
    main()

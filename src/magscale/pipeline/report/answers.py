"""A stored job as its question shows it: a figure, and perhaps some rows."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from magscale.frontend.alignment import aligned
from magscale.frontend.answer import Answer
from magscale.frontend.question import Question
from magscale.frontend.result import Result
from magscale.io import read_result
from magscale.pipeline.report.charts import Chart
from magscale.pipeline.report.outcome import StoredJob
from magscale.pipeline.run.datasets import load_dataset
from magscale.pipeline.run.stored_data import as_measured
from magscale.present.style import panels


def load_result(jobs: Sequence[StoredJob]) -> Result:
    """The first job's answer. Its parts are the searches of all the jobs, if they made any."""
    question, (table, origin) = jobs[0].question, read_result(jobs[0].row["file"])
    options, roles = origin.options, question.roles(len(jobs[0].points))
    datasets = [load_dataset(Path(points))[0] for points in jobs[0].points]
    datasets = aligned(datasets, **question.alignment(datasets))
    measured = [
        dataset if role == "counts" else as_measured(dataset, options, datasets[0])
        for dataset, role in zip(datasets, roles, strict=True)
    ]
    subject = question.subject(len(datasets))
    answer = Answer.stored(dict(origin.summary), table, question.table_shape, datasets[subject])
    searches = tuple(_search(job) for job in jobs if "trace_file" in job.row)
    standardized = bool(options.get("standardize"))
    answer = replace(answer, parts=searches)
    return Result(answer, measured, subject, options["arguments"], options["metric"], standardized)


def chart_of(question: Question, result: Result, name: str) -> Chart:
    figure, (axes,) = panels(1, question.panels)
    return Chart.of(figure, name, question.figure(result, list(axes)))


def _search(job: StoredJob) -> Answer:
    trace = read_result(job.row["trace_file"])[0]
    return Answer(job.row, trace={name: trace[name].to_numpy() for name in trace.column_names})

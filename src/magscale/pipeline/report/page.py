"""The self-contained HTML report."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from magscale.io import FORMAT_VERSION, atomic_write, read_result
from magscale.pipeline.datasets import load_dataset
from magscale.pipeline.report.answers import (
    DRAWINGS,
    Stored,
    comparison_chart,
    cutoff_chart,
    load_answer,
    question_chart,
)
from magscale.pipeline.report.charts import Chart
from magscale.pipeline.report.outcome import Outcome, Row, answered, check_failed
from magscale.pipeline.report.summary import tally, troubles

HEAVIEST_LISTED = 5
LABELS_LISTED = 4


@dataclass(frozen=True)
class Section:
    """One data set's part of the page. `heaviest` has a row of the input for each entry."""

    anchor: str
    about: Mapping[str, Any]
    inputs: Mapping[str, str]
    cutoff: Row | None
    charts: list[Chart]
    heaviest: list[list[Any]]
    label_names: list[str]


def write_report(outcome: Outcome, benchmarks: list[Chart], page: Path, figures: Path) -> None:
    """Write `page`, and each of its figures into the folder `figures`."""
    sections = [_section(points, jobs) for points, jobs in outcome.datasets.items()]
    comparison = _comparison(outcome)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("magscale.pipeline.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _number
    environment.tests["failing_its_check"] = check_failed
    html = environment.get_template("page.html.j2").render(
        outcome=outcome,
        tally=tally(outcome),
        troubles=troubles(outcome),
        anchors={section.about["dataset"]: section.anchor for section in sections},
        benchmarks=benchmarks,
        comparison=comparison,
        sections=sections,
        settings=json.dumps(outcome.settings, indent=2, ensure_ascii=False),
        format_version=FORMAT_VERSION,
    )
    charts = [*benchmarks, *(chart for section in sections for chart in section.charts)]
    figures.mkdir(parents=True, exist_ok=True)
    for chart in [*charts, comparison["chart"]] if comparison else charts:
        with atomic_write(figures / f"{chart.name}.png") as stream:
            stream.write(chart.png)
    with atomic_write(page) as stream:
        stream.write(html.encode(errors="replace"))


def _number(value: float | None, form: str) -> str:
    if value is None:
        return ""
    return format(value, form) if value else "0"


def _section(points: Path, jobs: list[Row]) -> Section:
    dataset, origin = load_dataset(points)
    folder = points.parent.name
    cutoffs = [job for job in answered(jobs) if job["question"] == "cutoff"]
    label_names = list(dataset.labels)[:LABELS_LISTED]
    charts, heaviest = [], []
    if cutoffs:
        first = load_answer(cutoffs[0], dataset)
        charts.append(cutoff_chart(cutoffs, first, folder))
        heaviest = _heaviest(first, label_names) if "gaussian" not in origin.options else []
    charts += [
        question_chart(job["question"], load_answer(job, dataset), folder)
        for job in answered(jobs)
        if job["question"] in DRAWINGS
    ]
    return Section(
        anchor=f"data-{folder}",
        about=origin.summary,
        inputs=origin.inputs,
        cutoff=cutoffs[0] if cutoffs else None,
        charts=charts,
        heaviest=heaviest,
        label_names=label_names,
    )


def _heaviest(answer: Stored, label_names: list[str]) -> list[list[Any]]:
    weights = answer.column("weight")
    rows = np.argsort(-weights, kind="stable")[:HEAVIEST_LISTED]
    rows = rows[weights[rows] > 1e-9]  # neither dropped rows nor zeros with a rounding error
    labels = answer.dataset.labels
    return [
        [row + 1, weights[row], *(labels[name][row].as_py() for name in label_names)]
        for row in rows.tolist()
    ]


def _comparison(outcome: Outcome) -> dict[str, Any] | None:
    for job in answered(outcome.questions):
        if job["question"] == "compare":
            table, provenance = read_result(job["file"])
            return {"chart": comparison_chart(table), **provenance.summary}
    return None

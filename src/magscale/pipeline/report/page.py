"""The self-contained HTML report."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape

from magscale.arrays import Floats, Indices
from magscale.io import FORMAT_VERSION, atomic_write, read_provenance
from magscale.pipeline.report.answers import (
    DRAWINGS,
    Stored,
    comparison_chart,
    cutoff_chart,
    load_answer,
    question_chart,
)
from magscale.pipeline.report.charts import Chart
from magscale.pipeline.report.comparisons import OWN_CUTOFFS, comparisons, has_several_cutoffs
from magscale.pipeline.report.outcome import Outcome, Row, answered, check_failed
from magscale.pipeline.report.summary import advice, tally, troubles
from magscale.pipeline.run.datasets import load_dataset

GREATEST_LISTED, CHOSEN_LISTED = 5, 10
LABELS_LISTED = 4


@dataclass(frozen=True)
class Listing:
    """Some rows of the input. Each entry has the row's number, its `value` and its labels."""

    caption: str
    value: str
    entries: list[list[Any]]


@dataclass(frozen=True)
class Section:
    """One data set's part of the page. `listings` go by the name of the chart that they follow."""

    anchor: str
    about: Mapping[str, Any]
    inputs: Mapping[str, str]
    cutoff: Row | None
    standardized: bool
    charts: list[Chart]
    listings: dict[str, Listing]
    label_names: list[str]


def write_report(outcome: Outcome, benchmarks: list[Chart], page: Path, figures: Path) -> None:
    """Write `page`, and each of its figures into the folder `figures`."""
    by_points = {
        points: _section(points, jobs)
        for points, jobs in outcome.datasets.items()
        if not _holds_counts(points, jobs[0])
    }
    sections = list(by_points.values())
    compared, not_compared = comparisons(outcome)
    curves = [
        comparison_chart(each, f"comparison-{number}" if number > 1 else "comparison")
        for number, each in enumerate(compared, 1)
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("magscale.pipeline.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _number
    environment.filters["with_code"] = _with_code
    environment.tests["failing_its_check"] = check_failed
    html = environment.get_template("page.html.j2").render(
        outcome=outcome,
        tally=tally(outcome),
        troubles=troubles(outcome),
        anchors=_anchors(outcome, by_points),
        benchmarks=benchmarks,
        comparisons=list(zip(compared, curves, strict=True)),
        not_compared=not_compared,
        own_cutoffs=OWN_CUTOFFS if has_several_cutoffs(outcome) else None,
        advice=advice(outcome),
        sections=sections,
        settings=json.dumps(outcome.settings, indent=2, ensure_ascii=False),
        format_version=FORMAT_VERSION,
    )
    charts = [*curves, *benchmarks, *(chart for section in sections for chart in section.charts)]
    figures.mkdir(parents=True, exist_ok=True)
    for chart in charts:
        with atomic_write(figures / f"{chart.name}.png") as stream:
            stream.write(chart.png)
    with atomic_write(page) as stream:
        stream.write(html.encode(errors="replace"))


def _anchors(outcome: Outcome, by_points: dict[Path, Section]) -> dict[str, str]:
    """For each job's `dataset`, the section that has its figure."""
    return {
        job["dataset"]: by_points[_described(job)].anchor
        for job in outcome.jobs
        if job["question"] != "compare"
    }


def _number(value: float | None, form: str) -> str:
    if value is None:
        return ""
    return format(value, form) if value else "0"


def _with_code(message: str) -> Markup:
    """A message as HTML, in which the keys between backticks are set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))


def _section(points: Path, jobs: list[Row]) -> Section:
    dataset, origin = load_dataset(points)
    folder = points.parent.name
    cutoffs = [job for job in answered(jobs) if job["question"] == "cutoff"]
    label_names = list(dataset.labels)[:LABELS_LISTED]
    charts, listings = [], {}
    if cutoffs:
        first = load_answer(cutoffs[0], dataset)
        charts.append(cutoff_chart(cutoffs, first, folder))
        if "gaussian" not in origin.options:
            listings[charts[-1].name] = _heaviest(first, label_names)
    for job in answered(jobs):
        question = job["question"]
        if question in DRAWINGS and _described(job) == points:
            answer = load_answer(job, dataset)
            charts.append(question_chart(question, answer, folder))
            if question in _LISTINGS:
                listings[charts[-1].name] = _LISTINGS[question](answer, label_names)
    return Section(
        anchor=f"data-{folder}",
        about=origin.summary,
        inputs=origin.inputs,
        cutoff=cutoffs[0] if cutoffs else None,
        standardized=any(_is_standardized(job) for job in jobs if job["question"] != "compare"),
        charts=charts,
        listings=listings,
        label_names=label_names,
    )


def _is_standardized(job: Row) -> bool:
    return bool(read_provenance(job["file"]).options.get("standardize"))


def _described(job: Row) -> Path:
    """The data set that a job's answer is about: its last, unless that one holds counts."""
    files = read_provenance(job["file"]).summary["points_files"]
    return Path(files[0 if job["question"] == "diversity" else -1])


def _holds_counts(points: Path, job: Row) -> bool:
    return job["question"] == "diversity" and points != _described(job)


def _heaviest(answer: Stored, label_names: list[str]) -> Listing:
    weights = answer.column("weight")
    rows = np.argsort(-weights, kind="stable")[:GREATEST_LISTED]
    rows = rows[weights[rows] > 1e-9]  # neither dropped rows nor zeros with a rounding error
    caption = "The greatest weights at the cutoff, which mark the boundary and outliers."
    return Listing(caption, "weight", _entries(answer, rows, weights[rows], label_names))


def _most_novel(answer: Stored, label_names: list[str]) -> Listing:
    scores = answer.column("novelty")
    rows = np.argsort(-scores, kind="stable")[:GREATEST_LISTED]
    rows = rows[answer.dataset.kept[rows]]
    entries = _entries(answer, rows, scores[rows], label_names)
    caption = "The most novel points."
    if (far := answer.facts["out_of_reach"]) > 1:
        caption += f" {far:,} score 1, and only a smaller scale would rank them."
    return Listing(caption, "novelty", entries)


def _chosen(answer: Stored, label_names: list[str]) -> Listing:
    rows, weights = answer.table["row"].to_numpy()[:CHOSEN_LISTED], answer.column("weight")
    caption = "The subset." if len(rows) == len(weights) else f"The subset's first {len(rows)}."
    return Listing(caption, "weight", _entries(answer, rows, weights[: len(rows)], label_names))


_LISTINGS = {"novelty": _most_novel, "select": _chosen}


def _entries(
    answer: Stored, rows: Indices, values: Floats, label_names: list[str]
) -> list[list[Any]]:
    labels = answer.dataset.labels
    return [
        [row, value, *(labels[name][row].as_py() for name in label_names)]
        for row, value in zip(rows.tolist(), values.tolist(), strict=True)
    ]

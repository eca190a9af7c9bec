"""The self-contained HTML report."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from magscale.frontend.question import Question
from magscale.frontend.result import Listing
from magscale.io import CREATOR, FORMAT_VERSION, atomic_write, read_provenance
from magscale.pipeline.report.answers import chart_of, load_result
from magscale.pipeline.report.charts import Chart
from magscale.pipeline.report.comparisons import OWN_CUTOFFS, comparisons, has_several_cutoffs
from magscale.pipeline.report.outcome import Outcome, Row, StoredJob, check_failed
from magscale.pipeline.report.summary import advice, tally, troubles
from magscale.questions import COMPARE, CUTOFF

ROWS_LISTED = 10


@dataclass(frozen=True)
class Shown:
    """A question's figure, and perhaps its listing with the first `entries` of that."""

    chart: Chart
    listing: Listing | None
    entries: list[dict[str, Any]]


@dataclass(frozen=True)
class Section:
    """One data set's part of the page."""

    anchor: str
    about: Mapping[str, Any]
    inputs: Mapping[str, str]
    cutoff: Row | None
    standardized: bool
    answers: list[Shown]


def write_report(outcome: Outcome, benchmarks: list[Chart], page: Path, figures: Path) -> None:
    """Write `page`, and each of its figures into the folder `figures`."""
    by_points = {points: _section(points, jobs) for points, jobs in outcome.datasets.items()}
    sections = list(by_points.values())
    compared, not_compared = comparisons(outcome)
    curves = [
        chart_of(COMPARE, each.result, f"comparison-{number}" if number > 1 else "comparison")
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
        creator=CREATOR,
    )
    charts = [*curves, *benchmarks, *(each.chart for part in sections for each in part.answers)]
    figures.mkdir(parents=True, exist_ok=True)
    for chart in charts:
        with atomic_write(figures / f"{chart.name}.png") as stream:
            stream.write(chart.png)
    with atomic_write(page) as stream:
        stream.write(html.encode(errors="replace"))


def _anchors(outcome: Outcome, by_points: dict[Path, Section]) -> dict[str, str]:
    """For each job's `dataset`, the section that has its figure."""
    return {
        job.row["dataset"]: by_points[_subject(job)].anchor
        for job in outcome.jobs
        if job.question is not COMPARE
    }


def _number(value: float | None, form: str) -> str:
    if value is None:
        return ""
    return format(value, form) if value else "0"


def _with_code(message: str) -> Markup:
    """A message as HTML, in which the keys between backticks are set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))


def _section(points: Path, jobs: list[StoredJob]) -> Section:
    origin, folder = read_provenance(points), points.parent.name
    jobs = [job for job in jobs if job.question is not COMPARE]
    answered: dict[Question, list[StoredJob]] = {}
    for job in jobs:
        if job.is_answered and _subject(job) == points:
            answered.setdefault(job.question, []).append(job)
    answers = []
    for question, own in answered.items():
        result = load_result(own)
        # Nobody looks up the rows of random points.
        listing = None if "gaussian" in origin.options else question.listing(result)
        entries = listing.entries(result.datasets[result.subject], ROWS_LISTED) if listing else []
        chart = chart_of(question, result, f"{folder}-{question.key}")
        answers.append(Shown(chart, listing, entries))
    return Section(
        anchor=f"data-{folder}",
        about=origin.summary,
        inputs=origin.inputs,
        cutoff=answered[CUTOFF][0].row if CUTOFF in answered else None,
        standardized=any(job.origin.options.get("standardize") for job in jobs),
        answers=answers,
    )


def _subject(job: StoredJob) -> Path:
    return job.points[job.question.subject(len(job.points))]

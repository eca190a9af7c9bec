"""Gather what each job stored into tables with a row for each job."""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from magscale.io import Provenance, read_provenance, read_result, write_result
from magscale.pipeline.check.cutoffs import CHECK_COLUMNS
from magscale.pipeline.run.strumpack import OWN_NUMBERS

TEXT, COUNT, NUMBER = pa.string(), pa.int64(), pa.float64()
_OUTCOME = {"n": COUNT, "dimension": COUNT, "status": TEXT, "reason": TEXT}
_WARNINGS = {"warnings": pa.list_(TEXT)}
_BUDGET = {"memory_budget_mb": NUMBER}
_COST = {"seconds": NUMBER, "peak_memory_mb": NUMBER, "cpu_percent": NUMBER, "threads": COUNT}
_SETTING = {"metric": TEXT, "tol": NUMBER, "hardware": TEXT, "versions": TEXT, "image_digest": TEXT}

METRICS = pa.schema(
    {
        "dataset": TEXT,
        "solver": TEXT,
        **_OUTCOME,
        "scale": NUMBER,
        "magnitude": NUMBER,
        "min_weight": NUMBER,
        "residual": NUMBER,
        **_COST,
        "first_seconds": NUMBER,
        "evaluations": COUNT,
        "resumed": pa.bool_(),
        **{column.name: column.type for column in CHECK_COLUMNS},
        "distinct": COUNT,
        "covariance": TEXT,
        "seed": COUNT,
        "method": TEXT,
        "ranks": COUNT,
        "device": TEXT,
        "hss_rank": COUNT,
        **dict.fromkeys(OWN_NUMBERS, NUMBER),
        **_SETTING,
        "file": TEXT,
        "trace_file": TEXT,
        **_WARNINGS,
        **_BUDGET,
    }
)
QUESTIONS = pa.schema(
    {
        "dataset": TEXT,
        "question": TEXT,
        **_OUTCOME,
        **_COST,
        **_SETTING,
        "file": TEXT,
        **_WARNINGS,
        **_BUDGET,
    }
)


def gather_metrics(
    weights: list[Path],
    traces: list[Path],
    checks: list[Path],
    settings: Mapping[str, Any],
    output: Path,
) -> None:
    """A row for each cutoff job, with its check. The run's settings go into the provenance."""
    verdicts: dict[tuple[str, str], dict[str, Any]] = {}
    for path in checks:
        table, check = read_result(path)
        verdicts |= {(check.summary["dataset"], row["solver"]): row for row in table.to_pylist()}
    rows, inputs = _job_rows(weights)
    for row, trace in zip(rows, traces, strict=True):
        gaussian = read_provenance(row["points_files"][0]).options.get("gaussian", {})
        row |= gaussian | verdicts.get((row["dataset"], row["solver"]), {})
        row["trace_file"] = str(trace)
    table = pa.Table.from_pylist(rows, METRICS)
    write_result(output, table, Provenance("metrics", inputs, settings))


def gather_questions(answers: list[Path], settings: Mapping[str, Any], output: Path) -> None:
    """A row for each job that is not a cutoff search."""
    rows, inputs = _job_rows(answers)
    table = pa.Table.from_pylist(rows, QUESTIONS)
    write_result(output, table, Provenance("questions", inputs, settings))


def keep_if_unchanged(draft: Path, published: Path) -> None:
    """Make `draft` a copy of `published` if only the release that wrote them differs.

    Other bytes would count as a new run, which replaces the one in `previous`.
    """
    if published.is_file():
        (new, origin), (old, old_origin) = read_result(draft), read_result(published)
        same_rows = repr(new.to_pylist()) == repr(old.to_pylist())  # NaN equals nothing
        if same_rows and origin == replace(old_origin, magscale_version=origin.magscale_version):
            shutil.copyfile(published, draft)


def _job_rows(files: list[Path]) -> tuple[list[dict[str, Any]], dict[str, str]]:
    rows = []
    inputs: dict[str, str] = {}
    for path in files:
        job = read_provenance(path)
        rows.append({**job.options, **job.summary, "file": str(path)})
        inputs.update(job.inputs)
    return rows, inputs

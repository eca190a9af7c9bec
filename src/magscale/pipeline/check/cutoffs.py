"""Judge every solver's cutoff of one data set: its true residual, and how it fits a reference."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from magscale.arrays import Floats
from magscale.geometry import build_space
from magscale.io import Provenance, read_result, write_result
from magscale.pipeline.check.residuals import Claim, true_residuals
from magscale.pipeline.run.datasets import load_dataset
from magscale.pipeline.run.stored_data import as_measured

Merging = tuple[float | None, int]  # the option `merge`, and how many points a solver kept
PREFERRED_REFERENCES = ("scipy", "scipy-bisection", "dense")
CHECK_COLUMNS = pa.schema(
    {
        "true_residual": pa.float64(),
        "checked_rows": pa.int64(),
        "reference": pa.string(),
        "scale_difference": pa.float64(),
        "weight_difference": pa.float64(),
        "kendall_tau": pa.float64(),
    }
)


def check_cutoffs(points: Path, weight_files: list[Path], output: Path) -> None:
    """Write a row for each solver that answered. The reference is not compared with itself."""
    dataset, origin = load_dataset(points)
    answers: dict[str, Claim] = {}
    mergings: dict[str, Merging] = {}
    for path in weight_files:
        table, job = read_result(path)
        metric, options = job.options["metric"], job.options
        if job.summary["status"] == "ok":
            weights = table["weight"].to_numpy()[dataset.kept]
            answers[job.options["solver"]] = job.summary["scale"], weights
            distinct = job.summary.get("distinct") or len(weights)
            mergings[job.options["solver"]] = job.options.get("merge"), distinct

    rows = []
    if answers:
        residuals, count = _residuals(
            as_measured(dataset, options).values, metric, answers, mergings
        )
        reference = next(name for name in (*PREFERRED_REFERENCES, *answers) if name in answers)
        for solver, answer in answers.items():
            row = {"solver": solver, "true_residual": residuals[solver], "checked_rows": count}
            if solver != reference:
                row |= {"reference": reference, **_differences(answer, answers[reference])}
            rows.append(row)
    table = pa.Table.from_pylist(rows, CHECK_COLUMNS.insert(0, pa.field("solver", pa.string())))
    summary = {"dataset": origin.summary["dataset"]}
    write_result(output, table, Provenance("check", origin.inputs, {"metric": metric}, summary))


def _residuals(
    data: Floats | csr_array, metric: str, answers: dict[str, Claim], mergings: dict[str, Merging]
) -> tuple[dict[str, float], int]:
    """Each answer's residual in the space that it was proven for, and the rows checked."""
    residuals: dict[str, float] = {}
    for merge, distinct in set(mergings.values()):
        solvers = [solver for solver in answers if mergings[solver] == (merge, distinct)]
        groups = None
        if distinct < len(answers[solvers[0]][1]):
            space = build_space(data, metric, merge)
            # A solver with another count merged identical rows alone, which need no groups.
            groups = space.point_of_row if space.n == distinct else None
        found, count = true_residuals(data, metric, [answers[name] for name in solvers], groups)
        residuals.update(zip(solvers, found, strict=True))
    return residuals, count


def _differences(answer: Claim, reference: Claim) -> dict[str, Any]:
    from scipy.stats import kendalltau

    (scale, weights), (true_scale, true_weights) = answer, reference
    ranked = np.ptp(weights) > 0 and np.ptp(true_weights) > 0
    return {
        "scale_difference": abs(scale - true_scale) / (true_scale or 1),
        "weight_difference": np.abs(weights - true_weights).max(),
        "kendall_tau": kendalltau(weights, true_weights).statistic if ranked else None,
    }

"""`magscale magnitude`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

import magscale
from magscale.api.arguments import DEFAULT_STEPS, as_steps
from magscale.api.options import as_scale
from magscale.arrays import Floats
from magscale.cli.flags import Output, Shared, number_list
from magscale.cli.readable import align, describe_input, describe_solve
from magscale.errors import InputError

if TYPE_CHECKING:
    from magscale.cli.invocation import Invocation, Report
    from magscale.io import Dataset


def magnitude(
    shared: Shared,
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="One file, or several to compare. - is stdin."),
    ],
    scale: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Such as 0.5,1,2. By default, 0 to convergence."),
    ] = None,
    steps: Annotated[
        int, typer.Option(metavar="N", help="The number of scales, if --scale gives none.")
    ] = DEFAULT_STEPS,
    spread: Annotated[bool, typer.Option("--spread", help="Add the spread at each scale.")] = False,
    output: Output = None,
    curve: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Save a row for each file and scale.")
    ] = None,
) -> None:
    """Find the magnitude function, its area and dimension, and the differences between files."""
    from magscale.cli.invocation import Invocation

    scales, steps = number_list(scale, "--scale", as_scale), as_steps(steps)
    if len(files) > 1 and output is not None:
        raise InputError("-o saves the weights of one file. Save a comparison with --curve.")
    if len(set(files)) < len(files):
        raise InputError("a file is named twice. Name each once.")
    invocation = Invocation("magnitude", shared, files, {"weights": output, "curve": curve})
    if len(files) == 1:
        function = invocation.ask(
            magscale.magnitude_function, scales, steps=steps, weights=bool(output)
        )
        reports = [_report(invocation, invocation.datasets[0], function, spread)]
        report, summary = reports[0], _describe_one(reports[0])
    else:
        named = {dataset.name: dataset.values for dataset in invocation.datasets}
        comparison = magscale.compare(named, scales, steps=steps, **shared.library_keywords())
        pairs = zip(invocation.datasets, comparison.functions, strict=True)
        reports = [_report(invocation, dataset, function, spread) for dataset, function in pairs]
        report = {
            "command": "magnitude",
            "scales": comparison.scales,
            "differences": comparison.differences(),
            "residual": max(entry["residual"] for entry in reports),
            "seconds": sum(entry["seconds"] for entry in reports),
            "datasets": reports,
            "version": magscale.__version__,
        }
        summary = _describe_several(report)
    tables = {
        "weights": lambda: invocation.datasets[0].result_table(_weight_columns(function)),
        "curve": lambda: _curve(reports),
    }
    invocation.finish(report, summary, tables, scale=scales, steps=steps, spread=spread)


def _report(
    invocation: "Invocation", dataset: "Dataset", function: magscale.MagnitudeFunction, spread: bool
) -> "Report":
    middles, slopes = function.dimension_profile()
    answer: dict[str, Any] = {}
    if len(function.scales) == 1:
        answer = {"scale": function.scales[0], "magnitude": function.magnitudes[0]}
    answer |= {
        "residual": function.residuals.max(),
        "convergence_scale": function.convergence_scale,
        "area": function.area(),
        "magnitude_dimension": function.dimension() if np.isfinite(slopes).any() else None,
        "scales": function.scales,
        "magnitudes": function.magnitudes,
        "residuals": function.residuals,
        "dimension_profile": {"scales": middles, "slopes": slopes},
    }
    if spread:
        answer["spreads"] = invocation.ask(magscale.spread, function.scales, dataset=dataset)
    return invocation.report(dataset, function.stats, answer)


def _weight_columns(function: magscale.MagnitudeFunction) -> dict[str, Floats]:
    weights = function.weights
    assert weights is not None
    each = {f"weight_{at}": row for at, row in enumerate(weights)} if len(weights) > 1 else {}
    return {"weight": weights[-1], **each}


def _curve(reports: list["Report"]) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "dataset": [report["input"] for report in reports for _ in report["scales"]]
    }
    for name in "scale", "magnitude", "residual", "spread":
        if f"{name}s" in reports[0]:
            columns[name] = np.concatenate([report[f"{name}s"] for report in reports])
    return columns


def _facts(report: "Report") -> str:
    facts = {
        "convergence scale": report["convergence_scale"],
        "area": report["area"] if len(report["scales"]) > 1 else None,
        "magnitude dimension": report["magnitude_dimension"],
        "residual": f"{report['residual']:.1e}",
    }
    known = [(name, value) for name, value in facts.items() if value is not None]
    return align([*describe_input(report), *known, describe_solve(report)])


def _describe_one(report: "Report") -> str:
    names = [name for name in ("scale", "magnitude", "spread") if f"{name}s" in report]
    table = zip(*(report[f"{name}s"] for name in names), strict=True)
    return f"{align([names, *table])}\n\n{_facts(report)}"


def _describe_several(report: "Report") -> str:
    datasets = report["datasets"]
    names = [dataset["input"] for dataset in datasets]
    parts = []
    for title, key in ("magnitude at", "magnitudes"), ("spread at", "spreads"):
        if key in datasets[0]:
            table = zip(report["scales"], *(dataset[key] for dataset in datasets), strict=True)
            parts.append(align([[title, *names], *table]))
    parts += map(_facts, datasets)
    differences = [[name, *row] for name, row in zip(names, report["differences"], strict=True)]
    return "\n\n".join([*parts, align([["MagDiff", *names], *differences])])

"""`magscale magnitude`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import magscale
from magscale.api.arguments import DEFAULT_STEPS, as_steps
from magscale.api.options import as_scale
from magscale.cli.flags import Flags, Output, number_list
from magscale.cli.readable import align, describe_input, describe_solve
from magscale.errors import InputError
from magscale.frontend.answer import Answer, stacked_curves

if TYPE_CHECKING:
    from magscale.cli.invocation import Invocation, Report


def magnitude(
    flags: Flags,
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
    invocation = Invocation("magnitude", flags, files, {"weights": output, "curve": curve})
    asked = {"scales": scales, "steps": steps, "with_spread": spread}
    if len(files) == 1:
        answer = invocation.ask("magnitude_function", **asked, weights=bool(output))
        report = invocation.report(answer)
        summary = _describe_one(report)
    else:
        answer = invocation.ask("compare", **asked)
        report = _report_several(invocation, answer)
        summary = _describe_several(report)
    names = [dataset.name for dataset in invocation.datasets]
    tables = {
        "weights": lambda: answer.table(invocation.datasets[0]),
        "curve": lambda: stacked_curves(names, answer.parts or [answer]),
    }
    invocation.finish(report, summary, tables, scale=scales, steps=steps, spread=spread)


def _report_several(invocation: "Invocation", answer: Answer) -> "Report":
    reports = [invocation.report(part, index) for index, part in enumerate(answer.parts)]
    return {
        "command": "magnitude",
        "scales": reports[0]["scales"],
        "differences": answer.facts["differences"],
        "residual": max(report["residual"] for report in reports),
        "seconds": sum(report["seconds"] for report in reports),
        "datasets": reports,
        "version": magscale.__version__,
    }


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

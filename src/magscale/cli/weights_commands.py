"""`magscale cutoff` and `magscale weighting`."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import magscale
from magscale.api.options import as_scale
from magscale.cli.flags import File, Output, Shared
from magscale.cli.readable import align, describe_input, describe_solve

if TYPE_CHECKING:
    from magscale.cli.invocation import Invocation


def cutoff(
    shared: Shared,
    file: File,
    output: Output = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Save a row for each step of the search.")
    ] = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Keep the search's state here, and resume from it."),
    ] = None,
) -> None:
    """Find the least scale from which no weight is negative, and the weights there."""
    from magscale.cli.invocation import Invocation  # loads Arrow, which --help has no need of

    invocation = Invocation(
        "cutoff", shared, [file], {"weights": output, "trace": trace}, checkpoint=checkpoint
    )
    _finish(invocation, invocation.ask(magscale.cutoff, checkpoint=checkpoint))


def weighting(
    shared: Shared,
    file: File,
    scale: Annotated[float, typer.Option(metavar="T", help="The scale, 0 or more.")],
    output: Output = None,
) -> None:
    """Find the weights and the magnitude at one scale."""
    from magscale.cli.invocation import Invocation

    scale = as_scale(scale, "--scale")
    invocation = Invocation("weighting", shared, [file], {"weights": output})
    _finish(invocation, invocation.ask(magscale.weighting, scale), scale=scale)


def _finish(invocation: "Invocation", result: magscale.Weighting, **asked: float) -> None:
    dataset = invocation.datasets[0]
    answer = {
        "scale": result.scale,
        "magnitude": result.magnitude,
        "min_weight": float(result.weights.min()),
        "residual": result.residual,
    }
    report = invocation.report(dataset, result.stats, answer)
    scale: tuple[str, object] = ("scale" if asked else "cutoff", result.scale)
    if not asked and result.scale == 0:
        scale = ("cutoff", "0: no weight is negative at any scale")
    rows = [
        *describe_input(report),
        scale,
        ("magnitude", result.magnitude),
        ("weights", f"{result.weights.min():.4g} to {result.weights.max():.4g}"),
        ("residual", f"{result.residual:.1e}"),
        describe_solve(report),
    ]
    tables = {
        "weights": lambda: dataset.result_table({"weight": result.weights}),
        "trace": lambda: {
            field.name: [getattr(step, field.name) for step in result.stats.trace]
            for field in fields(magscale.Step)
        },
    }
    invocation.finish(report, align(rows), tables, **asked)

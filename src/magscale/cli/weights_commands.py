"""`magscale cutoff` and `magscale weighting`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from magscale.api.options import as_scale
from magscale.cli.figures import draw_by_row
from magscale.cli.flags import File, Flags, Output, Plot
from magscale.cli.readable import align, describe_input, describe_rows, describe_solve, paragraph
from magscale.frontend.answer import Answer

if TYPE_CHECKING:
    from magscale.cli.run import CommandRun

HEAVIEST = "The heaviest rows, which lie on the boundary or apart from the rest:"
NOT_COMPARABLE = (
    "This magnitude does not compare across data sets, because each has its own cutoff. To learn "
    "which is more diverse, `magscale magnitude A B` measures them at the same scales."
)


def cutoff(
    flags: Flags,
    file: File,
    output: Output = None,
    plot: Plot = None,
    trace: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Save a table of the scales that the search tried."),
    ] = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="Save the search's state in this file, and resume if it exists."
        ),
    ] = None,
) -> None:
    """Find the rows on the boundary and the outliers, at a scale that the data chooses.

    That scale, the cutoff, is the least one from which no weight is negative.
    """
    from magscale.cli.run import CommandRun  # loads Arrow, which --help has no need of

    outputs = {"weights": output, "trace": trace, "plot": plot}
    invocation = CommandRun("cutoff", flags, [file], outputs, checkpoint=checkpoint)
    _finish(invocation, invocation.ask("cutoff", checkpoint=checkpoint))


def weighting(
    flags: Flags,
    file: File,
    scale: Annotated[
        float,
        typer.Option(
            metavar="T", help="The scale, 0 or more. Points closer than about 1/T blur into one."
        ),
    ],
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Find the weight of each row, and the magnitude, at a scale that you choose."""
    from magscale.cli.run import CommandRun

    scale = as_scale(scale, "--scale")
    invocation = CommandRun("weighting", flags, [file], {"weights": output, "plot": plot})
    _finish(invocation, invocation.ask("weighting", scale=scale), scale=scale)


def _finish(invocation: "CommandRun", answer: Answer, **asked: float) -> None:
    report, weights = invocation.report(answer), answer.by_point["weight"]
    report["heaviest"] = invocation.heaviest_rows(weight=weights)
    scale: tuple[str, object] = ("scale" if asked else "cutoff", report["scale"])
    if not asked and report["scale"] == 0:
        scale = ("cutoff", "0: no weight is negative at any scale")
    rows = [
        *describe_input(report),
        scale,
        ("magnitude", report["magnitude"]),
        ("weights", f"{weights.min():.4g} to {weights.max():.4g}"),
        ("residual", f"{report['residual']:.1e}"),
        describe_solve(report),
    ]
    summary = align(rows) + paragraph(HEAVIEST) + f"\n{describe_rows(report['heaviest'], 'weight')}"
    if not asked:
        summary += paragraph(NOT_COMPARABLE) + invocation.advice_on_scale(report, "weighting")
    tables = {
        "weights": lambda: answer.table(invocation.datasets[0]),
        "trace": lambda: answer.trace,
        "plot": lambda ax: draw_by_row(ax, answer, invocation.datasets[0], "weight"),
    }
    invocation.finish(report, summary, tables, **asked)

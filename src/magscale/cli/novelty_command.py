"""`magscale novelty`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from magscale.api.options import as_scale
from magscale.cli.figures import draw_novelty
from magscale.cli.flags import Flags, Plot
from magscale.cli.readable import align, describe_input, describe_rows, describe_solve, paragraph
from magscale.errors import InputError

MOST_NOVEL_LISTED = 5


def novelty(
    flags: Flags,
    known: Annotated[
        str, typer.Argument(metavar="KNOWN", help="The file of the points seen so far.")
    ],
    new: Annotated[
        str,
        typer.Argument(metavar="NEW", help="The file of points to score, with the same columns."),
    ],
    scale: Annotated[
        float | None,
        typer.Option(
            metavar="T",
            help="The scale. A smaller one can rank points that lie further away. By default, the "
            "cutoff of KNOWN.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="OUT", help="Save the scores as .parquet, .csv or .npy."
        ),
    ] = None,
    plot: Plot = None,
) -> None:
    """Score each row of NEW, from about 0 among the points of KNOWN to 1 far from them."""
    from magscale.cli.run import CommandRun

    scale = None if scale is None else as_scale(scale, "--scale")
    if known == new == "-":
        raise InputError("only one of KNOWN and NEW can be standard input.")
    invocation = CommandRun("novelty", flags, [known], {"novelty": output, "plot": plot}, new=new)
    answer, scored = invocation.ask("novelty", scale=scale), invocation.datasets[1]
    scores = answer.by_point["novelty"]
    highest = np.argsort(-scores, kind="stable")[:MOST_NOVEL_LISTED]
    report = invocation.report(answer)
    report["new"] = invocation.input_report(1)
    report["most_novel"] = invocation.listed_rows(1, highest, novelty=scores[highest])
    rows = [
        *describe_input(report, "known"),
        *describe_input(report["new"], "new"),
        ("scale (the cutoff)" if scale is None else "scale", report["scale"]),
        ("magnitude", report["magnitude"]),
        ("novelty", f"{report['min_novelty']:.4g} to {report['max_novelty']:.4g}"),
        ("residual", f"{report['residual']:.1e}"),
        describe_solve(report),
    ]
    summary = align(rows) + paragraph(f"The most novel rows of {scored.name}:")
    summary += f"\n{describe_rows(report['most_novel'], 'novelty')}"
    if report["out_of_reach"] > 1:
        summary += paragraph(
            f"{report['out_of_reach']:,} rows score 1, and are too far away to be ranked at this "
            "scale. A smaller --scale reaches further."
        )
    summary += invocation.advice_on_scale(report, "novelty")
    tables = {
        "novelty": lambda: answer.table(scored),
        "plot": lambda ax: draw_novelty(ax, answer, invocation.datasets[0]),
    }
    invocation.finish(report, summary, tables, scale=scale)

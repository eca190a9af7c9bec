"""`magscale select`."""

from pathlib import Path
from typing import Annotated

import typer

from magscale.api.options import as_scale
from magscale.cli.figures import draw_subset
from magscale.cli.flags import File, Flags, Plot, number_list
from magscale.cli.readable import align, describe_input, describe_rows, describe_solve
from magscale.errors import InputError

ROWS_LISTED = 20


def select(
    flags: Flags,
    file: File,
    k: Annotated[
        int, typer.Option("-k", metavar="K", help="How many rows to choose, kept ones included.")
    ],
    scale: Annotated[
        float | None,
        typer.Option(
            metavar="T",
            help="The scale. A small one favours the boundary, and a large one an even spacing. "
            "By default it suits K and the data.",
        ),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Labels of rows that the subset must hold."),
    ] = None,
    keep_rows: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Such rows by number, from 0 and without the header."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="OUT", help="Save the choice as .parquet, .csv or .npy."
        ),
    ] = None,
    plot: Plot = None,
) -> None:
    """Choose K rows that are diverse together: a subset of large magnitude."""
    from magscale.cli.run import CommandRun

    if k < 1:
        raise InputError(f"-k must be 1 or more, not {k}.")
    asked = {
        "k": k,
        "scale": None if scale is None else as_scale(scale, "--scale"),
        "keep": keep or [],
        "keep_rows": [int(row) for row in number_list(keep_rows, "--keep-rows", _as_row) or ()],
    }
    invocation = CommandRun("select", flags, [file], {"select": output, "plot": plot})
    answer = invocation.ask("select", **asked)
    report = invocation.report(answer)
    report["chosen"] = invocation.listed_rows(
        0, answer.subset["row"], weight=answer.subset["weight"]
    )
    kept = f", of which {report['kept']:,} kept" if report["kept"] else ""
    rows = [
        *describe_input(report),
        ("chosen", f"{k:,}{kept}"),
        ("scale (the default)" if scale is None else "scale", report["scale"]),
        ("magnitude", report["magnitude"]),
        ("residual", f"{report['residual']:.1e}"),
        describe_solve(report),
    ]
    summary = f"{align(rows)}\n\n{describe_rows(report['chosen'][:ROWS_LISTED], 'weight')}"
    if k > ROWS_LISTED:
        summary += f"\nand {k - ROWS_LISTED:,} more, which -o and --json give"
    tables = {
        "select": lambda: answer.table(invocation.datasets[0]),
        "plot": lambda ax: draw_subset(ax, answer, invocation.datasets[0]),
    }
    invocation.finish(report, summary, tables, **asked)


def _as_row(number: float, flag: str) -> float:
    if not (number >= 0 and number.is_integer()):
        raise InputError(f"{flag} takes whole numbers from 0, not {number:g}.")
    return number

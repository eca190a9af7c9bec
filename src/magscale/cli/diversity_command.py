"""`magscale diversity`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from magscale.api.checks.arguments import as_order
from magscale.api.checks.counts import as_distribution
from magscale.api.options import as_scale
from magscale.cli.communities import of_communities
from magscale.cli.figures import draw_by_row, draw_profile
from magscale.cli.flags import File, Flags, Plot, number_list
from magscale.cli.readable import align, describe_input, describe_rows, describe_solve, paragraph
from magscale.errors import InputError

if TYPE_CHECKING:
    from magscale.cli.run import CommandRun

ONE_PIPE = (
    "a pipe cannot hold both the points and several columns of counts. Save it as a file, or give "
    "the counts with --counts."
)
NOT_COMPARABLE = (
    "This diversity does not compare across data sets, because each has its own cutoff. To compare "
    "them, give each the same --scale."
)


def diversity(
    flags: Flags,
    file: File,
    scale: Annotated[
        float | None,
        typer.Option(
            metavar="T",
            help="The scale, 0 or more. A distribution that you give needs one. For the maximum, "
            "the default is the cutoff.",
        ),
    ] = None,
    abundance: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="The column of FILE that counts how common each point is, or a column for each "
            "community, such as 'site*'.",
        ),
    ] = None,
    counts: Annotated[
        str | None,
        typer.Option(
            metavar="TABLE",
            help="A separate file of counts, with the points in its rows and the communities in "
            "its columns, or the other way round.",
        ),
    ] = None,
    uniform: Annotated[
        bool, typer.Option("--uniform", help="Treat every row as equally common.")
    ] = False,
    order: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="The orders q, such as 0,1,2,inf. The higher the order, the less rare points "
            "count. By default, 1.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="OUT",
            help="Save the distribution, or the communities' measures, as .parquet, .csv or .npy.",
        ),
    ] = None,
    plot: Plot = None,
) -> None:
    """Find the distribution of greatest diversity, or the diversity of one or more communities."""
    from magscale.cli.run import CommandRun
    from magscale.frontend.count_files import can_be_read_twice, found_several, names_several

    scale = None if scale is None else as_scale(scale, "--scale")
    orders = number_list(order, "--order", as_order)
    columns = [] if abundance is None else [abundance]
    given = uniform or bool(columns) or counts is not None
    if uniform and (columns or counts is not None):
        other = "--abundance" if columns else "--counts"
        raise InputError(f"{other} and --uniform each give a distribution. Choose one.")
    if orders and not given:
        raise InputError(
            "--order needs a distribution: give --abundance COLUMN, --counts TABLE or --uniform. "
            "The maximum is the same at every order."
        )
    if given and scale is None:
        raise InputError("the diversity of a given distribution needs --scale.")
    if counts is None and names_several(file, columns, flags.read_options()):
        counts = file
    if counts == file and not columns:
        raise InputError("--counts names FILE itself. Name its columns of counts with --abundance.")
    if counts == file and not can_be_read_twice(file):
        raise InputError(ONE_PIPE)
    outputs = {"weights" if counts is None else "communities": output, "plot": plot}
    try:
        invocation = CommandRun(
            "diversity", flags, [file], outputs, abundance=columns, counts=counts
        )
    except InputError as error:
        raise InputError(ONE_PIPE) if found_several(error) else error from None
    if not given or scale is None:
        _maximum(invocation, scale)
    elif counts is None:
        _of_distribution(invocation, scale, orders or [1.0])
    else:
        of_communities(invocation, scale, orders or [1.0])


def _maximum(invocation: "CommandRun", asked: float | None) -> None:
    answer = invocation.ask("max_diversity", scale=asked)
    report, dataset = invocation.report(answer), invocation.datasets[0]
    report["heaviest"] = invocation.heaviest_rows(probability=answer.by_point["probability"])
    rows = [
        *describe_input(report),
        ("scale (the cutoff)" if asked is None else "scale", report["scale"]),
        ("maximum diversity", report["diversity"]),
        *([] if report["scale"] else [("quadratic entropy", report["quadratic_entropy"])]),
        ("support", f"{report['support']:,} of {report['n']:,} rows"),
        ("gap", f"{report['gap']:.1e}"),
        describe_solve(report),
    ]
    tables = {
        "weights": lambda: dataset.result_table({"weight": answer.by_point["probability"]}),
        "plot": lambda ax: draw_by_row(ax, answer, dataset, "probability"),
    }
    summary = align(rows) + paragraph("The heaviest rows of the most diverse distribution:")
    summary += f"\n{describe_rows(report['heaviest'], 'probability')}"
    if asked is None:
        summary += paragraph(NOT_COMPARABLE) + invocation.advice_on_scale(report, "diversity")
    invocation.finish(report, summary, tables, scale=asked)


def _of_distribution(invocation: "CommandRun", scale: float, orders: list[float]) -> None:
    answer = invocation.ask("diversity", scale=scale, orders=orders)
    report, dataset = invocation.report(answer), invocation.datasets[0]
    column, values = dataset.options.abundance, report["diversities"]
    rows = [
        *describe_input(report),
        ("distribution", "uniform" if column is None else f"column {column}"),
        ("scale", scale),
        *((f"diversity of order {q:g}", value) for q, value in zip(orders, values, strict=True)),
    ]
    shares = as_distribution(dataset.abundance, report["n"])
    tables = {
        "weights": lambda: dataset.result_table({"weight": shares}),
        "plot": lambda ax: draw_profile(ax, answer),
    }
    invocation.finish(
        report, align(rows), tables, scale=scale, order=orders, uniform=column is None
    )

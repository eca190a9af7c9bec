"""`magscale diversity`."""

from typing import TYPE_CHECKING, Annotated

import typer

from magscale.api.arguments import as_distribution, as_order
from magscale.api.options import as_scale
from magscale.cli.flags import File, Flags, Output, number_list
from magscale.cli.readable import align, describe_input, describe_solve
from magscale.errors import InputError

if TYPE_CHECKING:
    from magscale.cli.invocation import Invocation


def diversity(
    flags: Flags,
    file: File,
    scale: Annotated[
        float | None,
        typer.Option(metavar="T", help="0 or more. For the maximum, the cutoff by default."),
    ] = None,
    abundance: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The distribution, as counts or shares.")
    ] = None,
    uniform: Annotated[
        bool, typer.Option("--uniform", help="The distribution that gives each row one share.")
    ] = False,
    order: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Orders q, such as 0,1,2,inf. By default, 1."),
    ] = None,
    output: Output = None,
) -> None:
    """Find the distribution of greatest diversity, or the diversity of a given one."""
    from magscale.cli.invocation import Invocation

    scale = None if scale is None else as_scale(scale, "--scale")
    orders = number_list(order, "--order", as_order)
    given = uniform or abundance is not None
    if uniform and abundance is not None:
        raise InputError("--abundance and --uniform each give a distribution. Choose one.")
    if orders and not given:
        raise InputError(
            "--order needs a distribution: give --abundance COLUMN or --uniform. "
            "The maximum is the same at every order."
        )
    if given and scale is None:
        raise InputError("the diversity of a given distribution needs --scale.")
    invocation = Invocation("diversity", flags, [file], {"weights": output}, abundance=abundance)
    if given and scale is not None:
        _of_distribution(invocation, scale, orders or [1.0])
    else:
        _maximum(invocation, scale)


def _maximum(invocation: "Invocation", asked: float | None) -> None:
    answer = invocation.ask("max_diversity", scale=asked)
    report, dataset = invocation.report(answer), invocation.datasets[0]
    rows = [
        *describe_input(report),
        ("scale (the cutoff)" if asked is None else "scale", report["scale"]),
        ("maximum diversity", report["diversity"]),
        *([] if report["scale"] else [("quadratic entropy", report["quadratic_entropy"])]),
        ("support", f"{report['support']:,} of {report['n']:,} rows"),
        ("gap", f"{report['gap']:.1e}"),
        describe_solve(report),
    ]
    tables = {"weights": lambda: dataset.result_table({"weight": answer.by_point["probability"]})}
    invocation.finish(report, align(rows), tables, scale=asked)


def _of_distribution(invocation: "Invocation", scale: float, orders: list[float]) -> None:
    report = invocation.report(invocation.ask("diversity", scale=scale, orders=orders))
    dataset = invocation.datasets[0]
    column, values = dataset.options.abundance, report["diversities"]
    rows = [
        *describe_input(report),
        ("distribution", "uniform" if column is None else f"column {column}"),
        ("scale", scale),
        *((f"diversity of order {q:g}", value) for q, value in zip(orders, values, strict=True)),
    ]
    shares = as_distribution(dataset.abundance, report["n"])
    tables = {"weights": lambda: dataset.result_table({"weight": shares})}
    invocation.finish(
        report, align(rows), tables, scale=scale, order=orders, uniform=column is None
    )

"""`magscale diversity`."""

from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

import magscale
from magscale.api.arguments import as_distribution, as_order
from magscale.api.options import as_scale
from magscale.cli.flags import File, Output, Shared, number_list
from magscale.cli.readable import align, describe_input, describe_solve
from magscale.errors import InputError

if TYPE_CHECKING:
    from magscale.cli.invocation import Invocation


def diversity(
    shared: Shared,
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
    invocation = Invocation("diversity", shared, [file], {"weights": output}, abundance=abundance)
    if given and scale is not None:
        _of_distribution(invocation, scale, orders or [1.0])
    else:
        _maximum(invocation, scale)


def _maximum(invocation: "Invocation", asked: float | None) -> None:
    dataset = invocation.datasets[0]
    scale = invocation.ask(magscale.cutoff).scale if asked is None else asked
    best = invocation.ask(magscale.max_diversity, scale)
    answer = {
        "scale": best.scale,
        "diversity": best.diversity,
        "quadratic_entropy": best.quadratic_entropy,
        "support": len(best.support),
        "gap": best.gap,
    }
    report = invocation.report(dataset, best.stats, answer)
    rows = [
        *describe_input(report),
        ("scale (the cutoff)" if asked is None else "scale", best.scale),
        ("maximum diversity", best.diversity),
        *([] if best.scale else [("quadratic entropy", best.quadratic_entropy)]),
        ("support", f"{len(best.support):,} of {best.stats.n:,} rows"),
        ("gap", f"{best.gap:.1e}"),
        describe_solve(report),
    ]
    tables = {"weights": lambda: dataset.result_table({"weight": best.distribution})}
    invocation.finish(report, align(rows), tables, scale=asked)


def _of_distribution(invocation: "Invocation", scale: float, orders: list[float]) -> None:
    dataset = invocation.datasets[0]
    shares = as_distribution(dataset.abundance, int(dataset.kept.sum()))
    values = np.asarray(invocation.ask(magscale.diversity, shares, scale, orders))
    single = {"order": orders[0], "diversity": values[0]} if len(orders) == 1 else {}
    answer = {"scale": scale, **single, "orders": orders, "diversities": values}
    report = invocation.report(dataset, None, answer)
    column = dataset.options.abundance
    rows = [
        *describe_input(report),
        ("distribution", "uniform" if column is None else f"column {column}"),
        ("scale", scale),
        *((f"diversity of order {q:g}", value) for q, value in zip(orders, values, strict=True)),
    ]
    tables = {"weights": lambda: dataset.result_table({"weight": shares})}
    invocation.finish(
        report, align(rows), tables, scale=scale, order=orders, uniform=column is None
    )

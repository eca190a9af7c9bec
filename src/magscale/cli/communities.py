"""`magscale diversity` for several communities."""

from typing import TYPE_CHECKING

from magscale.algorithms.partition import MEASURES
from magscale.cli.figures import draw_communities
from magscale.cli.readable import align, describe_input, shortened

if TYPE_CHECKING:
    from magscale.cli.run import CommandRun

COMMUNITIES_LISTED = 20


def of_communities(invocation: "CommandRun", scale: float, orders: list[float]) -> None:
    answer = invocation.ask("diversity", scale=scale, orders=orders)
    report, curve, count = invocation.report(answer), answer.curve, len(orders)
    names, table = report["names"], invocation.input_report(1)
    report |= {
        "orders": orders,
        "shares": curve["share"][count::count],
        "overall": {name: curve[name][:count] for name in MEASURES},
        "communities": {name: curve[name][count:].reshape(-1, count).T for name in MEASURES},
        "counts": {key: table[key] for key in ("input", "input_sha256", "notes", "warnings")},
    }
    side = "row" if report["transposed"] else "column"
    rows = [
        *describe_input(report),
        ("counts", f"{table['input']}, matched by {report['matched_by']}"),
        ("communities", f"{len(names):,}, a {side} for each"),
        ("scale", scale),
    ]
    listed = [
        [
            "(overall)" if at < count else shortened(curve["community"][at]),
            *(f"{curve[name][at]:.6g}" for name in ("order", *MEASURES)),
        ]
        for at in range(count * (1 + min(len(names), COMMUNITIES_LISTED)))
    ]
    summary = f"{align(rows)}\n\n{align([['community', 'order', *MEASURES], *listed])}"
    if (more := len(names) - COMMUNITIES_LISTED) > 0:
        summary += f"\nand {more:,} more, which -o and --json give"
    tables = {"communities": lambda: curve, "plot": lambda ax: draw_communities(ax, answer, orders)}
    columns = invocation.datasets[1].options.columns
    invocation.finish(report, summary, tables, scale=scale, order=orders, count_columns=columns)

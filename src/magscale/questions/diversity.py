"""The diversity of one distribution: a column of counts, or equal shares."""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import magscale
from magscale.api.checks.counts import as_distribution
from magscale.frontend.answer import Answer
from magscale.frontend.named_data import NamedData
from magscale.frontend.parameters import ORDERS, SCALE, Parameter
from magscale.frontend.question import Output, Question
from magscale.frontend.result import Result
from magscale.frontend.summary import Block, Report, describe_input
from magscale.present.profiles import draw_profiles
from magscale.present.style import Axes


def _shares(result: Result) -> Any:
    dataset = result.datasets[0]
    shares = as_distribution(dataset.abundance, int(dataset.kept.sum()))
    return dataset.result_table({"weight": shares})


class Diversity(Question):
    key = command = "diversity"
    about = (
        "Find the diversity of equal shares, or of the column `abundance`. With `counts`, or "
        "several such columns, find that of each community."
    )
    parameters = (
        Parameter("scale", SCALE, "The scale, 0 or more.", required=True),
        Parameter(
            "orders",
            ORDERS,
            "The orders q. The higher the order, the less rare points count.",
            default=[0, 0.5, 1, 2, 4, 8, np.inf],
        ),
    )
    outputs = (Output("output", "weights", "Save the distribution.", _shares, by_point=True),)
    table_shape = "curve"
    series = MappingProxyType({"order": "orders", "diversity": "diversities"})
    searches = 0.5

    def answer(self, data: NamedData, scale: float, orders: ArrayLike) -> Answer:
        grid = np.asarray(orders, dtype=np.float64)
        values = np.asarray(data.ask(magscale.diversity, data.abundance, scale, grid))
        single = {"order": grid[0], "diversity": values[0]} if len(grid) == 1 else {}
        return Answer({"scale": scale, **single}, curve={"order": grid, "diversity": values})

    def plot(self, result: Result, ax: Axes) -> str:
        draw_profiles({"diversity": ax}, result.answer.curve)
        column = result.datasets[0].options.abundance
        shares = f"the distribution in the column {column}" if column else "equal shares"
        return (
            f"The diversity of {shares} at scale {result.facts['scale']:.6g}. "
            "Rare points count for less as the order grows."
        )

    def summary(self, result: Result, report: Report) -> Iterator[Block]:
        column = result.datasets[0].options.abundance
        values = zip(report["orders"], report["diversities"], strict=True)
        yield [
            *describe_input(report),
            ("distribution", "uniform" if column is None else f"column {column}"),
            ("scale", report["scale"]),
            *((f"diversity of order {order:g}", value) for order, value in values),
        ]


DIVERSITY = Diversity()

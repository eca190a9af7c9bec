"""The magnitude at many scales."""

from collections.abc import Iterator, Sequence
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

import magscale
from magscale.api.checks.arguments import DEFAULT_STEPS
from magscale.frontend.answer import Answer, Columns
from magscale.frontend.named_data import NamedData
from magscale.frontend.question import Arguments, Cost, Output, Question, Shapes
from magscale.frontend.result import Result
from magscale.frontend.summary import Block, Report, describe_input, describe_solve
from magscale.present.curves import draw_comparison, draw_curve
from magscale.present.style import Axes
from magscale.questions.spread import GRID, SPREAD, count_scales
from magscale.questions.weighting import WEIGHTS

CURVES = Output(
    "curve",
    "curve",
    "Save a row for each file and scale.",
    lambda result: stacked_curves(
        [dataset.name for dataset in result.datasets], result.answer.parts or [result.answer]
    ),
)


class MagnitudeFunction(Question):
    key, command = "magnitude_function", "magnitude"
    about = "Find the magnitude at many scales, and the dimension that its growth shows."
    parameters = (GRID,)
    outputs = (WEIGHTS, CURVES)
    table_shape = "curve"
    series = MappingProxyType(
        {name: f"{name}s" for name in ("scale", "magnitude", "residual", "spread")}
    )
    panels = 2

    def answer(
        self,
        data: NamedData,
        scales: ArrayLike | None = None,
        steps: int = DEFAULT_STEPS,
        weights: bool = False,
        with_spread: bool = False,
    ) -> Answer:
        function = data.ask(magscale.magnitude_function, scales, steps=steps, weights=weights)
        return function_answer(data, function, with_spread)

    def cost(self, arguments: Arguments, shapes: Shapes) -> Cost:
        return Cost(3 + count_scales(arguments) / 3)

    def plot(self, result: Result, ax: Axes) -> str:
        curve = result.answer.curve
        draw_comparison(ax, [result.datasets[0].name], curve["scale"], [curve["magnitude"]])
        return "the magnitude function, the effective number of points at each scale"

    def figure(self, result: Result, axes: Sequence[Axes]) -> str:
        scales, slopes = result.answer.curve["scale"], result.answer.curve["slope"]
        middles = np.sqrt(scales[:-1] * scales[1:])
        draw_curve(axes[1], middles, slopes[1:], "log-log slope (dimension)")
        caption = (
            f"Left: {self.plot(result, axes[0])}; the area under it is {result.facts['area']:.6g}. "
            "Right: its log-log slope between scales."
        )
        if (dimension := result.facts["magnitude_dimension"]) is None:
            return caption
        return f"{caption} Its greatest value, the magnitude dimension, is {dimension:.4g}."

    def summary(self, result: Result, report: Report) -> Iterator[Block]:
        names = [name for name in ("scale", "magnitude", "spread") if f"{name}s" in report]
        yield [names, *zip(*(report[f"{name}s"] for name in names), strict=True)]
        yield describe_function(report)


MAGNITUDE_FUNCTION = MagnitudeFunction()


def function_answer(
    data: NamedData, function: magscale.MagnitudeFunction, with_spread: bool
) -> Answer:
    scales, magnitudes = function.scales, function.magnitudes
    middles, slopes = function.dimension_profile()
    facts = {
        **({"scale": scales[0], "magnitude": magnitudes[0]} if len(scales) == 1 else {}),
        "residual": function.residuals.max(),
        "convergence_scale": function.convergence_scale,
        "area": function.area(),
        "magnitude_dimension": function.dimension() if np.isfinite(slopes).any() else None,
        "dimension_profile": {"scales": middles.tolist(), "slopes": slopes.tolist()},
    }
    # Each row gets the slope up from the next smaller scale, if that is positive.
    distinct, places = np.unique(scales, return_inverse=True)
    slope = np.append(np.full(len(distinct) - len(slopes), np.nan), slopes)[places]
    curve = {
        "scale": scales,
        "magnitude": magnitudes,
        "residual": function.residuals,
        "slope": slope,
    }
    if with_spread:
        curve |= SPREAD.answer(data, scales).curve
    by_point = {}
    if function.weights is not None:
        by_point["weight"] = function.weights[-1]
        if len(scales) > 1:
            by_point |= {f"weight_{at}": row for at, row in enumerate(function.weights)}
    return Answer(facts, by_point, curve, stats=function.stats)


def stacked_curves(names: Sequence[str], answers: Sequence[Answer]) -> Columns:
    """Magnitude functions as one table, with a row for each data set and scale."""
    curves = [answer.curve for answer in answers]
    return {
        "dataset": np.repeat(names, [len(curve["scale"]) for curve in curves]),
        **{
            column: np.concatenate([curve[column] for curve in curves])
            for column in ("scale", "magnitude", "residual", "spread", "deviation")
            if column in curves[0]
        },
    }


def describe_function(report: Report) -> Block:
    facts = {
        "convergence scale": report["convergence_scale"],
        "area": report["area"] if len(report["scales"]) > 1 else None,
        "magnitude dimension": report["magnitude_dimension"],
    }
    known = [(name, value) for name, value in facts.items() if value is not None]
    return [*describe_input(report), *known, *describe_solve(report)]

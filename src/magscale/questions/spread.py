"""The spread at many scales."""

import numpy as np
from numpy.typing import ArrayLike

import magscale
from magscale.api.checks.arguments import DEFAULT_STEPS
from magscale.api.function import even_grid
from magscale.frontend.answer import Answer
from magscale.frontend.named_data import NamedData
from magscale.frontend.parameters import SCALES, Parameter
from magscale.frontend.question import Arguments, Cost, Question, Shapes
from magscale.frontend.result import Result
from magscale.present.curves import draw_curve
from magscale.present.style import Axes

GRID = Parameter(
    "scales", SCALES, f"The scales. By default, {DEFAULT_STEPS} from 0 to the convergence scale."
)


class Spread(Question):
    key = "spread"
    about = "Find the spread, a cheaper relative of the magnitude function."
    parameters = (GRID,)
    table_shape = "curve"

    def answer(self, data: NamedData, scales: ArrayLike | None = None) -> Answer:
        if scales is None:
            scales = even_grid(data.ask(magscale.convergence_scale), DEFAULT_STEPS)
        grid = np.asarray(scales, dtype=np.float64)
        spreads = np.asarray(data.ask(magscale.spread, grid))
        return Answer({}, curve={"scale": grid, "spread": spreads})

    def cost(self, arguments: Arguments, shapes: Shapes) -> Cost:
        return Cost(2 + count_scales(arguments) / 10)

    def plot(self, result: Result, ax: Axes) -> str:
        draw_curve(ax, result.answer.curve["scale"], result.answer.curve["spread"], "spread")
        return (
            "The spread at each scale: the diversity of order 0 when the points have equal shares."
        )


SPREAD = Spread()


def count_scales(arguments: Arguments) -> int:
    return len(arguments.get("scales", ())) or DEFAULT_STEPS

"""The questions whose answer is a function of the scale."""

import numpy as np
from numpy.typing import ArrayLike

import magscale
from magscale.api.checks.arguments import DEFAULT_STEPS
from magscale.api.function import even_grid
from magscale.frontend.answer import Answer
from magscale.frontend.named_data import NamedData


def magnitude_function(
    inquiry: NamedData,
    scales: ArrayLike | None = None,
    steps: int = DEFAULT_STEPS,
    weights: bool = False,
    with_spread: bool = False,
) -> Answer:
    function = inquiry.ask(magscale.magnitude_function, scales, steps=steps, weights=weights)
    return function_answer(inquiry, function, with_spread)


def spread(inquiry: NamedData, scales: ArrayLike | None = None) -> Answer:
    if scales is None:
        scales = even_grid(inquiry.ask(magscale.convergence_scale), DEFAULT_STEPS)
    grid = np.asarray(scales, dtype=np.float64)
    return Answer(
        {}, curve={"scale": grid, "spread": np.asarray(inquiry.ask(magscale.spread, grid))}
    )


def function_answer(
    inquiry: NamedData, function: magscale.MagnitudeFunction, with_spread: bool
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
        curve |= spread(inquiry, scales).curve
    by_point = {}
    if function.weights is not None:
        by_point["weight"] = function.weights[-1]
        if len(scales) > 1:
            by_point |= {f"weight_{at}": row for at, row in enumerate(function.weights)}
    return Answer(facts, by_point, curve, stats=function.stats)

"""A function for each question.

Its keywords are the keys of that question in config.yaml, as `matching.by_position` leaves them.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import magscale
from magscale.api.arguments import DEFAULT_STEPS
from magscale.api.communities import measure_columns
from magscale.api.novelty import weighting_and_novelty
from magscale.arrays import Floats
from magscale.frontend.answer import Answer, stacked_curves, trace_columns
from magscale.frontend.count_layout import CountLayout
from magscale.frontend.inquiry import Inquiry


def cutoff(inquiry: Inquiry, checkpoint: str | PathLike[str] | None = None) -> Answer:
    return weights_answer(inquiry.ask(magscale.cutoff, checkpoint=checkpoint))


def weighting(inquiry: Inquiry, scale: float) -> Answer:
    return weights_answer(inquiry.ask(magscale.weighting, scale))


def weights_answer(result: magscale.Weighting) -> Answer:
    facts = {
        "scale": result.scale,
        "magnitude": result.magnitude,
        "min_weight": float(result.weights.min()),
        "residual": result.residual,
    }
    trace = trace_columns(result.stats.trace)
    return Answer(facts, by_point={"weight": result.weights}, trace=trace, stats=result.stats)


def magnitude_function(
    inquiry: Inquiry,
    scales: ArrayLike | None = None,
    steps: int = DEFAULT_STEPS,
    weights: bool = False,
    with_spread: bool = False,
) -> Answer:
    function = inquiry.ask(magscale.magnitude_function, scales, steps=steps, weights=weights)
    return _function_answer(inquiry, function, with_spread)


def spread(inquiry: Inquiry, scales: ArrayLike | None = None) -> Answer:
    grid = _grid([inquiry], scales, DEFAULT_STEPS)
    return Answer(
        {}, curve={"scale": grid, "spread": np.asarray(inquiry.ask(magscale.spread, grid))}
    )


def diversity(inquiry: Inquiry, scale: float, orders: ArrayLike) -> Answer:
    """The diversity of the data set's abundance, or of equal shares."""
    grid = np.asarray(orders, dtype=np.float64)
    values = np.asarray(inquiry.ask(magscale.diversity, inquiry.abundance, scale, grid))
    single = {"order": grid[0], "diversity": values[0]} if len(grid) == 1 else {}
    return Answer({"scale": scale, **single}, curve={"order": grid, "diversity": values})


def communities(
    inquiries: Sequence[Inquiry], scale: float, orders: ArrayLike, layout: Mapping[str, Any]
) -> Answer:
    """The diversity of the first data set's points under the counts that the second holds."""
    (points, table), lying = inquiries, CountLayout(**layout)
    for warning in lying.warnings:
        points.warn_once(warning)
    result = points.ask(magscale.metacommunity, lying.arrange(table.values), scale, orders)
    facts = {
        "scale": scale,
        "names": lying.names,
        "transposed": lying.transposed,
        "matched_by": lying.matched_by,
    }
    curve = measure_columns(result)
    curve["community"] = np.repeat(["", *lying.names], len(result.orders))
    return Answer(facts, curve=curve)


def max_diversity(inquiry: Inquiry, scale: float | None) -> Answer:
    """Without a scale, the maximum at the cutoff."""
    if scale is None:
        scale = inquiry.ask(magscale.cutoff).scale
    best = inquiry.ask(magscale.max_diversity, scale)
    facts = {
        "scale": best.scale,
        "diversity": best.diversity,
        "quadratic_entropy": best.quadratic_entropy,
        "support": len(best.support),
        "gap": best.gap,
    }
    return Answer(facts, by_point={"probability": best.distribution}, stats=best.stats)


def select(
    inquiry: Inquiry, k: int, scale: float | None = None, keep: Sequence[int] = ()
) -> Answer:
    chosen = inquiry.ask(magscale.select, k, scale, keep)
    facts = {
        "k": k,
        "kept": len(keep),
        "scale": chosen.scale,
        "default_scale": scale is None,
        "magnitude": chosen.magnitude,
        "residual": chosen.residual,
    }
    return Answer(facts, subset={"row": chosen.rows, "weight": chosen.weights}, stats=chosen.stats)


def novelty(
    inquiries: Sequence[Inquiry], scale: float | None = None, columns: Sequence[int] | None = None
) -> Answer:
    """Of the second data set's rows, or of those `columns` of them, against the first's."""
    started, (known, new) = time.perf_counter(), inquiries
    if columns is not None:
        new = replace(new, values=new.values[:, columns])
    solved, scores = known.ask_about(new, weighting_and_novelty, scale)
    facts = {
        "scale": solved.scale,
        "default_scale": scale is None,
        "magnitude": solved.magnitude,
        "residual": solved.residual,
        "min_novelty": float(scores.min()),
        "max_novelty": float(scores.max()),
        "out_of_reach": int(np.count_nonzero(scores >= 1 - known.options.tol)),
    }
    stats = replace(solved.stats, seconds=time.perf_counter() - started)
    return Answer(facts, by_point={"novelty": scores}, stats=stats)


def compare(
    inquiries: Sequence[Inquiry],
    scales: ArrayLike | None = None,
    steps: int = DEFAULT_STEPS,
    with_spread: bool = False,
) -> Answer:
    """As `magscale.compare`, whose one call could not say which data set a warning is about."""
    names, grid = [inquiry.name for inquiry in inquiries], _grid(inquiries, scales, steps)
    functions = tuple(inquiry.ask(magscale.magnitude_function, grid) for inquiry in inquiries)
    comparison = magscale.Comparison(tuple(names), functions)
    parts = tuple(
        _function_answer(inquiry, function, with_spread)
        for inquiry, function in zip(inquiries, functions, strict=True)
    )
    facts = {
        "names": names,
        "areas": comparison.areas().tolist(),
        "differences": comparison.differences().tolist(),
    }
    return Answer(facts, curve=stacked_curves(names, parts), parts=parts)


ABOUT_ONE: dict[str, Callable[..., Answer]] = {
    "cutoff": cutoff,
    "weighting": weighting,
    "magnitude_function": magnitude_function,
    "spread": spread,
    "diversity": diversity,
    "max_diversity": max_diversity,
    "select": select,
}
ABOUT_SEVERAL: dict[str, Callable[..., Answer]] = {
    "compare": compare,
    "novelty": novelty,
    "diversity": communities,
}


def answer(question: str, inquiries: Sequence[Inquiry], arguments: Mapping[str, Any]) -> Answer:
    """Answer the question of that name about one data set, or about several."""
    if len(inquiries) > 1 or question not in ABOUT_ONE:
        return ABOUT_SEVERAL[question](inquiries, **arguments)
    (inquiry,) = inquiries
    return ABOUT_ONE[question](inquiry, **arguments)


def _grid(inquiries: Sequence[Inquiry], scales: ArrayLike | None, steps: int) -> Floats:
    """`scales`, or even steps from 0 to the median of the convergence scales."""
    if scales is not None:
        return np.asarray(scales, dtype=np.float64)
    end = float(np.median([inquiry.ask(magscale.convergence_scale) for inquiry in inquiries]))
    return np.linspace(0.0, end, steps if end else 1)


def _function_answer(
    inquiry: Inquiry, function: magscale.MagnitudeFunction, with_spread: bool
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

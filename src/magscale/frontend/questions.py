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
from magscale.api.novelty import weighting_and_novelty
from magscale.api.results.communities import measure_columns
from magscale.api.results.weighting import saturation_note
from magscale.frontend.answer import Answer, trace_columns
from magscale.frontend.comparison import compare
from magscale.frontend.count_layout import CountLayout
from magscale.frontend.functions import magnitude_function, spread
from magscale.frontend.named_data import NamedData
from magscale.frontend.standardizing import Names, standardized, warn_of_dominant_column


def cutoff(inquiry: NamedData, checkpoint: str | PathLike[str] | None = None) -> Answer:
    return weights_answer(inquiry.ask(magscale.cutoff, checkpoint=checkpoint))


def weighting(inquiry: NamedData, scale: float) -> Answer:
    return weights_answer(inquiry.ask(magscale.weighting, scale))


def weights_answer(result: magscale.Weighting) -> Answer:
    facts = {
        "scale": result.scale,
        "magnitude": result.magnitude,
        "min_weight": float(result.weights.min()),
        "residual": result.residual,
        **_saturation(result),
    }
    trace = trace_columns(result.stats.trace)
    return Answer(facts, by_point={"weight": result.weights}, trace=trace, stats=result.stats)


def _saturation(result: magscale.Weighting) -> dict[str, Any]:
    """Facts about a cutoff. `saturation` is None, or sentences that a front end should show."""
    if not isinstance(result, magscale.Cutoff):
        return {}
    return {
        "share_near_one": result.share_near_one,
        "suggested_scale": result.suggested_scale,
        "saturation": saturation_note(result),
    }


def diversity(inquiry: NamedData, scale: float, orders: ArrayLike) -> Answer:
    """The diversity of the data set's abundance, or of equal shares."""
    grid = np.asarray(orders, dtype=np.float64)
    values = np.asarray(inquiry.ask(magscale.diversity, inquiry.abundance, scale, grid))
    single = {"order": grid[0], "diversity": values[0]} if len(grid) == 1 else {}
    return Answer({"scale": scale, **single}, curve={"order": grid, "diversity": values})


def communities(
    inquiries: Sequence[NamedData], scale: float, orders: ArrayLike, layout: Mapping[str, Any]
) -> Answer:
    """The diversity of the first data set's points under the counts that the second holds."""
    (points, table), lying = inquiries, CountLayout(**layout)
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


def max_diversity(inquiry: NamedData, scale: float | None) -> Answer:
    """Without a scale, the maximum at the cutoff."""
    saturation = {}
    if scale is None:
        found = inquiry.ask(magscale.cutoff)
        scale, saturation = found.scale, _saturation(found)
    best = inquiry.ask(magscale.max_diversity, scale)
    facts = {
        "scale": best.scale,
        "diversity": best.diversity,
        "quadratic_entropy": best.quadratic_entropy,
        "support": len(best.support),
        "gap": best.gap,
        **saturation,
    }
    return Answer(facts, by_point={"probability": best.distribution}, stats=best.stats)


def select(
    inquiry: NamedData, k: int, scale: float | None = None, keep: Sequence[int] = ()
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


def novelty(inquiries: Sequence[NamedData], scale: float | None = None) -> Answer:
    """Of the second data set's rows against the first's."""
    started, (known, new) = time.perf_counter(), inquiries
    solved, scores = known.ask_about(new, weighting_and_novelty, scale)
    facts = {
        "scale": solved.scale,
        "default_scale": scale is None,
        "magnitude": solved.magnitude,
        "residual": solved.residual,
        "min_novelty": float(scores.min()),
        "max_novelty": float(scores.max()),
        "out_of_reach": int(np.count_nonzero(scores >= 1 - known.options.tol)),
        **_saturation(solved),
    }
    stats = replace(solved.stats, seconds=time.perf_counter() - started)
    return Answer(facts, by_point={"novelty": scores}, stats=stats)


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


def answer(
    question: str,
    inquiries: Sequence[NamedData],
    arguments: Mapping[str, Any],
    coordinates: Sequence[Names] = (),
) -> Answer:
    """Answer the question of that name about one data set, or about several.

    `coordinates` has the `matching.coordinate_names` of each data set, without which messages
    number the columns. The argument `columns` picks those of the last that match the first's.
    """
    asked, measured = dict(arguments), list(inquiries)
    names = list(coordinates) or [None] * len(measured)
    if (columns := asked.pop("columns", None)) is not None:
        measured[-1], names[-1] = (
            replace(measured[-1], values=measured[-1].values[:, columns]),
            None,
        )
    # A table of counts holds no points, and new points must not change the units of the known.
    points = 1 if question == "diversity" else len(measured)
    fitted = 1 if question == "novelty" else points
    facts = {}
    if (standardize := measured[0].options.standardize) is None:
        for inquiry, own in zip(measured[:fitted], names, strict=False):
            warn_of_dominant_column(inquiry, own)
    elif standardize:
        measured[:points], facts["standardized"] = standardized(
            measured[:points], fitted, names[:points]
        )
    if len(measured) > 1 or question not in ABOUT_ONE:
        found = ABOUT_SEVERAL[question](measured, **asked)
    else:
        found = ABOUT_ONE[question](measured[0], **asked)
    return _completed(found, facts, tuple(measured))


def _completed(found: Answer, facts: dict[str, Any], measured: tuple[NamedData, ...]) -> Answer:
    parts = tuple(_completed(part, facts, measured) for part in found.parts)
    return replace(found, facts=found.facts | facts, parts=parts, measured=measured)

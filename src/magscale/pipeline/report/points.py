"""Points coloured by a value, for any number of points in any dimension."""

import numpy as np
from matplotlib.axes import Axes

from magscale.api.drawing import principal_plane, scatter
from magscale.arrays import Floats, Indices
from magscale.frontend.matching import shared_columns
from magscale.geometry import METRICS
from magscale.io import Dataset
from magscale.pipeline.report.charts import colour, plain

MOST_DRAWN = 30_000
OUTERMOST_DRAWN = 500


def draw_points(
    axes: Axes, dataset: Dataset, metric: str, values: Floats, label: str, chosen: bool = False
) -> str:
    """Draw a value for each kept row, and return the caption's sentence about it.

    With `chosen`, the rows whose value is not 0 are a subset, all of which is drawn.
    """
    if not _has_coordinates(metric):
        return _draw_sorted(axes, values, label)
    rows = _rows_to_draw(values)
    rows = np.union1d(rows, np.flatnonzero(values)) if chosen else rows
    plane, names, where = _flattened(
        axes, dataset, metric, dataset.values[rows], values[rows], label
    )
    caption = f"the {'chosen ' * chosen}points coloured by {label}{where}"
    if (values == 0).any():
        caption += ", among the others in grey" if chosen else ", in grey where it is 0"
    if len(rows) < len(values):
        caption += _sampling(len(values), "all that are chosen" if chosen else None, label)
    scatter(axes, plane, values[rows], label, names)
    return f"{caption}."


def draw_new_points(axes: Axes, known: Dataset, new: Dataset, metric: str, scores: Floats) -> str:
    """The same for the novelty of new points, over the known ones."""
    if not _has_coordinates(metric):
        return _draw_sorted(axes, scores, "novelty")
    rows, behind = _rows_to_draw(scores), _rows_to_draw(np.zeros(len(known.values)))
    columns = shared_columns(known, new) or slice(None)
    points = np.vstack([known.values[behind], new.values[rows][:, columns]])
    values = np.concatenate([np.zeros(len(behind)), scores[rows]])
    plane, names, where = _flattened(axes, known, metric, points, values, "novelty")
    scatter(axes, plane, values, "novelty", names, used=np.arange(len(values)) >= len(behind))
    sampling = _sampling(len(scores), None, "novelty") if len(rows) < len(scores) else ""
    return f"the new points coloured by novelty{where}, over the known ones in grey{sampling}."


def _has_coordinates(metric: str) -> bool:
    return METRICS[metric].takes_points


def _draw_sorted(axes: Axes, values: Floats, label: str) -> str:
    axes.plot(np.arange(1, len(values) + 1), np.sort(values), ".", color=colour(0))
    axes.set(xlabel=f"points in order of {label}", ylabel=label)
    return f"each point's {label}, sorted, since a matrix has no coordinates."


def _flattened(
    axes: Axes, dataset: Dataset, metric: str, points: Floats, values: Floats, label: str
) -> tuple[Floats, list[str], str]:
    """The points in a plane, the names of its axes, and a caption's words about it."""
    if metric in ("chord", "cosine"):
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
    names = [
        f"column {name}" if name.isdecimal() else plain(name) for name in dataset.coordinates[:2]
    ]
    if points.shape[1] == 1:
        return np.column_stack([points, values]), [*names, label], ""
    axes.set_aspect("equal", adjustable="datalim")
    if points.shape[1] == len(names):
        return np.asarray(points), names, ""
    return *principal_plane(np.asarray(points)), ", on the first two principal axes"


def _sampling(count: int, others: str | None, label: str) -> str:
    others = others or f"the {OUTERMOST_DRAWN} of greatest {label}"
    return f". Of {count:,} points, a random {MOST_DRAWN:,} are drawn, and {others}"


def _rows_to_draw(values: Floats) -> Indices:
    """Shuffled rows, so that no value hides the others."""
    random = np.random.default_rng(0)
    rows = random.permutation(len(values))
    if len(rows) > MOST_DRAWN:  # a sample alone would miss the outliers
        greatest = np.argsort(values)[-OUTERMOST_DRAWN:]
        rows = random.permutation(np.union1d(rows[:MOST_DRAWN], greatest))
    return rows

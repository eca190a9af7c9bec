"""Points coloured by a value, for any number of points in any dimension."""

import numpy as np
from matplotlib.axes import Axes

from magscale.api.drawing import principal_plane, scatter
from magscale.arrays import Floats, Indices
from magscale.io import Dataset
from magscale.pipeline.report.charts import colour, plain

MOST_DRAWN = 30_000
OUTERMOST_DRAWN = 500


def draw_points(axes: Axes, dataset: Dataset, metric: str, values: Floats, label: str) -> str:
    """Draw a value for each kept row, and return the caption's sentence about it."""
    if dataset.options.precomputed:
        axes.plot(np.arange(1, len(values) + 1), np.sort(values), ".", color=colour(0))
        axes.set(xlabel=f"points in order of {label}", ylabel=label)
        return f"each point's {label}, sorted, since a distance matrix has no coordinates."

    rows = _rows_to_draw(values)
    points = np.asarray(dataset.values[rows])
    if metric == "chord":
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
    names = [
        f"column {name}" if name.isdecimal() else plain(name) for name in dataset.coordinates[:2]
    ]
    caption = f"the points coloured by {label}"
    if points.shape[1] == 1:
        points, names = np.column_stack([points, values[rows]]), [*names, label]
    else:
        axes.set_aspect("equal", adjustable="datalim")
    if points.shape[1] > 2:
        points, names = principal_plane(points)
        caption += ", on the first two principal axes"
    if (values == 0).any():
        caption += ", in grey where it is 0"
    if len(rows) < len(values):
        caption += (
            f". Of {len(values):,} points, a random {MOST_DRAWN:,} are drawn, "
            f"and the {OUTERMOST_DRAWN} of greatest {label}"
        )

    scatter(axes, points, values[rows], label, names)
    return f"{caption}."


def _rows_to_draw(values: Floats) -> Indices:
    """Shuffled rows, so that no value hides the others."""
    random = np.random.default_rng(0)
    rows = random.permutation(len(values))
    if len(rows) > MOST_DRAWN:  # a sample alone would miss the outliers
        greatest = np.argsort(values)[-OUTERMOST_DRAWN:]
        rows = random.permutation(np.union1d(rows[:MOST_DRAWN], greatest))
    return rows

"""Points coloured by a value, for any number of points in any dimension."""

import numpy as np
from matplotlib.axes import Axes

from magscale.arrays import Floats, Indices
from magscale.files import Dataset
from magscale.reports.charts import colour, plain

MOST_DRAWN = 30_000
OUTERMOST_DRAWN = 500
ROWS_FOR_AXES = 2_000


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
        points, names = _principal_plane(points)
        caption += ", on the first two principal axes"
    if (values == 0).any():
        caption += ", in grey where it is 0"
    if len(rows) < len(values):
        caption += (
            f". Of {len(values):,} points, a random {MOST_DRAWN:,} are drawn, "
            f"and the {OUTERMOST_DRAWN} of greatest {label}"
        )

    # Equal values would otherwise be coloured by their rounding errors.
    least = min(0, values.min()) if np.ptp(values) < 1e-6 * values.max() else values.min()
    used = values[rows] != 0
    x, y = points.T
    axes.scatter(x[~used], y[~used], color="0.8", s=_dot_size(len(rows)), linewidths=0)
    dots = axes.scatter(
        x[used], y[used], c=values[rows][used], s=_dot_size(used.sum()), vmin=least, linewidths=0
    )
    axes.set(xlabel=names[0], ylabel=names[1])
    axes.figure.colorbar(dots, ax=axes, label=label)
    return f"{caption}."


def _dot_size(count: int) -> float:
    return float(np.clip(20_000 / count, 2.5, 45))


def _rows_to_draw(values: Floats) -> Indices:
    """Shuffled rows, so that no value hides the others."""
    random = np.random.default_rng(0)
    rows = random.permutation(len(values))
    if len(rows) > MOST_DRAWN:  # a sample alone would miss the outliers
        greatest = np.argsort(values)[-OUTERMOST_DRAWN:]
        rows = random.permutation(np.union1d(rows[:MOST_DRAWN], greatest))
    return rows


def _principal_plane(points: Floats) -> tuple[Floats, list[str]]:
    centred = points - points.mean(axis=0)
    wide = points.shape[1] > 128
    sample = centred[:: 1 + len(points) // ROWS_FOR_AXES] if wide else centred
    _, spreads, directions = np.linalg.svd(sample, full_matrices=False)
    if spreads[0] == 0:
        return centred[:, :2], ["principal axis 1", "principal axis 2"]
    shares = (spreads / spreads[0]) ** 2
    shares /= shares.sum()
    names = [f"principal axis {i + 1} ({shares[i]:.0%} of variance)" for i in range(2)]
    return centred @ directions[:2].T, names

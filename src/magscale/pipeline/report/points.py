"""Points coloured by a value, for any number of points in any dimension."""

import numpy as np
from matplotlib.axes import Axes

from magscale.arrays import Floats, Indices
from magscale.geometry import METRICS
from magscale.io import Dataset
from magscale.pipeline.report.charts import colour, marker, plain
from magscale.present.drawing import dot_size, principal_plane, scatter

MOST_DRAWN = 30_000
OUTERMOST_DRAWN = 500


def draw_points(axes: Axes, dataset: Dataset, metric: str, values: Floats, label: str) -> str:
    """Draw a value for each kept row, and return the caption's sentence about it."""
    if not _has_coordinates(dataset, metric):
        return _draw_sorted(axes, values, label)
    rows = _rows_to_draw(values)
    points = _array(dataset)[rows]
    plane, names, where = _flattened(axes, dataset, metric, points, values[rows], label)
    grey = ", in grey where it is 0" if (values == 0).any() else ""
    sampling = _sampling(len(values), label) if len(rows) < len(values) else ""
    scatter(axes, plane, values[rows], label, names)
    return f"the points coloured by {label}{where}{grey}{sampling}."


def draw_subset(
    axes: Axes, dataset: Dataset, metric: str, chosen: Indices, weights: Floats, kept: int
) -> str:
    """The same for `chosen` rows, of which the first `kept` were given, over all the rows."""
    if not _has_coordinates(dataset, metric):
        axes.plot(np.flatnonzero(dataset.kept)[chosen], weights, ".", color=colour(0))
        axes.set(xlabel="row (from 0)", ylabel="weight in the subset")
        return "the same weights by row, since the data has no coordinates to draw."
    behind = _rows_to_draw(np.zeros(dataset.values.shape[0]))
    points = _array(dataset)[np.concatenate([behind, chosen])]
    heights = np.concatenate([np.zeros(len(behind)), weights])
    plane, names, where = _flattened(axes, dataset, metric, points, heights, "weight")
    others, given, added = np.split(plane, [len(behind), len(behind) + kept])
    axes.scatter(others[:, 0], others[:, 1], s=dot_size(len(behind)), color="0.8", linewidths=0)
    for index, part in enumerate([added, given]):
        size = dot_size(len(chosen))
        axes.scatter(
            part[:, 0], part[:, 1], s=size, color=colour(index), marker=marker(index), linewidths=0
        )
    axes.set(xlabel=names[0], ylabel=names[1])
    sample = f"a random {MOST_DRAWN:,} of " if len(behind) < dataset.values.shape[0] else ""
    return f"the subset over {sample}all the points in grey{where}."


def draw_new_points(axes: Axes, known: Dataset, new: Dataset, metric: str, scores: Floats) -> str:
    """The same for the novelty of new points, over known ones that have the same columns."""
    if not (_has_coordinates(known, metric) and _has_coordinates(new, metric)):
        return _draw_sorted(axes, scores, "novelty")
    rows, behind = _rows_to_draw(scores), _rows_to_draw(np.zeros(known.values.shape[0]))
    points = np.vstack([_array(known)[behind], _array(new)[rows]])
    values = np.concatenate([np.zeros(len(behind)), scores[rows]])
    plane, names, where = _flattened(axes, known, metric, points, values, "novelty")
    scatter(axes, plane, values, "novelty", names, used=np.arange(len(values)) >= len(behind))
    sampling = _sampling(len(scores), "novelty") if len(rows) < len(scores) else ""
    return f"the new points coloured by novelty{where}, over the known ones in grey{sampling}."


def _has_coordinates(dataset: Dataset, metric: str) -> bool:
    return METRICS[metric].takes_points and isinstance(dataset.values, np.ndarray)


def _array(dataset: Dataset) -> Floats:
    assert isinstance(dataset.values, np.ndarray)
    return dataset.values


def _draw_sorted(axes: Axes, values: Floats, label: str) -> str:
    axes.plot(np.arange(1, len(values) + 1), np.sort(values), ".", color=colour(0))
    axes.set(xlabel=f"points in order of {label}", ylabel=label)
    return f"each point's {label}, sorted, since the data has no coordinates to draw."


def _flattened(
    axes: Axes, dataset: Dataset, metric: str, points: Floats, values: Floats, label: str
) -> tuple[Floats, list[str], str]:
    """The points in a plane, the names of its axes, and a caption's words about it."""
    if metric in ("chord", "cosine"):
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
    names = [
        f"column {name} (counted from 1)" if name.isdecimal() else plain(name)
        for name in dataset.coordinates[:2]
    ]
    if metric == "great_circle":  # as on a map
        points, names = points[:, ::-1], names[::-1]
    if points.shape[1] == 1:
        return np.column_stack([points, values]), [*names, label], ""
    axes.set_aspect("equal", adjustable="datalim")
    if points.shape[1] == len(names):
        return np.asarray(points), names, ""
    return *principal_plane(np.asarray(points)), ", on the first two principal axes"


def _sampling(count: int, label: str) -> str:
    return (
        f". Of {count:,} points, a random {MOST_DRAWN:,} are drawn, "
        f"and the {OUTERMOST_DRAWN} of greatest {label}"
    )


def _rows_to_draw(values: Floats) -> Indices:
    """Shuffled rows, so that no value hides the others."""
    random = np.random.default_rng(0)
    rows = random.permutation(len(values))
    if len(rows) > MOST_DRAWN and not values.any():
        return rows[:MOST_DRAWN]
    if len(rows) > MOST_DRAWN:  # a sample alone would miss the outliers
        greatest = np.argsort(values)[-OUTERMOST_DRAWN:]
        rows = random.permutation(np.union1d(rows[:MOST_DRAWN], greatest))
    return rows

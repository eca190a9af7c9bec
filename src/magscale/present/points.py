"""Points coloured by a value, for any number of points in any dimension.

Each drawing returns the words that a caption has for it. Data with no coordinates, whose `Points`
are None, has its values drawn in falling order.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from magscale.arrays import Floats, Indices
from magscale.geometry import METRICS
from magscale.present.style import Axes, draw_legend, marker
from magscale.present.text import printable, shortened
from magscale.present.values import draw_ranked

if TYPE_CHECKING:
    from magscale.io import Dataset

MOST_DRAWN, GREATEST_DRAWN = 30_000, 500
_MOST_OUTLINED, _MOST_VECTOR_POINTS = 500, 5000
_NARROW_ROWS, _WIDE_ROWS = 50_000, 2_000  # the most that principal axes are fitted to


@dataclass(frozen=True, eq=False)
class Points:
    """Points as they are drawn. `names` are those of the first two columns."""

    coordinates: Floats
    names: Sequence[str]
    are_places: bool = False
    are_directions: bool = False

    @classmethod
    def under(cls, metric: str, coordinates: Floats, names: Sequence[str]) -> Points:
        known = METRICS[metric]
        return cls(coordinates, names, known.holds == "places", known.measures_angles)

    @classmethod
    def of_dataset(cls, dataset: Dataset, metric: str, standardized: bool = False) -> Points | None:
        """None for a matrix, a graph or sparse rows."""
        if not (METRICS[metric].takes_points and isinstance(dataset.values, np.ndarray)):
            return None
        names = [
            (f"column {name} (counted from 1)" if dataset.numbered else shortened(name))
            + (", standardized" if standardized else "")
            for name in dataset.coordinates[:2]
        ]
        return cls.under(metric, dataset.values, names)


def draw_points(ax: Axes, points: Points | None, values: Floats, label: str) -> str:
    """Each point coloured by its value, or grey where that is 0."""
    if points is None:
        return _draw_without_points(ax, values, label)
    rows, zeros = np.flatnonzero(values), np.flatnonzero(values == 0)
    how = _scatter(ax, points, zeros, points, rows, values[rows], label)
    return f"the points coloured by {label}{', in grey where it is 0' if len(zeros) else ''}{how}"


def draw_subset(
    ax: Axes, points: Points | None, rows: Indices, weights: Floats, kept: int = 0
) -> str:
    """The chosen `rows` coloured by their weight. The first `kept` are the user's own choice."""
    label = "weight in the subset"
    if points is None:
        return _draw_without_points(ax, weights, label, kept)
    others = np.delete(np.arange(len(points.coordinates)), rows)
    how = _scatter(ax, points, others, points, rows, weights, label, kept)
    return f"the subset coloured by weight, over the other points in grey{how}"


def draw_novelty(ax: Axes, known: Points | None, new: Points | None, scores: Floats) -> str:
    """New points coloured by their novelty, over known ones that have the same columns."""
    if known is None or new is None:
        return _draw_without_points(ax, scores, "novelty")
    all_known, all_new = np.arange(len(known.coordinates)), np.arange(len(scores))
    how = _scatter(ax, known, all_known, new, all_new, scores, "novelty")
    return f"the new points coloured by novelty, over the known ones in grey{how}"


def _draw_without_points(ax: Axes, values: Floats, label: str, kept: int = 0) -> str:
    draw_ranked(ax, values, label, kept)
    return f"each point's {label} in falling order, since the data has no coordinates to draw."


def _scatter(
    ax: Axes,
    grey: Points,
    grey_rows: Indices,
    coloured: Points,
    rows: Indices,
    values: Floats,
    label: str,
    kept: int = 0,
) -> str:
    """Rows coloured by their `values`, over grey ones. Returns the end of the caption."""
    from matplotlib.colors import Normalize

    behind, order = _sample(grey_rows), _drawing_order(values)
    drawn = np.vstack([grey.coordinates[behind], coloured.coordinates[rows[order]]])
    plane, names, how = _flattened(grey, drawn)
    if plane.shape[1] == 1:
        plane = np.column_stack([plane, np.append(np.zeros(len(behind)), values[order])])
        names = [*names, label]
    else:
        ax.set_aspect("equal", adjustable="datalim")
    style: dict[str, Any] = {"linewidths": 0, "rasterized": len(plane) > _MOST_VECTOR_POINTS}
    x, y = plane[: len(behind)].T
    ax.scatter(x, y, _dot_size(len(plane)), color="0.8", **style)

    # Equal values would otherwise be coloured by their rounding errors.
    from_zero = len(behind) or np.ptp(values) < 1e-6 * values.max()
    style["norm"] = Normalize(min(0, values.min()) if from_zero else values.min(), values.max())
    if len(order) <= min(len(behind), _MOST_OUTLINED):  # yellow is hard to see among grey
        style |= {"linewidths": 0.7, "edgecolors": "black"}
    x, y = plane[len(behind) :].T
    size, shown, given = _dot_size(len(order)), values[order], order < kept
    dots = ax.scatter(x[~given], y[~given], size, shown[~given], **style)
    if kept:
        squares = ax.scatter(x[given], y[given], size, shown[given], marker=marker(1), **style)
        draw_legend(ax, [squares], ["kept"])
    ax.figure.colorbar(dots, ax=ax, label=label)
    ax.set_xlabel(printable(names[0]), parse_math=False)
    ax.set_ylabel(printable(names[1]), parse_math=False)

    if len(order) < len(values):
        how += (
            f". Of {len(values):,} points, a random {MOST_DRAWN:,} are drawn, and the "
            f"{GREATEST_DRAWN} of greatest {label}"
        )
    if len(behind) < len(grey_rows):
        how += f". Of the {len(grey_rows):,} grey points, a random {MOST_DRAWN:,} are drawn"
    return f"{how}."


def _sample(rows: Indices) -> Indices:
    return np.random.default_rng(0).permutation(rows)[:MOST_DRAWN]


def _drawing_order(values: Floats) -> Indices:
    """The greatest come last, as a sample would miss the outliers.

    The rest are shuffled, so that no value hides the others.
    """
    rising = np.argsort(values, kind="stable")
    return np.append(_sample(np.sort(rising[:-GREATEST_DRAWN])), rising[-GREATEST_DRAWN:])


def _flattened(points: Points, rows: Floats) -> tuple[Floats, Sequence[str], str]:
    """Rows like those of `points` in at most two columns, their names, and a caption's words."""
    names = points.names
    if points.are_places:  # as on a map
        return rows[:, ::-1], names[::-1], ""
    if points.are_directions:
        rows = rows / np.hypot.reduce(rows, axis=1, keepdims=True, initial=0)
        names = [f"{name}, of rows at unit length" for name in names]
    if rows.shape[1] == len(names):
        return rows, names, ""
    return *_principal_plane(rows), ", on the first two principal axes"


def _principal_plane(points: Floats) -> tuple[Floats, list[str]]:
    """The points on their first two principal axes, and the names of those."""
    centred = points - points.mean(axis=0)
    sample = centred[:: 1 + len(points) // (_WIDE_ROWS if points.shape[1] > 128 else _NARROW_ROWS)]
    _, spreads, directions = np.linalg.svd(sample, full_matrices=False)
    if spreads[0] == 0:
        return centred[:, :2], ["principal axis 1", "principal axis 2"]
    shares = (spreads / spreads[0]) ** 2
    shares /= shares.sum()
    names = [f"principal axis {i + 1} ({shares[i]:.0%} of variance)" for i in range(2)]
    # An axis has no sign of its own, and the figures of one data set should not be mirror images.
    signs = np.sign(directions[[0, 1], np.abs(directions[:2]).argmax(axis=1)])
    return centred @ directions[:2].T * signs, names


def _dot_size(count: int) -> float:
    return float(np.clip(20_000 / count, 2.5, 45))

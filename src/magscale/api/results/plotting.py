"""What the results' `plot` methods share."""

from magscale.api.space import Data, Space, column_names, coordinates_of
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.geometry.checks.arrays import as_points
from magscale.present.points import Points, draw_points
from magscale.present.style import Axes, plot_on
from magscale.present.text import shortened


def plot_rows(values: Floats, label: str, scale: float, X: Data | None, ax: Axes | None) -> Axes:
    points = points_of(X, len(values))
    return plot_on(ax, lambda ax: draw_points(ax, points, values, label), scale)


def points_of(X: Data | None, rows: int) -> Points | None:
    """Where to draw a result of so many rows. Only a `Space` says what its metric is."""
    if X is None:
        return None
    coordinates = as_points(coordinates_of(X))
    if len(coordinates) != rows:
        raise InputError(
            f"X has {len(coordinates):,} rows, and the result has {rows:,}. "
            "Pass the points that it was computed from, or coordinates to draw them at."
        )
    columns, width = column_names(X) or (), coordinates.shape[1]
    names = [
        shortened(str(columns[k])) if len(columns) == width else f"column {k} (from 0)"
        for k in range(min(width, 2))
    ]
    if isinstance(X, Space):
        return Points.under(X.metric, coordinates, names)
    return Points(coordinates, names)

"""Weights at the easy bound and at the cutoff, on an intricate part of the integer lattice."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

import magscale
from magscale.arrays import Floats
from magscale.present.style import panels


def flower() -> Floats:
    """The lattice points in a flower with a spiral groove and an eye in each of five petals."""
    x, y = np.mgrid[-35:36, -35:36].reshape(2, -1)
    place = x + 1j * y
    radius, angle = np.abs(place), np.angle(place)
    eyes = 22 * np.exp(2j * np.pi * (np.arange(5) / 5 + 1 / 4))
    inside = radius <= 24 + 9 * np.sin(5 * angle)
    in_eye = np.abs(place[:, None] - eyes).min(axis=1) < 3.6
    in_groove = (radius < 11) & ((radius / 8 - angle / (2 * np.pi)) % 1 < 0.4)
    return np.array([x, y], dtype=np.float64).T.compress(inside & ~in_eye & ~in_groove, axis=0)


def measure(*, draws: int = 1000, seed: int = 0) -> pd.DataFrame:
    """A row for each distinct point drawn, at each of the two scales."""
    shape = flower()
    points = np.unique(np.random.default_rng(seed).choice(shape, draws), axis=0)
    members = {complex(x, y) for x, y in shape}
    on_edge = [
        any(complex(x, y) + step not in members for step in (1, -1, 1j, -1j)) for x, y in points
    ]
    easy_bound = float(np.log(len(points) - 1) / pdist(points).min())
    results = {
        "easy bound": magscale.weighting(points, easy_bound),
        "cutoff": magscale.cutoff(points),
    }
    where = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "on_edge": on_edge})
    return pd.concat(
        [where.assign(at=at, scale=r.scale, weight=r.weights) for at, r in results.items()],
        ignore_index=True,
    )


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """The weights' range at each scale, and their mean on and off the shape's edge."""
    return pd.DataFrame(
        {
            "at": at,
            "scale": rows.scale.iloc[0],
            "points": len(rows),
            "least_weight": rows.weight.min(),
            "greatest_weight": rows.weight.max(),
            "mean_on_edge": rows.weight[rows.on_edge].mean(),
            "mean_inside": rows.weight[~rows.on_edge].mean(),
        }
        for at, rows in table.groupby("at", sort=False)
    )


def draw(table: pd.DataFrame) -> Figure:
    """The points at both scales, sized and coloured by weight."""
    figure, axes = panels(1, 2, height=5)
    for panel, (at, rows) in zip(axes.flat, table.groupby("at", sort=False), strict=True):
        panel.scatter(*flower().T, s=1.5, color="0.8", linewidths=0)
        sizes = 3 + 22 * (rows.weight / rows.weight.max()).clip(lower=0)
        dots = panel.scatter(rows.x, rows.y, s=sizes, c=rows.weight, vmin=0, linewidths=0)
        figure.colorbar(dots, label="weight", shrink=0.75)
        title = f"At the {at}, t = {rows.scale.iloc[0]:.3f} (n = {len(rows)})"
        panel.set(title=title, xlabel="x", ylabel="y", aspect="equal")
    return figure

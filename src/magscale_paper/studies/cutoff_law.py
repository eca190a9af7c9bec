"""The paper's law for the mean cutoff of Gaussian points, 2^(7/8) m^(-2/3) n^(1/4), put to test."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

import magscale
from magscale.present.style import panels
from magscale_paper.families import realisation

CONSTANT, DIMENSION_EXPONENT, POINTS_EXPONENT = 2 ** (7 / 8), -2 / 3, 1 / 4
LEAST_DIMENSION = 16  # the paper does not claim its law for small m
SMALL = 4096
CLOSE = 0.1
AXIS_LABELS = {"points": "points n", "dimension": "dimension m"}


def measure(
    *, points: Sequence[int], dimensions: Sequence[int], runs: int = 10, seed: int = 0
) -> pd.DataFrame:
    """A row for each size, dimension and run of one block of the grid."""
    rows = []
    for n, dimension, run in product(points, dimensions, range(runs)):
        result = magscale.cutoff(realisation(n, dimension, run, seed))
        rows.append((n, dimension, run, result.scale, result.residual))
    return pd.DataFrame(rows, columns=["points", "dimension", "run", "cutoff", "residual"])


def cells(table: pd.DataFrame) -> pd.DataFrame:
    """The cutoff's mean and standard deviation at each n and m, beside the paper's law."""
    grid = table.groupby(["points", "dimension"]).cutoff.agg(["mean", "std"]).reset_index()
    law = CONSTANT * grid.dimension**DIMENSION_EXPONENT * grid.points**POINTS_EXPONENT
    return grid.assign(law=law, ratio=grid["mean"] / law)


def fit(grid: pd.DataFrame) -> dict[str, float]:
    """Least squares on the log of the mean cutoffs; empty if the cells cannot determine it.

    The standard errors come from the residuals, so they count misfit as well as sampling noise.
    """
    grid = grid[grid["mean"] > 0]
    design = np.column_stack([np.ones(len(grid)), np.log(grid.dimension), np.log(grid.points)])
    if len(grid) <= 3 or np.linalg.matrix_rank(design) < 3:
        return {}
    estimates, squares, _, _ = np.linalg.lstsq(design, np.log(grid["mean"]))
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares[0] / (len(grid) - 3))
    constant = np.exp(estimates[0])
    return {
        "constant": constant,
        "constant_error": constant * errors[0],
        "m_exponent": estimates[1],
        "m_exponent_error": errors[1],
        "n_exponent": estimates[2],
        "n_exponent_error": errors[2],
    }


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """For parts of the grid: whether the paper's law holds there, and the best law of its form."""
    grid = cells(table)
    claimed = grid[grid.dimension >= LEAST_DIMENSION]
    parts = {
        f"m ≥ {LEAST_DIMENSION}, n ≤ {SMALL}": claimed[claimed.points <= SMALL],
        f"m ≥ {LEAST_DIMENSION}, n ≥ {SMALL}": claimed[claimed.points >= SMALL],
        f"m ≥ {LEAST_DIMENSION}": claimed,
        "all": grid,
    }
    return pd.DataFrame(
        {
            "part": name,
            "cells": len(part),
            f"within_{CLOSE:.0%}_of_law": ((part.ratio - 1).abs() <= CLOSE).sum(),
            "least_ratio": part.ratio.min(),
            "greatest_ratio": part.ratio.max(),
            **fit(part),
        }
        for name, part in parts.items()
        if len(part)
    )


def _draw_along(cutoffs: Axes, ratios: Axes, grid: pd.DataFrame, along: str, by: str) -> None:
    colours = colormaps["viridis"](np.linspace(0, 0.9, grid[by].nunique()))
    for colour, (value, rows) in zip(colours, grid.groupby(by), strict=True):
        style = {"color": colour, "marker": "o", "markersize": 3.5, "linewidth": 1}
        cutoffs.errorbar(rows[along], rows["mean"], rows["std"], ls="", label=f"{value:,}", **style)
        cutoffs.plot(rows[along], rows.law, "k", linewidth=0.6)
        ratios.errorbar(rows[along], rows.ratio, rows["std"] / rows.law, **style)
    cutoffs.set(yscale="log", ylabel="cutoff $t_+$")
    cutoffs.legend(title=AXIS_LABELS[by], fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    ratios.axhspan(1 - CLOSE, 1 + CLOSE, color="0.9")
    ratios.axhline(1, color="k", linewidth=0.6)
    ratios.set(ylabel="cutoff / the paper's law")
    ticks = np.unique(grid[along])
    for panel in (cutoffs, ratios):
        panel.set(xscale="log", xlabel=AXIS_LABELS[along])
        panel.set_xticks(ticks, [f"{tick:,}" for tick in ticks], rotation=45)
        panel.xaxis.set_minor_locator(NullLocator())


def draw(table: pd.DataFrame) -> Figure:
    """The mean cutoffs against m and against n, and their ratio to the paper's law."""
    grid = cells(table)
    figure, (cutoffs, ratios) = panels(2, 2, height=4.2)
    _draw_along(cutoffs[0], ratios[0], grid, along="dimension", by="points")
    _draw_along(cutoffs[1], ratios[1], grid, along="points", by="dimension")
    title = "The paper: $1.834\\,m^{-2/3}\\,n^{1/4}$"
    if best := fit(grid[grid.dimension >= LEAST_DIMENSION]):
        law = "${constant:.2f}\\,m^{{{m_exponent:.3f}}}\\,n^{{{n_exponent:.3f}}}$".format(**best)
        title += f".   Best fit here for m ≥ {LEAST_DIMENSION}: {law}"
    figure.suptitle(title)
    return figure

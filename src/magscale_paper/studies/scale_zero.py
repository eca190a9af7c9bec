"""The solution of d u = 1 against a Wigner model, whose entries are independent."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist, squareform

import magscale
from magscale.arrays import Floats
from magscale.present.style import panels
from magscale_paper.families import realisation
from magscale_paper.studies.distances import typical_distance

STYLES = {"Gaussian points": ("k", "-"), "Wigner": ("C3", "-"), "perturbation": ("C0", "--")}


def wigner_solutions(noise: Floats, centre: float) -> dict[str, Floats]:
    """Solves (A + c (11' - I)) u = 1 directly, and by each of the paper's steps."""
    n = len(noise)
    ones, identity = np.ones(n), np.eye(n)
    shifted = np.linalg.solve(noise - centre * identity, ones)
    first_order = -(ones + noise @ ones / centre) / centre
    return {
        "Wigner": np.linalg.solve(noise + centre * (1 - identity), ones),
        "Sherman-Morrison": shifted / (1 + centre * shifted.sum()),
        "Sherman-Morrison as printed": shifted / (1 + shifted.sum()),
        "perturbation": first_order / (1 + centre * first_order.sum()),
    }


def measure(
    *, points: int = 512, dimensions: Sequence[int] = (32, 128, 2048), runs: int = 10, seed: int = 0
) -> pd.DataFrame:
    """For each dimension, run and model, `points` quantiles of its solution and of its entries."""
    quantiles = (np.arange(points) + 0.5) / points
    tables = []
    for dimension in dimensions:
        centre = typical_distance(dimension)
        for run in range(runs):
            sample = realisation(points, dimension, run, seed)
            distances = pdist(sample)
            noise = np.random.default_rng([seed, dimension, run]).standard_normal(len(distances))
            # The weighting at scale 0 is u / 1'u, and so w'dw = 1 / 1'u.
            weights = magscale.weighting(sample, 0.0).weights
            exact = weights / (weights @ squareform(distances) @ weights)
            solutions = {"Gaussian points": exact} | wigner_solutions(squareform(noise), centre)
            entries = {
                "Gaussian points": np.quantile(distances, quantiles),
                "Wigner": np.quantile(noise + centre, quantiles),
            }
            shared = pd.DataFrame({"dimension": dimension, "run": run, "quantile": quantiles})
            tables += [
                shared.assign(quantity=quantity, model=model, value=np.sort(values))
                for quantity, models in (("solution", solutions), ("entry", entries))
                for model, values in models.items()
            ]
    return pd.concat(tables, ignore_index=True)


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """Medians over the runs of each solution's sum, standard deviation and share below zero."""
    solutions = table[table.quantity == "solution"]
    by_run = solutions.groupby(["dimension", "model", "run"], sort=False).agg(
        sum=("value", "sum"),
        standard_deviation=("value", "std"),
        share_negative=("value", lambda values: (values < 0).mean()),
    )
    return by_run.groupby(["dimension", "model"], sort=False).median().reset_index()


def draw(table: pd.DataFrame) -> Figure:
    """The matrices' entries above and their solutions below, as quartiles over the runs."""
    dimensions = table.dimension.unique()
    figure, axes = panels(2, len(dimensions), height=3.4)
    for (entries, solutions), dimension in zip(axes.T, dimensions, strict=True):
        for model, (colour, line) in STYLES.items():
            rows = table[(table.dimension == dimension) & (table.model == model)]
            runs = rows[rows.quantity == "solution"].groupby("quantile").value
            low, middle, high = (runs.quantile(share) for share in (0.25, 0.5, 0.75))
            solutions.plot(middle.index, middle, color=colour, linestyle=line, label=model)
            solutions.fill_between(middle.index, low, high, color=colour, alpha=0.2, linewidth=0)
            values = rows.value[rows.quantity == "entry"]
            if len(values):
                entries.hist(values, bins=25, density=True, histtype="step", color=colour)
        entries.set(title=f"m = {dimension}", xlabel="off-diagonal entry", ylabel="density")
        solutions.set(xlabel="quantile", ylabel="entry of $u = d^{-1} 1$")
        solutions.ticklabel_format(axis="y", scilimits=(-2, 3))
    figure.legend(*axes[1, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure

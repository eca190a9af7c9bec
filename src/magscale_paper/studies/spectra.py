"""The spectra of Z(t+) and d for N(0, I/m) points, against the random kernel matrix limit."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.distance import pdist, squareform

import magscale
from magscale.arrays import Floats
from magscale.present.style import panels
from magscale_paper.families import realisation


def gram_limit(points: int, dimension: int) -> Floats:
    """The Gram matrix's eigenvalues, rising, as quantiles of the Marchenko-Pastur law."""
    rank = min(points, dimension)
    ratio = rank / max(points, dimension)
    # Integrate over an angle, in which the law's density is smooth even if the ratio is 1.
    angle = np.linspace(1e-6, np.pi, 4001)
    support = 1 + ratio - 2 * np.sqrt(ratio) * np.cos(angle)
    mass = cumulative_trapezoid(np.sin(angle) ** 2 / support, angle, initial=0)
    bulk = np.interp((np.arange(rank) + 0.5) / rank, mass / mass[-1], support)
    return np.concatenate([np.zeros(points - rank), bulk * max(points, dimension) / dimension])


def linearised(gram: Floats, at_zero: float, at_two: float, slope_at_two: float) -> Floats:
    """The sorted eigenvalues of B, the paper's linearisation of the kernel f(|x - y|^2)."""
    return np.sort(at_zero - at_two + 2 * slope_at_two * (1 - gram))


def measure(
    *, points: int = 512, dimension: int = 128, runs: int = 20, seed: int = 0
) -> pd.DataFrame:
    """A row for each run, matrix and eigenvalue, in rising order."""
    gram = gram_limit(points, dimension)
    root_two = np.sqrt(2)
    tables = []
    for run in range(runs):
        sample = realisation(points, dimension, run, seed) / np.sqrt(dimension)
        distances = squareform(pdist(sample))
        cutoff = magscale.cutoff(sample).scale
        typical = np.exp(-cutoff * root_two)
        kernels = {
            "Z(t+)": (np.exp(-cutoff * distances), (1, typical, -cutoff * typical / 2 / root_two)),
            "d": (distances, (0, root_two, 1 / 2 / root_two)),
        }
        shared = pd.DataFrame({"run": run, "cutoff": cutoff, "rank": range(points)})
        tables += [
            shared.assign(
                matrix=name, eigenvalue=np.linalg.eigvalsh(matrix), limit=linearised(gram, *kernel)
            )
            for name, (matrix, kernel) in kernels.items()
        ]
    return pd.concat(tables, ignore_index=True)


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """The largest eigenvalue over the runs, and how closely the others follow the limit."""
    summary = []
    for name, rows in table.groupby("matrix", sort=False):
        is_largest = rows["rank"] == rows["rank"].max()
        largest, bulk = rows.eigenvalue[is_largest], rows[~is_largest]
        summary.append(
            {
                "matrix": name,
                "largest_from": largest.min(),
                "largest_median": largest.median(),
                "largest_to": largest.max(),
                "others_from": bulk.eigenvalue.min(),
                "others_to": bulk.eigenvalue.max(),
                "mean_gap_to_limit": (bulk.eigenvalue - bulk.limit).abs().mean(),
            }
        )
    return pd.DataFrame(summary)


def draw(table: pd.DataFrame) -> Figure:
    """The first run's spectra beside the limit, and every run's largest eigenvalue."""
    figure, axes = panels(2, 2, height=3.3)
    groups = table.groupby("matrix", sort=False)
    for (spectrum, outliers), (name, rows) in zip(axes.T, groups, strict=True):
        is_largest = rows["rank"] == rows["rank"].max()
        bulk, largest = rows[~is_largest & (rows.run == 0)], rows[is_largest]
        spectrum.plot(bulk["rank"], bulk.eigenvalue, "k.", markersize=3, label=name)
        spectrum.plot(bulk["rank"], bulk.limit, "C3", linewidth=1, label="limiting law")
        spectrum.set(title=f"{name} without its largest eigenvalue, run 0")
        spectrum.set(xlabel="rank", ylabel="eigenvalue")
        spectrum.legend()
        outliers.plot(largest.run, largest.eigenvalue, "ko", markersize=4)
        outliers.set(xlabel="run", ylabel=f"largest eigenvalue of {name}")
        outliers.locator_params(axis="x", integer=True)
    return figure

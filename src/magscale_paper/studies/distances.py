"""The distance between two Gaussian points, against the chi law and its normal approximation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from magscale.present.style import panels
from magscale_paper.families import realisation

CHI_SCALE = np.sqrt(2)  # the difference of two points of N(0, I) is N(0, 2 I)


def typical_distance(dimension: int) -> float:
    """The centre of the paper's normal approximation, which is the chi law's mode."""
    return float(np.sqrt(2 * (dimension - 1)))


def measure(
    *, pairs: int = 50_000, dimensions: Sequence[int] = (2, 8, 32, 128), seed: int = 0
) -> pd.DataFrame:
    """A row for each pair. No two pairs share a point, so the distances are independent."""
    tables = []
    for dimension in dimensions:
        first, second = (realisation(pairs, dimension, run, seed) for run in range(2))
        distance = np.linalg.norm(first - second, axis=1)
        tables.append(pd.DataFrame({"dimension": dimension, "distance": distance}))
    return pd.concat(tables, ignore_index=True)


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """Moments, and the Kolmogorov-Smirnov statistic against each law."""
    rows = []
    for dimension in table.dimension.unique():
        sample = table.distance[table.dimension == dimension].to_numpy()
        chi = stats.ks_1samp(sample, stats.chi(dimension, scale=CHI_SCALE).cdf)
        normal = stats.ks_1samp(sample, stats.norm(typical_distance(dimension)).cdf)
        rows.append(
            {
                "dimension": dimension,
                "mean": sample.mean(),
                "normal_mean": typical_distance(dimension),
                "standard_deviation": sample.std(ddof=1),
                "gap_to_chi": chi.statistic,
                "p_value_of_chi": chi.pvalue,
                "gap_to_normal": normal.statistic,
            }
        )
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    """A histogram for each dimension, under both densities."""
    figure, ((panel,),) = panels(1, 1, height=4.2)
    for dimension in table.dimension.unique():
        sample = table.distance[table.dimension == dimension]
        panel.hist(sample, bins=60, density=True, alpha=0.45, label=f"m = {dimension}")
        r = np.linspace(sample.min(), sample.max(), 200)
        (chi,) = panel.plot(r, stats.chi.pdf(r, dimension, scale=CHI_SCALE), "k", linewidth=1)
        (normal,) = panel.plot(r, stats.norm.pdf(r, typical_distance(dimension)), "k:")
    chi.set_label(r"$\sqrt{2}\,\chi_m$")
    normal.set_label(r"$N(\sqrt{2(m-1)},\,1)$")
    panel.set(xlabel="distance between two points", ylabel="probability density")
    figure.legend(loc="outside right upper")
    return figure

"""A close pair and a lone point, which look like one, two or three points as the scale grows."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import magscale
from magscale.arrays import Floats
from magscale.present.style import panels

STEPS_PER_DECADE = 8


def formula(scales: Floats, gap: float) -> tuple[Floats, Floats]:
    """The paper's w1 and w2 = w3, divided through by exp((gap + 2) t) so that nothing overflows."""
    denominator = np.expm1(-gap * scales) - 2 * np.expm1(-2 * scales)
    lone = (np.expm1(-gap * scales) - 2 * np.expm1(-scales)) / denominator
    return lone, -np.expm1(-scales) / denominator


def measure(*, gap: float = 1e-3) -> pd.DataFrame:
    """A row for each scale, from 0.01 up to where the pair counts as two points."""
    points = np.array([[np.sqrt(1 - gap**2 / 4), 0], [0, gap / 2], [0, -gap / 2]])
    last_decade = int(np.ceil(-np.log10(gap))) + 2
    scales = np.logspace(-2, last_decade, (last_decade + 2) * STEPS_PER_DECADE + 1)
    weights = np.array([magscale.weighting(points, scale).weights for scale in scales])
    lone, paired = formula(scales, gap)
    return pd.DataFrame(weights, columns=["w1", "w2", "w3"]).assign(
        magnitude=weights.sum(axis=1), scale=scales, gap=gap, w1_formula=lone, w2_formula=paired
    )


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """The weights at each power of ten, and how far they are from the formulas."""
    errors = table[["w1", "w2", "w3"]] - table[["w1_formula", "w2_formula", "w2_formula"]].values
    summary = table[["scale", "w1", "w2", "w3", "magnitude"]].assign(
        formula_error=errors.abs().max(axis=1)
    )
    return summary.iloc[::STEPS_PER_DECADE].reset_index(drop=True)


def draw(table: pd.DataFrame) -> Figure:
    """The weights and the magnitude against the scale."""
    figure, ((weights, magnitude),) = panels(1, 2)
    weights.plot(table.scale, table.w1, "o", markersize=4, label="$w_1$, the lone point")
    weights.plot(table.scale, table.w2, "s", markersize=4, label="$w_2 = w_3$, the pair")
    formulas = weights.plot(table.scale, table[["w1_formula", "w2_formula"]], "k", linewidth=0.8)
    formulas[0].set_label("the paper's formulas")
    weights.set(ylabel="weight", yticks=np.linspace(0, 1, 5))
    weights.legend(loc="lower right")
    magnitude.plot(table.scale, table.magnitude, "o", color="C2", markersize=4)
    magnitude.plot(table.scale, table.w1_formula + 2 * table.w2_formula, "k", linewidth=0.8)
    magnitude.set(ylabel="magnitude $w_1 + w_2 + w_3$", yticks=[0, 1, 2, 3])
    for panel in (weights, magnitude):
        panel.set(xscale="log", xlabel="scale t")
        panel.grid(axis="y", color="0.9")
    figure.suptitle(f"A pair {table.gap.iloc[0]:g} apart, and a point at distance 1 from both")
    return figure

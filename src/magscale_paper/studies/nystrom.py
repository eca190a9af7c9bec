"""Weightings from a Nyström approximation with a unit diagonal, and two affine corrections."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import linalg, stats
from scipy.spatial.distance import pdist, squareform

import magscale
from magscale.arrays import Floats, Indices
from magscale.present.style import panels
from magscale_paper.families import realisation

COLOURS = {"uniform": "C3", "greedy": "C0"}


def greedy_landmarks(similarity: Floats, order: Indices, count: int) -> Indices:
    """Start from the first `count` points of `order`, and try each later point in turn.

    It replaces the landmark of least weight if that raises the landmarks' magnitude.
    """

    def weights_of(chosen: Indices) -> Floats:
        return linalg.solve(similarity[np.ix_(chosen, chosen)], np.ones(count))

    landmarks = order[:count]
    weights = weights_of(landmarks)
    for candidate in order[count:]:
        trial = landmarks.copy()
        trial[weights.argmin()] = candidate
        trial_weights = weights_of(trial)
        if trial_weights.sum() > weights.sum():
            landmarks, weights = trial, trial_weights
    return landmarks


def nystrom_weights(similarity: Floats, is_landmark: NDArray[np.bool_]) -> Floats:
    """The weighting of the Nyström approximation, once its diagonal is set to 1."""
    columns = similarity[:, is_landmark]
    approximation = columns @ np.linalg.solve(columns[is_landmark], columns.T)
    np.fill_diagonal(approximation, 1)
    return linalg.solve(approximation, np.ones(len(similarity)))


def _with_moments_of(values: Floats, model: Floats) -> Floats:
    matched: Floats = model.mean() + model.std() * (values - values.mean()) / values.std()
    return matched


def match_moments(weights: Floats, is_landmark: NDArray[np.bool_]) -> Floats:
    """Give both groups the main group's variance and the overall mean, which keeps the sum."""
    main = weights[~is_landmark]
    corrected: Floats = weights + (weights.mean() - main.mean())
    corrected[is_landmark] = _with_moments_of(weights[is_landmark], corrected[~is_landmark])
    return corrected


def match_tail(weights: Floats, is_landmark: NDArray[np.bool_]) -> Floats:
    """Like `match_moments`, but match the landmarks to the main group's largest weights."""
    corrected = match_moments(weights, is_landmark)
    tail = np.sort(corrected[~is_landmark])[-is_landmark.sum() :]
    corrected[is_landmark] = _with_moments_of(weights[is_landmark], tail)
    return corrected


def measure(
    *,
    points: int = 1024,
    dimension: int = 64,
    landmarks: int = 32,
    scales: Sequence[float] = (0.1, 0.2, 0.3, 0.4),
    seed: int = 0,
) -> pd.DataFrame:
    """A row for each scale, choice of landmarks, correction and point."""
    if 2 * landmarks > points:
        raise magscale.InputError(
            f"{landmarks} landmarks are more than half of {points} points: ask for fewer landmarks"
        )
    sample = realisation(points, dimension, 0, seed)
    distances = squareform(pdist(sample))
    order = np.random.default_rng(seed).permutation(points)
    shared = pd.DataFrame({"point": range(points), "cutoff": magscale.cutoff(sample).scale})
    tables = []
    for scale in scales:
        similarity = np.exp(-scale * distances)
        exact = shared.assign(scale=scale, exact_weight=magscale.weighting(sample, scale).weights)
        choices = {
            "uniform": order[:landmarks],
            "greedy": greedy_landmarks(similarity, order, landmarks),
        }
        for choice, chosen in choices.items():
            is_landmark = np.isin(np.arange(points), chosen)
            weights = nystrom_weights(similarity, is_landmark)
            corrected = {
                "none": weights,
                "moments": match_moments(weights, is_landmark),
                "tail": match_tail(weights, is_landmark),
            }
            tables += [
                exact.assign(landmarks=choice, is_landmark=is_landmark, correction=name, weight=w)
                for name, w in corrected.items()
            ]
    return pd.concat(tables, ignore_index=True)


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """The line through approximate against exact weights, and the relative error in the 2-norm."""
    summary = []
    for (scale, choice, correction), rows in table.groupby(
        ["scale", "landmarks", "correction"], sort=False
    ):
        line = stats.linregress(rows.exact_weight, rows.weight)
        error = np.linalg.norm(rows.weight - rows.exact_weight) / np.linalg.norm(rows.exact_weight)
        summary.append(
            {
                "scale": scale,
                "landmarks": choice,
                "correction": correction,
                "correlation": line.rvalue,
                "slope": line.slope,
                "intercept": line.intercept,
                "relative_error": error,
            }
        )
    return pd.DataFrame(summary)


def draw(table: pd.DataFrame) -> Figure:
    """Approximate against exact weights: a column for each scale, a row for each correction."""
    corrections, scales = list(table.correction.unique()), list(table.scale.unique())
    figure, axes = panels(len(corrections), len(scales), height=2.9)
    for (scale, choice, correction), rows in table.groupby(["scale", "landmarks", "correction"]):
        panel = axes[corrections.index(correction), scales.index(scale)]
        colour = COLOURS[str(choice)]
        main, chosen = rows[~rows.is_landmark], rows[rows.is_landmark]
        panel.scatter(
            main.exact_weight, main.weight, s=4, c=colour, alpha=0.4, lw=0, label=f"{choice}: main"
        )
        rings = {"s": 16, "facecolors": "none", "edgecolors": colour, "linewidths": 0.8}
        panel.scatter(chosen.exact_weight, chosen.weight, label=f"{choice}: landmarks", **rings)
        if (choice, correction) in {("uniform", "moments"), ("greedy", "tail")}:
            line = stats.linregress(rows.exact_weight, rows.weight)
            panel.axline((0, line.intercept), slope=line.slope, color=colour, linestyle="--")
        panel.set_title(f"t = {scale:g}, correction: {correction}", fontsize="medium")
    for panel in axes.flat:
        panel.axline((0, 0), slope=1, color="k", linewidth=0.8, label="exact")
        panel.locator_params(nbins=4)
    for panel in axes[-1]:
        panel.set(xlabel="exact weight")
    for panel in axes[:, 0]:
        panel.set(ylabel="approximate weight")
    entries = axes[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=5, markerscale=2)
    return figure

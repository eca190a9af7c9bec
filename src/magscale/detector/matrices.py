"""Given matrices of distances or similarities, by the conventions of scikit-learn."""

from typing import Any

import numpy as np

from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.geometry.copies.groups import MERGE_SLACK
from magscale.geometry.metrics import Metric
from magscale.messages import DATA, Position, compose


def check_matrix(matrix: Any, width: int, metric: Metric) -> None:
    """Refuse a wrong width or sign. Each message opens with the words that scikit-learn expects."""
    entries = f"{metric.holds}, from 0 to {'inf' if metric.takes_distances else 1}"
    rule = f"With metric={metric.name!r}, each row holds its {entries} and never NaN, to"
    if matrix.shape[1] != width:
        raise InputError(
            f"X has {matrix.shape[1]} features, but MagnitudeDetector is expecting {width} "
            f"features as input. {rule} each training row. To fit, X must be square.",
            kind="shape",
        )
    rows, columns = (matrix < 0).nonzero()
    if len(rows):
        place = Position(int(rows[0]), int(columns[0]))
        text = "Negative values in data: {} has one in {}. {} the others."
        raise InputError(compose(text, DATA, place, rule), kind="not a distance")


def with_rounded_copies(distances: Floats) -> Floats:
    """The matrix in which rows whose distance was rounded to 0 are copies of one of them.

    Their distances to other rows may differ by the least positive entry, which bounds the step of
    the rounding. Rows that differ by more are left for the library to refuse.
    """
    step = distances.min(where=distances > 0, initial=np.inf) * MERGE_SLACK
    if not (np.isfinite(distances) & (distances > step)).any():
        return distances  # such as a graph's 0 and 1, in which any two rows would agree
    firsts = np.arange(len(distances))
    for row in np.flatnonzero(np.count_nonzero(distances == 0, axis=1) > 1):
        if firsts[row] == row:
            others = np.flatnonzero(distances[row] == 0)
            others = others[(others > row) & (firsts[others] == others)]
            agree = np.isclose(distances[others], distances[row], rtol=0, atol=step).all(axis=1)
            firsts[others[agree]] = row
    return distances[np.ix_(firsts, firsts)]

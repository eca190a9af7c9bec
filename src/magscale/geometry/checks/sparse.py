"""Turns a matrix into checked compressed rows, and finds places in them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, issparse

from magscale.errors import InputError
from magscale.geometry.checks.arrays import as_floats
from magscale.messages import DATA, Position, compose


def as_compressed_rows(data: Any) -> csr_array:
    """A new matrix of finite float64 values, with sorted columns and no repeats or stored zeros."""
    values: Any = data if issparse(data) else as_floats(data)
    if 0 in values.shape:
        raise InputError(
            [DATA, f" is empty (shape {values.shape}). Pass at least one point."], kind="shape"
        )
    if values.ndim != 2:
        raise InputError(
            [DATA, f" must be a matrix with a row for each point, not of shape {values.shape}."],
            kind="shape",
        )
    if values.dtype.kind not in "biuf":
        text = "{} must hold real numbers, not values of type {}."
        raise InputError(compose(text, DATA, values.dtype), kind="not a number")
    try:
        if hasattr(values, "check_format"):  # SciPy's conversions trust the indices
            values = values.copy()
            values.check_format()
        matrix = csr_array(values, dtype=np.float64)
    except ValueError as error:
        raise InputError([DATA, f" is a damaged sparse matrix: {error}."], kind="shape") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (faults := ~np.isfinite(matrix.data)).any():
        place, value = first_entry(matrix, faults)
        word = "NaN" if np.isnan(value) else "infinity"
        raise InputError(
            [DATA, f" has {word} in ", place, ". Put a finite number there."], kind="not finite"
        )
    return matrix


def first_entry(matrix: csr_array, marked: NDArray[np.bool_]) -> tuple[Position, float]:
    """The place and the value of the first stored entry that is marked."""
    entry = int(marked.argmax())
    row = int(np.searchsorted(matrix.indptr, entry, side="right")) - 1
    return Position(row, int(matrix.indices[entry])), float(matrix.data[entry])


def first_asymmetry(matrix: csr_array, tolerance: float) -> Position | None:
    """The first entry that differs from its mirror image by more than a relative `tolerance`."""
    mirrored = csr_array(matrix.T)
    excess = csr_array(abs(matrix - mirrored) - tolerance * matrix.minimum(mirrored))
    return first_entry(excess, excess.data > 0)[0] if (excess.data > 0).any() else None

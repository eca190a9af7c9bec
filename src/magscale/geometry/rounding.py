"""How much of a difference between two input values may be rounding alone."""

import numpy as np

from magscale.arrays import Floats, row_blocks


def precision_of(values: Floats) -> float:
    """float32's epsilon if it holds every entry of a matrix exactly, and otherwise float64's.

    The values decide, not their type, so that widening an array changes no answer.
    """
    with np.errstate(over="ignore"):
        blocks = (values[rows] for rows in row_blocks(*values.shape))
        single = all((block.astype(np.float32) == block).all() for block in blocks)
    return float(np.finfo(np.float32 if single else np.float64).eps)

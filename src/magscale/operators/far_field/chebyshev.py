"""Chebyshev series, and the short polynomials that stand for a kernel between touching boxes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from magscale.arrays import Floats
from magscale.operators.far_field.radial import RadialKernel

# Beyond so many terms, the coefficients of every Gaussian in use are below 1e-24. So are those of
# a kernel, over a range that is at most the second number of times 1 / t.
_TERMS, _LONGEST_RANGE = 64, 16


@dataclass(frozen=True, eq=False)
class Polynomial:
    """In powers of `2 d / range - 1`. Without any, the kernel itself is computed."""

    coefficients: Floats
    range: float
    error: float = 0.0


def near_polynomial(kernel: RadialKernel, longest: float, atol: float, terms: int) -> Polynomial:
    """The shortest one, of at most `terms`, that is within `atol` up to the `longest` distance."""
    if kernel.scale * longest <= _LONGEST_RANGE:
        nodes, transform = chebyshev_transform()
        values = kernel(longest * (np.append(nodes, -1.0) + 1) / 2)
        series = transform @ (values[:-1] - values[-1])
        # Making it exact at distance 0, as near copies need, can double the error.
        errors = 2 * np.cumsum(np.abs(series[::-1]))[::-1]
        if (needed := max(int(np.count_nonzero(errors > atol)), 2)) <= terms:
            series = series[:needed]
            series[0] += values[-1] - series @ (-1.0) ** np.arange(needed)
            return Polynomial(_to_powers(needed) @ series, longest, float(errors[needed]))
    return Polynomial(np.zeros(0), longest)


@cache
def _to_powers(terms: int) -> Floats:
    columns = [chebyshev.cheb2poly(np.eye(k + 1)[k]) for k in range(terms)]
    return np.column_stack([np.pad(column, (0, terms - len(column))) for column in columns])


@cache
def chebyshev_transform() -> tuple[Floats, Floats]:
    """Nodes, and the matrix that turns values there into Chebyshev coefficients."""
    angles = np.pi * (np.arange(_TERMS) + 0.5) / _TERMS
    # Reducing the multiples of an angle exactly keeps the cosines to one rounding.
    multiples = np.outer(np.arange(_TERMS), 2 * np.arange(_TERMS) + 1)
    transform = np.cos(np.pi * (multiples % (4 * _TERMS)) / (2 * _TERMS))
    transform[0] /= 2
    return np.cos(angles), transform * 2 / _TERMS

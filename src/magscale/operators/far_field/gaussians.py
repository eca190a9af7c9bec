"""Sums of Gaussians that stand for a kernel between the far partners of one level of a tree.

Lengths are in sides of that level's boxes, so the same few sets of Gaussians serve every level,
kernel and scale, and only their coefficients are fitted. docs/method.md derives the bounds.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import solve_triangular

from magscale import _native
from magscale.arrays import EPSILON, Floats, Indices
from magscale.lazy import cached_property
from magscale.operators.far_field.chebyshev import chebyshev_transform

ORDERS = _native.HIGHEST_ORDER
_MOST_GAUSSIANS = 30
# The error of a fit is, to 1e-30, a polynomial of a quarter of this degree in the log of the
# distance. So it nowhere exceeds its greatest sample by more than the factor (Ehlich and Zeller).
_SAMPLES = 384
_BETWEEN_SAMPLES = 1 / math.cos(math.pi / 8)
# A truncated Chebyshev series of up to ORDERS terms exceeds its function by at most this factor.
_LEBESGUE_CONSTANT = 2.6
# How far a box's partners lie along an axis, and how many lie at each of these offsets.
_OFFSETS, _AT_OFFSET = np.arange(4), np.array([1, 2, 2, 1])


@dataclass(frozen=True)
class Mass:
    """A vector's greatest sum of absolute values over one box, and over one box's partners."""

    box: float
    partners: float


class GaussianBasis:
    """The functions `exp(-s r²)` for `size + 1` values of `s` from 0."""

    def __init__(self, size: int, dimension: int) -> None:
        self.dimension = dimension
        # The roots of s are evenly spaced at first, and then in equal ratios. The kernel is an
        # integral over them, and this spacing suits the trapezoidal rule for it. The constants come
        # from a search for the least error.
        largest, bend = max(0.75 * size - 1.8, 0.2 * size), 0.14 + 0.005 * size
        steps = np.linspace(0, math.asinh(math.sqrt(largest) / bend), size + 1)
        self.exponents = (bend * np.sinh(steps)) ** 2
        self._samples = np.exp(-np.outer(sampled_distances(dimension) ** 2, self.exponents))
        self._orthonormal, self._triangle = np.linalg.qr(self._samples)

    def miss(self, values: Floats) -> float:
        """About the error of `fit`, for less work."""
        varying = values - values[-1]
        return float(np.abs(varying - self._orthonormal @ (varying @ self._orthonormal)).max())

    def fit(self, values: Floats) -> tuple[Floats, float]:
        """Coefficients for the kernel's `values` at the sampled distances, and their error."""
        coefficients = np.zeros(len(self.exponents))
        for _ in range(2):  # the second round corrects the first one's rounding
            miss = self._orthonormal.T @ (values - self._samples @ coefficients)
            coefficients += solve_triangular(self._triangle, miss, check_finite=False)
        error = np.abs(values - self._samples @ coefficients).max()
        return coefficients, _BETWEEN_SAMPLES * float(error)

    @cached_property
    def series(self) -> Floats:
        """For each Gaussian and offset, the leading Chebyshev coefficients of one axis's factor."""
        return self._expanded[0]

    def truncation_errors(self, mass: Mass) -> Floats:
        """What each Gaussian can miss at a target, if cut to each order from 0 to ORDERS."""
        summed, greatest = self._expanded[1:]
        return np.minimum(mass.box * summed, mass.partners * greatest)

    @cached_property
    def _expanded(self) -> tuple[Floats, Floats, Floats]:
        """The series, and their errors' sum and greatest value over the partners of a box."""
        nodes, transform = chebyshev_transform()
        gaps = _OFFSETS[:, None, None] + (nodes[:, None] - nodes) / 2
        leading = np.zeros((len(self.exponents), len(_OFFSETS), ORDERS, ORDERS))
        errors = np.zeros((len(self.exponents), len(_OFFSETS), ORDERS + 1))
        leading[0, :, 0, 0] = 1.0  # the constant
        for k, exponent in enumerate(self.exponents[1:], start=1):
            series = transform @ np.exp(-exponent * gaps**2) @ transform.T
            leading[k], errors[k] = series[:, :ORDERS, :ORDERS], _tails(series)
        errors = np.minimum(errors, _analytic_errors(self.exponents)[:, None])
        heights = np.exp(-np.outer(self.exponents, np.maximum(_OFFSETS - 1, 0) ** 2))[..., None]
        errors[..., :1] = heights
        # |Π a - Π b| <= Π (|a| + |a - b|) - Π |a|, one axis at a time so that nothing cancels.
        height, error, count, far = heights, errors, _AT_OFFSET, _OFFSETS > 1
        for _ in range(self.dimension - 1):
            error = _outer(error, heights + errors) + _outer(height, errors)
            height = _outer(height, heights)
            count = np.outer(count, _AT_OFFSET).ravel()
            far = np.logical_or.outer(far, _OFFSETS > 1).ravel()
        error[..., :1] = height  # a Gaussian that is left out
        return leading, (count * far) @ error, error[:, far].max(axis=1)


@dataclass(frozen=True, eq=False)
class GaussianSum:
    """Each Gaussian of `basis` has a coefficient, and is cut to an order, which may be 0."""

    basis: GaussianBasis
    coefficients: Floats
    orders: Indices
    fit_error: float

    def bound(self, mass: Mass) -> float:
        """The greatest error at any target, for a vector of this mass."""
        errors = self.basis.truncation_errors(mass)[np.arange(len(self.orders)), self.orders]
        return self.fit_error * mass.partners + float(np.abs(self.coefficients) @ errors)


@cache
def sampled_distances(dimension: int) -> Floats:
    """Far partners' points are from one side apart to four sides along every axis."""
    nodes = np.cos(np.pi * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    return np.asarray((4 * math.sqrt(dimension)) ** ((1 - nodes) / 2))


def approximate(values: Floats, dimension: int, mass: Mass, atol: float) -> GaussianSum:
    """About the cheapest sum for the kernel's sampled `values` whose bound is at most `atol`.

    If float64 cannot do that well, the sum is as good as it can be.
    """
    height = _BETWEEN_SAMPLES * float(np.abs(values).max())
    if height * mass.partners <= atol:
        return GaussianSum(_basis(1, dimension), np.zeros(2), np.zeros(2, dtype=np.intp), height)
    rounding = 8 * EPSILON * height
    allowed = max(atol / (2 * _BETWEEN_SAMPLES * mass.partners), rounding)
    size = 1 + bisect_left(
        range(1, _MOST_GAUSSIANS), True, key=lambda k: _basis(k, dimension).miss(values) <= allowed
    )
    basis = _basis(size, dimension)
    coefficients, fit_error = basis.fit(values)
    errors = np.abs(coefficients)[:, None] * basis.truncation_errors(mass)
    left = max(atol - fit_error * mass.partners, max(fit_error / 2, rounding / 16) * mass.partners)
    # Every Gaussian gets the same allowance: the largest at which they stay within `left` together.
    errors = np.minimum.accumulate(errors, axis=1)
    allowances = left / np.geomspace(1, len(errors), 8)
    orders = np.minimum((errors > allowances[:, None, None]).sum(axis=2), ORDERS)
    within = errors[np.arange(len(errors)), orders].sum(axis=1) <= left
    return GaussianSum(
        basis, coefficients, orders[within.argmax() if within.any() else -1], fit_error
    )


@cache
def _basis(size: int, dimension: int) -> GaussianBasis:
    return GaussianBasis(size, dimension)


def _tails(series: Floats) -> Floats:
    """For each order, the sum of the coefficients that it leaves out."""
    sizes = np.abs(series)
    shells = np.tril(sizes).sum(axis=-1) + np.triu(sizes, 1).sum(axis=-2)
    return np.cumsum(shells[..., ::-1], axis=-1)[..., ::-1][..., : ORDERS + 1]


def _analytic_errors(exponents: Floats) -> Floats:
    """Bernstein's bound for each Gaussian and order. It is looser, but has no floor of rounding."""
    radii = np.geomspace(1.5, 1e4, 40)[:, None, None]
    growth = exponents[:, None] * ((radii - 1 / radii) / 4) ** 2
    logs = growth + (1 - np.arange(ORDERS + 1)) * np.log(radii) - np.log(radii - 1)
    return np.asarray(2 * (1 + _LEBESGUE_CONSTANT) * np.exp(logs.min(axis=0)))


def _outer(first: Floats, second: Floats) -> Floats:
    """For each Gaussian and order, the products over all pairs of offsets."""
    products = first[:, :, None] * second[:, None]
    return products.reshape(len(products), -1, products.shape[-1])

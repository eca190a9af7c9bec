"""The direct solution on one connected part of a stored space."""

import math
from dataclasses import replace

import numpy as np

from magscale.arrays import EPSILON, Floats
from magscale.errors import ConvergenceError
from magscale.lazy import cached_property
from magscale.messages import Parts, compose
from magscale.operators.stored import StoredOperator
from magscale.solvers.dense.definiteness import has_no_negative_eigenvalue
from magscale.solvers.dense.equation import Equation, SchurComplement, equation_at
from magscale.solvers.dense.graded import Estimate, Grading, NoLimitError, grade
from magscale.solvers.dense.inverses import ERROR_MARGIN, Inverse, Spectral, Triangular

_MOST_ROUNDS = 6
# Beyond this relative error from rounding, it is worth asking whether d is singular.
_SINGULAR_UNCERTAINTY = 1e-12


class Component:
    """Two or more points that chains of finite distances join."""

    def __init__(self, operator: StoredOperator) -> None:
        self.operator = operator
        self._latest: tuple[float, Estimate | None] | None = None
        self._unbounded = False

    def solve(self, scale: float, tol: float) -> tuple[Floats, float]:
        """A weighting and its residual, whatever the signs of Z's eigenvalues."""
        equation = equation_at(self.operator, scale)
        factor = Triangular(equation, only_definite=False)
        if graded := self._graded(factor):
            weights = self._with_exact_zeros(equation, graded.weights, graded.error)
            if (residual := equation.residual(weights)) <= tol:
                return weights, residual
        inverse: Inverse | None = factor if factor.reliable else None
        del factor  # make room
        inverse = inverse or Spectral(equation)
        # How near copies split their weight is lost to rounding at every scale, not only at 0.
        near_copies = self.operator.closest < 1e-9 * self._diameter and self.negative_type
        if scale == 0 and inverse.singular and (self._unbounded or not near_copies):
            raise ConvergenceError(self._why_no_limit())
        weights = _refine(inverse)
        residual = equation.residual(weights)
        if not residual <= tol:
            raise ConvergenceError(_why_unsolved(inverse, weights, residual, tol))
        return weights, residual

    def estimate(self, scale: float) -> Estimate | None:
        """The weighting and its derivative; None where Z is not definite or they do not exist."""
        # A search may ask for the same scale more accurately, but a factorisation cannot do better.
        if self._latest is None or self._latest[0] != scale:
            self._latest = scale, self._estimate(scale)
        return self._latest[1]

    def is_definite(self, scale: float) -> bool:
        return has_no_negative_eigenvalue(equation_at(self.operator, scale))

    @cached_property
    def negative_type(self) -> bool:
        """Whether Z is definite at every positive scale."""
        return has_no_negative_eigenvalue(equation_at(self.operator, 0.0))

    @cached_property
    def _diameter(self) -> float:
        """The greatest finite distance."""
        distances = self.operator.distances
        return float(distances.max(where=np.isfinite(distances), initial=0.0))

    def _estimate(self, scale: float) -> Estimate | None:
        if scale == 0 and not self.negative_type:
            return None
        equation = equation_at(self.operator, scale)
        factor = Triangular(equation, only_definite=True)
        # Under negative type Z is definite, so only rounding can make the factorisation fail.
        if not (factor.definite or self.negative_type):
            return None
        estimate = self._graded(factor)
        if estimate is None:
            if scale == 0 and self._unbounded:
                return None
            inverse: Inverse | None = factor if factor.reliable else None
            del factor  # make room
            inverse = inverse or Spectral(equation)
            weights = _refine(inverse)
            noise = equation.noise(weights)
            derivative = inverse.correction(
                equation.derivative_defect(weights), noise * self._diameter
            )
            estimate = Estimate(weights, derivative, ERROR_MARGIN * noise * inverse.gain)
        weights = self._with_exact_zeros(equation, estimate.weights, estimate.error)
        return replace(estimate, weights=weights)

    def _with_exact_zeros(self, equation: Equation, weights: Floats, error: Floats) -> Floats:
        """On a line or a grid most weights tend to 0. Set them to exactly 0 for the proof."""
        support = np.abs(weights) > error
        if equation.scale > 0 or support.all() or not support.any():
            return weights
        cleaned = np.where(support, weights, 0.0)
        columns = self.operator.distances[:, support] - self.operator.distances[0, support]
        columns[0] = -1.0
        cleaned[support] -= np.linalg.lstsq(columns, equation.defect(cleaned), rcond=1e-12)[0]
        as_good = equation.residual(cleaned) <= 4 * equation.residual(weights)
        return cleaned if as_good else weights

    def _graded(self, inverse: Triangular) -> Estimate | None:
        """The answer for a singular d, at a scale where the ordinary one would lose digits."""
        equation = inverse.equation
        if not isinstance(equation, SchurComplement) or (
            inverse.reliable and inverse.uncertainty < _SINGULAR_UNCERTAINTY
        ):
            return None
        if self._homogeneous:
            row = self.operator.distances[0]
            similarities = np.exp(-equation.scale * row)
            weights = np.full(equation.n, 1 / similarities.sum())
            return Estimate(weights, weights**2 * (row @ similarities), EPSILON * weights)
        return self._grading.estimate(equation.scale) if self._grading else None

    @cached_property
    def _homogeneous(self) -> bool:
        """Whether all points have the same set of distances, and so the same weight."""
        distances = self.operator.distances
        first, rounding = np.sort(distances[0]), 32 * EPSILON * self._diameter
        return all(np.abs(np.sort(row) - first).max() <= rounding for row in distances)

    @cached_property
    def _grading(self) -> Grading | None:
        if Triangular(equation_at(self.operator, 0.0), only_definite=self.negative_type).reliable:
            return None
        try:
            return grade(self.operator.distances, self.negative_type)
        except NoLimitError:
            self._unbounded = True
            return None

    def _why_no_limit(self) -> str:
        cause = (
            "The weights grow without bound as the scale falls to 0, so they have no limit there."
            if self._unbounded
            else "The distances are too degenerate to find the weights' limit at scale 0."
        )
        return f"{cause} Pass a positive scale."


def _refine(inverse: Inverse) -> Floats:
    """Refine from equal weights until only rounding is left. More steps would add noise."""
    equation = inverse.equation
    weights = best = equation.rescaled(np.ones(equation.n))
    least = math.inf
    for _ in range(_MOST_ROUNDS):
        defect, noise = equation.defect(weights), equation.noise(weights)
        size = float(np.abs(equation.reduce(defect)).max())
        if not size < least / 2:
            break
        best, least = weights, size
        if size <= 8 * noise:
            break
        weights = weights + inverse.correction(defect, noise)
    return best


def _why_unsolved(inverse: Inverse, weights: Floats, residual: float, tol: float) -> str | Parts:
    stopped = f"the residual stopped at {residual:.1e}, above the tolerance {tol:.1e}"
    if inverse.singular and residual > 1e-6:
        return (
            "There is no weighting at this scale: Z is singular as far as float64 can tell, and "
            f"the ones are not in its range ({stopped}). Try another scale."
        )
    if inverse.singular or (inverse.uncertainty > tol and np.abs(weights).max() > 100):
        text = "Z is almost singular at this scale: {}. Try another scale or a larger {tol}."
        return compose(text, stopped)
    return compose("In float64 {}. Pass a larger {tol}.", stopped)

"""The search for the scale at which magnitude reaches a given share of the number of points."""

import math
from contextlib import suppress
from functools import cache

import numpy as np
from scipy.optimize import brentq

from magscale.algorithms.continuation import Continuation
from magscale.errors import ConvergenceError
from magscale.geometry import FiniteSpace
from magscale.geometry.advice import IF_NEAR_COPIES
from magscale.operators import FarBudget, Kernel, Precision
from magscale.solvers import Guess

_SAMPLED_DISTANCES = 1 << 17
_LEAST_SAMPLED_ROWS = 8
LOG_SCALES = (-60.0, 350.0)  # in the space's units; no two points interact beyond the last
_FIRST_STRIDE = 0.05
# The root finder works with the log of the magnitude's shortfall from n. An indefinite Z can take
# the magnitude past n, so a straight line replaces the log from this share of the way there.
_NEARLY_ALL = 0.999
# The first Newton steps use rough solves. Their accuracy is the square of the last step in
# log(scale), clipped to these bounds. The error of the magnitude is the square of that accuracy.
_ROUGHEST, _FINEST_ROUGH = 1e-2, 1e-5
# Once a step is shorter than the first of these, the solves are proven. Newton's method ends when a
# step from a proven solve is shorter than the second.
_LAST_ROUGH_STEP, _LAST_STEP = 2e-3, 3e-6
_LONGEST_STEP, _MOST_STEPS = 1.0, 8


def find_convergence(continuation: Continuation, fraction: float) -> float:
    """The convergence scale in the space's units."""
    space = continuation.problem.space
    target = fraction * space.n
    if target <= space.connected_parts:
        return 0.0

    @cache
    def overshoot(log_scale: float) -> float:
        magnitude = float(continuation.solve(math.exp(log_scale)).weights.sum())
        return (magnitude - target) / (space.n - target)

    def straightened(log_scale: float) -> float:
        """The shortfall from n decays about exponentially, so its log is nearly linear."""
        share = overshoot(log_scale)
        return -math.log1p(-share) if share < _NEARLY_ALL else share - math.log1p(-_NEARLY_ALL)

    near = _estimate(space, fraction)
    with suppress(ConvergenceError):
        if newton := _newton(continuation, target, near):
            return newton
    stride = math.copysign(_FIRST_STRIDE, -overshoot(near))
    while overshoot(near) * overshoot(far := float(np.clip(near + stride, *LOG_SCALES))) > 0:
        if far == near:
            fault = (
                f"Magnitude does not cross {fraction} of the number of points at any scale that "
                "float64 resolves."
            )
            raise ConvergenceError([fault, " Pass the scales, or ", *IF_NEAR_COPIES, "."])
        near, stride = far, 2 * stride
    root = brentq(straightened, near, far, xtol=1e-10)
    if abs(overshoot(root)) * (1 / fraction - 1) > max(1e-6, 10 * continuation.problem.tol):
        raise ConvergenceError(
            f"Magnitude jumps past {fraction} of the number of points at scale "
            f"{math.exp(root) / space.unit:.6g}, where Z is singular. Pass a larger fraction."
        )
    return math.exp(root)


def _newton(continuation: Continuation, target: float, log_scale: float) -> float | None:
    """The root by Newton's method on the log of the shortfall from n, or None if that diverges."""
    problem, n = continuation.problem, continuation.problem.space.n
    guess, step = None, math.inf
    for _ in range(_MOST_STEPS):
        scale, accuracy = math.exp(log_scale), min(max(step**2, _FINEST_ROUGH), _ROUGHEST)
        proven = problem.solver.factorises or abs(step) < _LAST_ROUGH_STEP
        if proven:
            guess = Guess.of(continuation.solve(scale, guess).weights)
        else:
            guess = problem.solver.estimate(scale, accuracy, guess)
        weights = guess.distribution * guess.magnitude
        precision = Precision.FLOAT64 if proven else Precision.FLOAT32
        plan = problem.operator.plan(
            Kernel.SIMILARITY,
            scale,
            atol=accuracy**2,
            far=FarBudget(accuracy**2),
            envelope=weights,
            precision=precision,
        )
        product = plan.matmat(weights[None], derivatives=True)
        assert product.derivatives is not None
        magnitude = guess.magnitude
        if not proven:
            magnitude = 2 * magnitude - float(weights @ product.values[0])
            problem.record(scale, weights.min(), magnitude, np.abs(1 - product.values).max())
        growth = -scale * float(weights @ product.derivatives[0])
        if not (magnitude < n and growth > 0):
            return None
        step = math.log((n - magnitude) / (n - target)) * (n - magnitude) / growth
        log_scale += step
        if abs(step) > _LONGEST_STEP:
            return None
        if proven and abs(step) < _LAST_STEP:
            return math.exp(log_scale)
    return None


def _estimate(space: FiniteSpace, fraction: float) -> float:
    """The log of the scale at which the spread, judged by a few rows, reaches the fraction."""
    count = min(space.n, max(_LEAST_SAMPLED_ROWS, _SAMPLED_DISTANCES // space.n))
    distances = space.distances_from(np.linspace(0, space.n - 1, count).astype(np.intp))
    low, high = LOG_SCALES
    while high - low > _FIRST_STRIDE / 4:
        middle = (low + high) / 2
        similarities = np.exp(-np.minimum(math.exp(middle) * distances, 100.0))
        reached = np.mean(1 / similarities.sum(axis=1)) >= fraction
        low, high = (low, middle) if reached else (middle, high)
    return high

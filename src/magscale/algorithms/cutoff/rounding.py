"""Rounding in the search: makes the final weights non-negative, and refuses near copies."""

import numpy as np

from magscale.algorithms.problem import Problem
from magscale.arrays import Floats
from magscale.errors import ConvergenceError
from magscale.geometry import FiniteSpace
from magscale.geometry.advice import Unquoted
from magscale.messages import Option, Position, compose
from magscale.solvers import Guess, Solution

LOOSEST_TOL = 1e-10
"""The scale's accuracy does not depend on `tol`, so the last steps never use a looser one."""
# A negative weight below this share of the tolerance is simply dropped.
_NEGLIGIBLE_SHARE = 1e-3
# The share of the tolerance that skipping may take in the proof.
_SKIPPED_SHARE = 1 / 2
# The most negative weights that are moved to another point. Each costs a row of distances.
_MOST_TRANSFERS = 256
# Below this scale * distance, rounding decides how two points split their weight.
_LEAST_SEPARATION = 1e-13


def require_separation(space: FiniteSpace, scale: float, closest: float) -> None:
    """Refuse to go on if the sign of some weight would be left to rounding.

    `closest` is a lower bound on the distances met so far, which mostly spares a search for pairs.
    """
    least = _LEAST_SEPARATION / space.span(scale)
    if closest >= least or not len(pairs := space.pairs_within(least)):
        return
    first, second = sorted(int(np.argmax(space.point_of_row == point)) for point in pairs[0])
    text = (
        "{} differ by less than {:.0e}, too little for float64 to tell the signs of their weights. "
        "Pass {} or more to make each such pair one point."
    )
    pair, gap = Position(first, other_row=second), least * space.unit
    merge = Option("merge", Unquoted(f"{2 * gap:.0e}"))
    raise ConvergenceError(compose(text, pair, gap, merge), kind="near copies")


def prove_non_negative(
    problem: Problem, scale: float, guess: Guess, error: Floats, *, has_zero: bool
) -> Solution:
    """Set weights that rounding left slightly negative to 0, and then compute the residual."""
    tol = problem.tol
    atol = _SKIPPED_SHARE * min(tol, LOOSEST_TOL)
    shares = _transfer_negatives(
        problem.space, guess.distribution, _NEGLIGIBLE_SHARE * tol / guess.magnitude
    )
    if has_zero:
        shares[guess.distribution.argmin()] = 0.0
    solution = problem.solver.prove(scale, Guess(shares, guess.magnitude), atol)
    uncertain = np.abs(guess.distribution) <= error
    if solution.residual > tol and uncertain.sum() > 1 and not has_zero and not uncertain.all():
        # Where many weights are truly 0, as on a line, their noise of both signs must go.
        shares = np.where(uncertain, 0.0, np.maximum(guess.distribution, 0.0))
        solution = problem.solver.prove(scale, Guess(shares, guess.magnitude), atol)
    return solution


def _transfer_negatives(space: FiniteSpace, distribution: Floats, negligible: float) -> Floats:
    """Set negative shares to 0, and subtract as much from the nearest point that can spare it.

    Moving weight between near copies hardly changes the residual, whereas dropping it would.
    """
    shares = np.maximum(distribution, 0.0)
    negative = np.flatnonzero(distribution < -negligible)
    for point in negative if len(negative) <= _MOST_TRANSFERS else ():
        deficit = -distribution[point]
        distances = space.distances_from(np.array([point]))[0]
        nearest = np.where(shares >= deficit, distances, np.inf).argmin()
        shares[nearest] = max(shares[nearest] - deficit, 0.0)
    return shares

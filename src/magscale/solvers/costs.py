"""Rough times of the two solvers, in nanoseconds on two cores. Only their order matters.

Both measure each distance once where memory allows, so that cost is left out of both.
"""

from magscale.solvers.interface import Allowance

# The time of one operation of a factorisation, and the time to fill one entry of its matrix.
_FACTOR_FLOP, _DENSE_ENTRY = 0.02, 2.0
# How many steps a solve takes, and the time for one pair of points in one step. Both are lower for
# a scale that is solved together with others.
_STEPS_ALONE, _PAIR_ALONE = 50, 0.4
_STEPS_IN_STEP, _PAIR_IN_STEP = 25, 0.15
# What a step costs besides its product: a fixed part, and a part for each point.
_STEP, _STEP_POINT = 200_000, 100
# The time to build the preconditioner, for each point.
_FACTOR_POINT = 3000
# The time for each axis of a distance, if the distance has to be measured again in every step.
_AXIS = 0.015
# The share of a factorisation's time that an iteration's steps may take. The rest is for its
# preconditioners and its rough start.
_STEPS_SHARE = 2 / 3
# No solve gives way in fewer steps, since one that is merely long would then only lose time.
_LEAST_ALLOWANCE = 2 * _STEPS_ALONE
# An iterate of a search costs the dense solver this many factorisations of a single scale.
_DENSE_ITERATE = 2


def dense_cost(n: int, scales: int) -> float:
    return scales * (_FACTOR_FLOP * n**3 / 3 + _DENSE_ENTRY * n**2)


def iterative_cost(n: int, remeasured_axes: int, scales: int) -> float:
    """`remeasured_axes` is the dimension, or 0 if the distances are kept."""
    first = _STEPS_ALONE * _step_cost(n, _PAIR_ALONE + _AXIS * remeasured_axes)
    further = _STEPS_IN_STEP * _step_cost(n, _PAIR_IN_STEP)
    return first + (scales - 1) * further + scales * _FACTOR_POINT * n


def break_even(n: int, remeasured_axes: int, searching: bool) -> Allowance:
    """The steps that cost a little less than a factorisation."""
    time = _STEPS_SHARE * dense_cost(n, _DENSE_ITERATE if searching else 1)
    return Allowance(
        max(time / _step_cost(n, _PAIR_ALONE + _AXIS * remeasured_axes), _LEAST_ALLOWANCE),
        max(time / _step_cost(n, _PAIR_IN_STEP), _LEAST_ALLOWANCE),
    )


def _step_cost(n: int, pair: float) -> float:
    return pair * n**2 / 2 + _STEP + _STEP_POINT * n

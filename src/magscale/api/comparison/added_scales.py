"""The scales that a verdict needs besides the even grid, and the magnitudes there.

An even grid ends where the closest points part, so its first step can pass over everything that
happens at larger distances.
"""

import math
from itertools import pairwise
from typing import NamedTuple, Unpack

import numpy as np

from magscale.api.call import start_call
from magscale.api.function import magnitude_function
from magscale.api.options import Options
from magscale.api.results import MagnitudeFunction
from magscale.api.space import Space
from magscale.arrays import Floats
from magscale.errors import ConvergenceError, InputError
from magscale.operators import Kernel

# Up to this scale, in units of one over the diameter, a magnitude is within about 10% of 1.
_FIRST_SCALE = 0.1
_MOST_IN_A_GAP = 24
# A magnitude has about twice the digits of its residual.
_TOL = 1e-4
# Far below the cutoff, iteration is slow and no pair is skipped. If more scales than these few lie
# there, most of them are solved on a part of the points.
_FEW_SCALES, _LEAST_PART, _SHARE_OF_PART = 4, 500, 1 / 8
# That part has at least so many points for each that can be told apart at the scale of its choice.
_OVERSAMPLING, _MOST_DOUBLINGS = 3, 40
# It serves below a scale at which it falls short of the whole by at most this share. The shortfall
# about halves with the scale.
_SHORTFALL = 0.08


class Solved(NamedTuple):
    """NaN stands for a scale that could not be solved."""

    magnitudes: Floats
    residuals: Floats
    estimated_to: float = 0.0
    """The largest scale that was solved on only a part of the points."""


def scales_to_add(grid: Floats, diameter: float, last: float) -> Floats:
    """Rising scales that leave no gap above a factor of 2, from a magnitude near 1 to `last`."""
    first = _FIRST_SCALE / diameter if diameter else math.inf
    known = grid[grid > 0]
    ends = [first] if first < known.min(initial=last) else []
    ends += [last] if last > known.max(initial=0) * (1 + 1e-6) else []
    added = list(ends)
    for low, high in pairwise(np.union1d(known, ends)):
        steps = min(math.ceil(math.log2(high) - math.log2(low) - 1e-6), _MOST_IN_A_GAP)
        added += np.geomspace(low, high, steps + 1)[1:-1].tolist()
    return np.sort(added)


def solve_added(
    space: Space, scales: Floats, grid: MagnitudeFunction, **options: Unpack[Options]
) -> Solved:
    """The magnitudes at the rising `scales`, given those on the even grid.

    On the way down, an ever smaller part of the points takes over, as soon as it gives nearly the
    same magnitude at the scale before.
    """
    count = int(np.searchsorted(scales, grid.scales[:2].max()))
    if grid.stats.solver != "iterative" or count <= _FEW_SCALES:
        return solve_leniently(space, scales, **options)
    solved, estimated_to = [solve_leniently(space, scales[count:], **options)], 0.0
    before, known = grid.scales[1:2], grid.magnitudes[1]
    part = _even_part(space, before[0], options)
    while count and part is not None:
        if abs(solve_leniently(part, before, **options).magnitudes[0] / known - 1) <= _SHORTFALL:
            space, part = part, _even_part(part, before[0], options)
            estimated_to = max(estimated_to, float(scales[count - 1]))
        before, count = scales[count - 1 : count], count - 1
        solved.insert(0, solve_leniently(space, before, **options))
        known = solved[0].magnitudes[0]
    solved.insert(0, solve_leniently(space, scales[:count], **options))
    return Solved(
        np.concatenate([each.magnitudes for each in solved]),
        np.concatenate([each.residuals for each in solved]),
        estimated_to,
    )


def solve_leniently(space: Space, scales: Floats, **options: Unpack[Options]) -> Solved:
    """The user did not ask for these scales, so one that fails, as beside a pole, stops nothing."""
    options["tol"] = max(options["tol"], _TOL)
    if not len(scales):
        return Solved(scales, scales)
    try:
        function = magnitude_function(space, scales, **options)
    except (ConvergenceError, InputError):  # the data is sound, but a factor may not fit in memory
        # Smaller scales are harder, so those below the first that fails are not tried.
        half = (len(scales) + 1) // 2
        large, small = solve_leniently(space, scales[half:], **options), np.full((2, half), np.nan)
        if half < len(scales) and not np.isnan(large.magnitudes).any():
            small = np.array(solve_leniently(space, scales[:half], **options)[:2])
        return Solved(np.append(small[0], large.magnitudes), np.append(small[1], large.residuals))
    return Solved(function.magnitudes, function.residuals)


def _inverse_densities(space: Space, scale: float, most: float, options: Options) -> Floats:
    """One over each row sum of Z, at about the largest scale at which they add up to `most`."""
    with start_call(space, options, scales=0) as call:
        operator, ones = call.problem.operator, np.ones(call.space.n)

        def at(t: float) -> Floats:
            plan = operator.plan(Kernel.SIMILARITY, call.inner_scale(t), atol=0.01, envelope=ones)
            return np.asarray(1 / plan.matmat(ones[None]).values.ravel())

        shares = at(scale)
        factor = 2.0 if shares.sum() <= most else 0.5
        for step in range(1, _MOST_DOUBLINGS):
            following = at(scale * factor**step)
            if (following.sum() <= most) != (shares.sum() <= most):
                return min(shares, following, key=np.sum)
            shares = following
        return shares


def _even_part(space: Space, scale: float, options: Options) -> Space | None:
    """Every isolated point, and fewer of the others the denser they lie. None if there are few.

    Neighbours are adjacent in a space's order, so a systematic sample covers it evenly.
    """
    size = max(_LEAST_PART, int(_SHARE_OF_PART * space.distinct))
    if space.distinct <= 2 * size:
        return None
    shares = _inverse_densities(space, scale, size / _OVERSAMPLING, options)
    chances = np.minimum(size * shares / shares.sum(), 1)
    taken = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0
    row_of_point = np.unique(space._finite.point_of_row, return_index=True)[1]
    return space._part(row_of_point[taken])

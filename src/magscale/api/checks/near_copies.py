"""Warns when a few pairs, far closer than the rest, set a scale."""

import math
from dataclasses import dataclass

import numpy as np

from magscale.api.call import Call
from magscale.arrays import Floats
from magscale.errors import warn
from magscale.messages import Option, Position, compose

# A group is tight if the next point is this many times further away than any of its own.
_GAP = 300
# A group of up to this many points, or this share of them all, is few. More are the data itself.
_FEW, _FEW_SHARE = 8, 1 / 4
# Points count as one at a scale until it reaches about this over their distance.
_REACH = 3.0
# At the convergence scale a twentieth of the points or more still have a neighbour within reach.
# So many are looked at, until so many of those are found.
_SAMPLED, _WITNESSES = 256, 7


@dataclass(frozen=True)
class _TightGroup:
    point: int
    neighbour: int
    radius: float
    clearance: float


def check_cutoff(call: Call, scale: float, weights: Floats) -> None:
    """Warn if the weight that crosses 0 is a near copy's. The scale is in the space's units."""
    if scale > 0 and call.input.merge != 0 and weights[point := int(weights.argmin())] == 0:
        distances = call.space.distances_from(np.array([point]))[0]
        if group := _tight_group(point, distances):
            _warn(call, "cutoff", group)


def check_convergence(call: Call, scale: float) -> None:
    """Warn if most points that still have a neighbour within reach are near copies."""
    space = call.space
    if call.input.merge == 0 or scale * space.diameter < _GAP / _REACH:
        return
    # A fixed stride could fall in step with the pairs.
    sample = np.random.default_rng(0).choice(space.n, min(space.n, _SAMPLED), replace=False)
    witnesses: list[_TightGroup | None] = []
    for point in sample.tolist():
        distances = space.distances_from(np.array([point]))[0]
        if np.count_nonzero(distances < _REACH / scale) > 1:
            witnesses.append(_tight_group(point, distances))
            if len(witnesses) == _WITNESSES:
                break
    tight = [group for group in witnesses if group and group.clearance * scale > _REACH]
    if 2 * len(tight) > len(witnesses):
        _warn(call, "convergence scale", max(tight, key=lambda group: group.radius))


def _tight_group(point: int, distances: Floats) -> _TightGroup | None:
    n = len(distances)
    few = max(int(_FEW_SHARE * n), min(n - 2, _FEW), 2)
    nearest = np.sort(distances)[1 : few + 1]
    gaps = np.flatnonzero((nearest[1:] >= _GAP * nearest[:-1]) & (nearest[1:] < np.inf))
    if not len(gaps) or not (radius := float(nearest[gaps[-1]])):
        return None
    neighbour = int((distances == radius).argmax())
    return _TightGroup(point, neighbour, radius, float(nearest[gaps[-1] + 1]))


def _warn(call: Call, what: str, group: _TightGroup) -> None:
    space = call.space
    first, second = sorted(
        int((space.point_of_row == point).argmax()) for point in (group.point, group.neighbour)
    )
    radius, clearance = group.radius * space.unit, group.clearance * space.unit
    advised = float(f"1e{math.ceil(math.log10(2 * radius))}")  # whose repr is short
    text = (
        "A few pairs far closer than the rest set the {}: {} are {:.1e} apart, and the next point "
        "is at {:.1e}. If such rows are copies, give {}. If they are not, {} silences this warning."
    )
    pair, ways_out = Position(first, other_row=second), [Option("merge", d) for d in (advised, 0)]
    warn(compose(text, what, pair, radius, clearance, *ways_out), "near copies")

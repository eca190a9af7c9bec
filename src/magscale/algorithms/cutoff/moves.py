"""Where the search looks next, and how accurately. Nothing here solves or changes anything.

A step between two scales is measured in spans, so it is relative but near 0. A span is a change of
scale over which the weights change by about their own size.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from magscale.algorithms.cutoff.hermite import HermiteInterpolant
from magscale.algorithms.cutoff.state import SearchState, Sign
from magscale.solvers import FINEST_ACCURACY, Iterate

LOOSE = 1e-2
"""The accuracy of iterates while no weight is about to cross 0, where only signs matter."""
SCALE_ACCURACY = 3e-9
"""The goal for the cutoff's relative error: a third of the 1e-8 that is promised."""
LAST_MISS = 2e-5
"""The relative step over which a fully accurate iterate can be extrapolated with no loss."""
DISTINCT_STEP = 10 * LAST_MISS
"""Iterates that are relatively closer than this are too alike to give a second derivative."""

# The best accuracy that float32 residuals give. An iterate asked for less than ten times as much
# counts as loose, and one with a residual a hundred times smaller has a sign beyond doubt.
_CLOSE = 2e-6
_STILL_LOOSE, _SURE_RESIDUAL = 10 * _CLOSE, _CLOSE / 100
# A step never goes below this share of the lowest scale that is known to have no negative weight.
_LONGEST_STEP = 0.5
# That limit ends this many spans above 0, because from there down the weights are almost linear in
# the scale.
_LINEAR_RANGE = 2.0
# The span at 0 was too long if, at their rate there, the weights would change by this many times
# their size within that range.
_STEEP = 8
# Negative weights at 0 that change by more than this are taken for an iteration's failure on a
# singular d. Following them down would end in a false cutoff at the level of rounding.
_STEEPEST_NEGATIVE = 1e7
# In the linear range, a zero below this share of the scale may be only a weight's limit at 0.
_LEAST_LINEAR_ZERO = 0.25
# No dip is looked for between two iterates whose scales differ by less than this share.
_LEAST_DIP_WIDTH = 0.01
# After a step this short, one fully accurate iterate should end the search.
_LAST_STEP = 2e-3
# A bracket this narrow, relatively, is closed.
_CLOSED_WIDTH = SCALE_ACCURACY / 3
# A cubic is trusted this many times its own width beyond its ends. Further out a line is better.
_EXTRAPOLATION = 2
# A cubic's error from the next derivative is about this times the square of its width.
_TRUNCATION_ERROR = 10
# Within a bracket, a step must be at most this share of the step before last. If it is longer,
# bisection takes over.
_LEAST_PROGRESS = 0.7
# A step of relative length h towards a zero misses it by about h², and the next step then misses by
# about this many times h⁴.
_MISS_AFTER_NEXT = 3
# In a bracket of this relative width or less, a narrower bracket calls for a more accurate solve.
_NARROW_BRACKET = 0.1
# A final iterate that left the zero uncertain is repeated this many times more accurately.
_TIGHTENING = 10


class Phase(Enum):
    """The reason for a move."""

    DESCEND = auto()
    """No weight is predicted to cross 0, so halve the scale, or go to 0 if it is small."""
    AIM = auto()
    """Go to the highest zero of the interpolant."""
    PROBE_DIP = auto()
    """A weight dips between two iterates in which it is positive, so look at its lowest point."""
    DECIDE_SIGN = auto()
    """The latest iterate was too loose to show a sign, so repeat it more accurately."""
    RECHECK_LOWER = auto()
    """Before bisecting, make sure of the sign at the bracket's lower end."""
    BISECT = auto()
    """Aiming at zeros has stopped making progress, so halve the bracket."""
    CLOSE = auto()
    """The search is over: the cutoff is the upper end of a closed bracket, or it is 0."""


@dataclass(frozen=True)
class Move:
    """Where to look next, why, and the interpolant that gives the guess there."""

    phase: Phase
    scale: float
    interpolant: HermiteInterpolant


class MovePlanner:
    """`final_accuracy` is that of an iterate from which the answer can be proven."""

    def __init__(self, span_at_zero: float, final_accuracy: float) -> None:
        self._span_at_zero = span_at_zero
        self._final_accuracy = final_accuracy

    def corrected_by(self, limit: Iterate, upper: Iterate) -> "MovePlanner | None":
        """A planner with a shorter span, if the weights at 0 are too steep to be joined to `upper`.

        Where d is almost singular, as on an uneven ring, they can change a million times faster
        than the diameter suggests. A cubic through them then predicts zeros that do not exist.
        """
        shares, slopes = limit.distribution, limit.derivative
        rate = float(np.abs(slopes).max() / np.abs(shares).max())
        if np.all(shares >= -limit.error):
            clear = shares > limit.error
            rate = float(np.max(-slopes[clear] / shares[clear], initial=rate))
        elif rate * upper.scale > _STEEPEST_NEGATIVE:
            return None
        if rate * min(upper.scale, _LINEAR_RANGE * self._span_at_zero) <= _STEEP:
            return None
        return MovePlanner(1 / rate, self._final_accuracy)

    def next_move(self, state: SearchState, step_to_beat: float) -> Move:
        """`step_to_beat` is the change of scale that was made two steps ago within the bracket."""
        latest, high = state.latest, state.upper.scale
        if high == 0 or high - state.floor < _CLOSED_WIDTH * high:
            return Move(Phase.CLOSE, high, HermiteInterpolant(state.upper))
        linear = high <= _LINEAR_RANGE * self._span_at_zero
        low = max(state.floor, 0.0 if linear else _LONGEST_STEP * high)
        bracketed = state.floor >= low
        interpolant, zero = self._predict(state, low)

        dip = self.dip_below(state.upper, latest) if state.sign is Sign.NEGATIVE else None
        if dip and dip.scale > (zero or 0.0):
            return dip
        if zero is not None and linear and not bracketed and zero < _LEAST_LINEAR_ZERO * high:
            zero = None  # a weight that only tends to 0, as on a line, would be chased for ever
        if zero is not None and not (bracketed and _is_stuck(state, zero, step_to_beat)):
            return Move(Phase.AIM, zero, interpolant)
        if zero is None and state.sign is Sign.UNDECIDED:
            return Move(Phase.DECIDE_SIGN, latest.scale, interpolant)
        if not bracketed:
            return Move(Phase.DESCEND, low, interpolant)
        if self._reaches_zero(state):
            return Move(Phase.CLOSE, 0.0, HermiteInterpolant(state.upper))
        if state.sign is Sign.POSITIVE and state.lower and state.lower.residual > _SURE_RESIDUAL:
            # Bisection would close on a loose iterate's wrong sign as if it were a zero.
            return Move(Phase.RECHECK_LOWER, state.lower.scale, HermiteInterpolant(latest))
        return Move(Phase.BISECT, (low + high) / 2, interpolant)

    def dip_below(self, upper: Iterate, iterate: Iterate) -> Move | None:
        """The move to the highest dip between two iterates, if there is one."""
        if not self.are_apart(iterate, upper):
            return None
        between = HermiteInterpolant(iterate, upper)
        scale = between.highest_dip(upper)
        return None if scale is None else Move(Phase.PROBE_DIP, scale, between)

    def accuracy(self, state: SearchState, move: Move) -> float:
        """The accuracy to solve to at the move's scale: just enough to aim the following move."""
        step, aimed = self.step(move.scale, state.latest.scale), move.phase is Phase.AIM
        was_loose = state.accuracy > _STILL_LOOSE
        if state.accuracy <= self._final_accuracy and step <= LAST_MISS:
            return max(state.accuracy / _TIGHTENING, FINEST_ACCURACY) if aimed else FINEST_ACCURACY
        if step == 0:
            return _CLOSE if was_loose and move.scale > 0 else self._final_accuracy
        if state.lower and move.scale == state.lower.scale:
            return self._final_accuracy
        if not aimed:
            width = self.step(move.scale, state.upper.scale)
            return max(LOOSE * min(1.0, width / _NARROW_BRACKET), FINEST_ACCURACY)
        if step > _LAST_STEP or was_loose:
            return min(max(_MISS_AFTER_NEXT * step**4, _CLOSE), LOOSE)
        return min(self._final_accuracy, state.accuracy)

    def step(self, one: float, other: float) -> float:
        return abs(one - other) / max(one, other, self._span_at_zero)

    def are_apart(self, one: Iterate, other: Iterate) -> bool:
        """Whether a dip would fit between them."""
        return self.step(one.scale, other.scale) > _LEAST_DIP_WIDTH

    def _reaches_zero(self, state: SearchState) -> bool:
        """Whether an accurate upper end, next to 0, shows that a negative weight at 0 was noise.

        Bisection never closes a bracket whose lower end is 0.
        """
        upper = state.upper
        accurate = state.latest is upper and state.accuracy <= self._final_accuracy
        near = state.floor == 0 and upper.scale <= LAST_MISS * self._span_at_zero
        return accurate and near and HermiteInterpolant(upper).highest_zero(0, upper.scale) is None

    def _predict(self, state: SearchState, low: float) -> tuple[HermiteInterpolant, float | None]:
        """The best interpolant through the latest iterate, and its highest zero above `low`."""
        latest, high = state.latest, state.upper.scale
        for other in self._partners(state):
            bottom, top = sorted((latest.scale, other.scale))
            margin = _EXTRAPOLATION * (top - bottom)
            cubic = HermiteInterpolant(latest, other)
            zero = cubic.highest_zero(max(low, bottom - margin), min(high, top + margin))
            if zero is not None or (bottom - margin <= low and top + margin >= high):
                return cubic, zero
        line = HermiteInterpolant(latest)
        return line, line.highest_zero(low, high)

    def _partners(self, state: SearchState) -> list[Iterate]:
        """Other iterates to fit a cubic to, best first. Too near is noisy, too far inexact."""
        latest = state.latest
        if state.sign is Sign.NEGATIVE and state.accuracy > _STILL_LOOSE:
            return [state.upper]

        def uncertainty(other: Iterate) -> float:
            width = self.step(latest.scale, other.scale)
            return (latest.residual + other.residual) / width**2 + _TRUNCATION_ERROR * width**2

        known = dict.fromkeys((state.upper, state.lower, state.older, state.previous))
        others = (s for s in known if s and self.step(s.scale, latest.scale) > DISTINCT_STEP)
        return sorted(others, key=uncertainty)


def _is_stuck(state: SearchState, zero: float, step_to_beat: float) -> bool:
    step = abs(zero - state.latest.scale)
    return step > _LEAST_PROGRESS * step_to_beat or (step > 0 and zero <= state.floor)

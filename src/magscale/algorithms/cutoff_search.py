"""The search for the last zero of the least weight, coming down from a proven scale."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from magscale.algorithms.hermite import Curves
from magscale.algorithms.rounding import prove_non_negative, require_separation
from magscale.api.call import Job
from magscale.errors import ConvergenceError
from magscale.solvers import Guess, Sample, Solution
from magscale.solvers.interface import FINEST_ACCURACY

# Accuracies of samples: far from a zero, and the best that float32 residuals give.
_LOOSE, _CLOSE = 1e-2, 2e-6
# No step goes below this share of the lowest scale known to be clear...
_LONGEST_STEP = 0.5
# ...until scale * diameter is this small, from where the weights are almost linear down to 0.
_LINEAR_RANGE = 2.0
# No dip fits between samples closer than this.
_LEAST_SPAN = 0.01
# After a step this short, one fully accurate sample should end the search...
_LAST_STEP = 2e-3
# ...since its curves can be followed this far.
_LAST_MISS = 2e-5
_SCALE_ACCURACY = 3e-9
# At scale 0 a residual says least about single weights, so they get a goal of their own.
_LIMIT_ACCURACY = 3e-9
# Estimates of rounding assume the worst, by about this factor.
_ERROR_EXCESS = 30
_MOST_SAMPLES = 2000
_MOST_FAILED_PROOFS = 6


@dataclass
class SearchState:
    """All that a search knows, and so all that a checkpoint keeps."""

    upper: Sample
    """No weight is negative from here up."""
    latest: Sample
    accuracy: float
    """What `latest` was asked for."""
    older: Sample | None = None
    """An earlier `upper`, well above the present one."""
    previous: Sample | None = None
    """The last `latest` at another scale."""
    lower: Sample | None = None
    """The highest sample with a negative weight."""
    floor: float = -1.0
    """The highest scale that is surely below the cutoff; negative while there is none."""


@dataclass(frozen=True)
class _Move:
    """Where to look next, the curves that lead there, and whether they have a zero there."""

    scale: float
    curves: Curves
    aimed: bool = False


class Search:
    """Each step fits curves to the nearest samples and samples at their highest zero."""

    def __init__(self, job: Job, save: Callable[[SearchState], None]) -> None:
        self._job = job
        self._save = save
        self._bracketed_steps = [math.inf, math.inf]
        self._failed_proofs = 0
        self._final_accuracy = max(min(job.options.tol, 1e-10) / 4, FINEST_ACCURACY)

    def run(self, state: SearchState | None) -> tuple[float, Solution]:
        """The cutoff and its weighting, from a saved state or from the start."""
        state = state or self._begin()
        for _ in range(_MOST_SAMPLES):
            self._save(state)
            move = self._next_move(state)
            if answer := self._try_to_finish(state, move):
                return answer
            scale, guess = move.scale, move.curves.guess(move.scale)
            accuracy = self._accuracy(state, move)
            del move  # its curves are as large as a sample
            while dip := self._visit(state, scale, accuracy, guess):
                scale, guess = dip
        raise ConvergenceError(
            f"The search did not settle in {_MOST_SAMPLES} steps. "
            "Merge points that are almost copies, or pass solver='dense'."
        )

    def _begin(self) -> SearchState:
        first = self._sample(self._job.solver.dominant_scale(), _LOOSE, None)
        if first is None:
            raise ConvergenceError("The solver broke down. Merge points that are almost copies.")
        state = SearchState(upper=first, latest=first, accuracy=_LOOSE)
        self._record(state, first)
        return state

    def _sample(self, scale: float, accuracy: float, guess: Guess | None) -> Sample | None:
        require_separation(self._job, self._span(scale))
        return self._job.solver.sample(scale, accuracy, guess)

    def _next_move(self, state: SearchState) -> _Move:
        latest, high = state.latest, state.upper.scale
        if high == 0 or high - state.floor < _SCALE_ACCURACY * high / 3:
            return _Move(high, Curves(state.upper))
        linear = high * self._job.space.diameter <= _LINEAR_RANGE
        low = max(state.floor, 0.0 if linear else _LONGEST_STEP * high)
        curves, zero = self._predict(state, low)

        if latest is state.lower and self._are_apart(latest, state.upper):
            between = Curves(latest, state.upper)
            dip = between.highest_dip(state.upper)
            if dip is not None and dip > (zero or 0.0):
                return _Move(dip, between)
        bracketed = state.floor >= low
        if zero is not None and not bracketed and linear and zero < high / 4:
            zero = None  # weights that only tend to 0, as on a line, would lead on for ever
        if zero is None and latest is not state.upper and latest is not state.lower:
            return _Move(latest.scale, curves)  # too loose to tell a sign
        if zero is None and not bracketed:
            return _Move(low, curves)
        if zero is None or (bracketed and self._is_stuck(state, zero)):
            self._bracketed_steps += [math.inf, math.inf]
            if latest is state.upper and state.lower and state.lower.residual > _CLOSE / 100:
                # Bisection would close on a loose sample's wrong sign as if it were a zero.
                return _Move(state.lower.scale, Curves(latest))
            return _Move((low + high) / 2, curves)
        return _Move(zero, curves, aimed=True)

    def _predict(self, state: SearchState, low: float) -> tuple[Curves, float | None]:
        """The best curves through the latest sample that have a zero above `low`, and that zero."""
        latest, high = state.latest, state.upper.scale
        for other in self._partners(state):
            # Far beyond the span that it was fitted on, a cubic is worse than a line.
            bottom, top = sorted((latest.scale, other.scale))
            reach = 2 * (top - bottom)
            curves = Curves(latest, other)
            zero = curves.highest_zero(max(low, bottom - reach), min(high, top + reach))
            if zero is not None or (bottom - reach <= low and top + reach >= high):
                return curves, zero
        curves = Curves(latest)
        return curves, curves.highest_zero(low, high)

    def _partners(self, state: SearchState) -> list[Sample]:
        """Samples to take curvature from: near enough to be local, far enough to beat the noise."""
        latest = state.latest
        if latest is state.lower and state.accuracy > 10 * _CLOSE:
            return [state.upper]

        def doubt(other: Sample) -> float:
            span = self._step(latest.scale, other.scale)
            return (latest.residual + other.residual) / span**2 + 10 * span**2

        known = dict.fromkeys((state.upper, state.lower, state.older, state.previous))
        others = (s for s in known if s and self._step(s.scale, latest.scale) > 10 * _LAST_MISS)
        return sorted(others, key=doubt)

    def _is_stuck(self, state: SearchState, zero: float) -> bool:
        """Whether aiming at zeros has stopped closing in, so that bisection must take over."""
        step = abs(zero - state.latest.scale)
        return step > 0.7 * self._bracketed_steps[-2] or (step > 0 and zero <= state.floor)

    def _accuracy(self, state: SearchState, move: _Move) -> float:
        """Enough for the step after this one: a step's miss is its square, and so is the next."""
        step = self._step(move.scale, state.latest.scale)
        if state.accuracy <= self._final_accuracy and step <= _LAST_MISS:  # it left a doubt
            return max(state.accuracy / 10, FINEST_ACCURACY) if move.aimed else FINEST_ACCURACY
        if step == 0:
            loose = state.accuracy > 10 * _CLOSE and move.scale > 0
            return _CLOSE if loose else self._final_accuracy
        if state.lower and move.scale == state.lower.scale:
            return self._final_accuracy
        if not move.aimed:
            width = self._step(move.scale, state.upper.scale)
            return max(_LOOSE * min(1.0, 10 * width), FINEST_ACCURACY)
        if step > _LAST_STEP or state.accuracy > 10 * _CLOSE:
            return min(max(3 * step**4, _CLOSE), _LOOSE)
        return min(self._final_accuracy, state.accuracy)

    def _visit(
        self, state: SearchState, scale: float, accuracy: float, guess: Guess
    ) -> tuple[float, Guess] | None:
        """Sample and update the bracket. If the step may have jumped a dip, say where instead."""
        sample = self._sample(scale, accuracy, guess)
        upper = state.upper
        if self._step(scale, state.latest.scale) > _LAST_MISS and state.floor >= 0:
            self._bracketed_steps.append(abs(scale - state.latest.scale))
        if sample is None:
            state.floor, state.lower, state.latest = scale, None, upper
            self._job.record(scale, math.nan, math.nan, math.nan, (scale, upper.scale))
            return None
        if np.any(sample.distribution < -sample.error):
            if scale == upper.scale:  # a looser sample was wrong to call this scale clear
                state.upper, state.older = state.older or self._begin().upper, None
            state.floor, state.lower = scale, sample
        else:
            if self._are_apart(sample, upper):
                curves = Curves(sample, upper)
                if (dip := curves.highest_dip(upper)) is not None:
                    self._record(state, sample)
                    return dip, curves.guess(dip)
            # At the finest accuracy, a weight that cannot be told from zero counts as zero.
            positive = np.all(sample.distribution > sample.error)
            if positive or accuracy == FINEST_ACCURACY or scale == upper.scale:
                state.older = upper if self._are_apart(sample, upper) else state.older
                state.upper = sample
                if scale <= state.floor:  # a looser sample was wrong to call it negative
                    state.floor, state.lower = -1.0, None
        if self._step(scale, state.latest.scale) > 10 * _LAST_MISS:
            state.previous = state.latest
        state.latest, state.accuracy = sample, accuracy
        self._record(state, sample)
        return None

    def _try_to_finish(self, state: SearchState, move: _Move) -> tuple[float, Solution] | None:
        scale, anchor = move.scale, move.curves.anchor
        miss = self._step(scale, anchor.scale)
        arrived = miss <= _LAST_MISS if move.aimed else anchor is state.upper and miss == 0
        if not arrived or state.accuracy > self._final_accuracy or anchor is not state.latest:
            return None
        guess = move.curves.guess(scale)
        can_improve = state.accuracy > FINEST_ACCURACY
        doubt = 0.0
        if move.aimed:
            point = int(guess.distribution.argmin())
            can_improve |= abs(anchor.distribution[point]) > 2 * anchor.error[point]
            # On a flat crossing, a small error in the weight is a large one in the scale.
            doubt = move.curves.error(point, scale) / (scale * abs(anchor.slope[point]) or 1e-300)
            if can_improve and doubt > _SCALE_ACCURACY:
                return None
        elif can_improve and scale == 0 and anchor.error.max() > _LIMIT_ACCURACY:
            return None
        solution = prove_non_negative(self._job, scale, guess, anchor.error, move.aimed)
        tol = self._job.options.tol
        if solution.residual <= tol:
            weights = solution.weights
            self._job.record(scale, weights.min(), weights.sum(), solution.residual, (scale, scale))
            if doubt > _ERROR_EXCESS * _SCALE_ACCURACY:
                warnings.warn(
                    f"Rounding leaves the cutoff sure only to about {doubt / 10:.0e}, relatively: "
                    "near copies, or a weight that barely crosses zero, set it.",
                    RuntimeWarning,
                    stacklevel=5,
                )
            return scale, solution
        self._failed_proofs += 1
        if can_improve and self._failed_proofs < _MOST_FAILED_PROOFS:
            return None
        raise ConvergenceError(
            f"The residual at the cutoff stopped at {solution.residual:.1e}, above the tolerance "
            f"{tol:.1e}. Pass a larger tol or solver='dense', or merge points that are almost "
            "copies."
        )

    def _record(self, state: SearchState, sample: Sample) -> None:
        least = sample.magnitude * sample.distribution.min()
        bracket = (max(state.floor, 0.0), state.upper.scale)
        self._job.record(sample.scale, least, sample.magnitude, sample.residual, bracket)

    def _step(self, one: float, other: float) -> float:
        return abs(one - other) / self._span(max(one, other))

    def _span(self, scale: float) -> float:
        """A change of scale over which the weights change by about their own size."""
        return max(scale, 1 / (self._job.space.diameter or 1.0))

    def _are_apart(self, one: Sample, other: Sample) -> bool:
        return self._step(one.scale, other.scale) > _LEAST_SPAN

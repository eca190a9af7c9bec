"""The search for the last zero of the least weight, coming down from a proven scale."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from magscale.errors import ConvergenceError
from magscale.questions.curves import Curves
from magscale.questions.finish import prove_non_negative
from magscale.questions.job import Job
from magscale.solvers import Guess, Sample, Solution
from magscale.solvers.interface import FINEST_ACCURACY

_LOOSE = 1e-2
# No step goes below this share of the lowest scale known to be clear...
_LONGEST_STEP = 0.5
# ...until scale * diameter is this small, from where the weights are almost linear down to 0.
_LINEAR_RANGE = 2.0
# Samples closer than this, relatively, are too noisy a pair to give curvature.
_LEAST_SPAN = 0.01
# After a step this short, one more fully accurate sample should end the search.
_LAST_STEP = 2e-3
_SCALE_ACCURACY = 1e-9
_MOST_SAMPLES = 2000


@dataclass
class SearchState:
    """All that a search knows, and so all that a checkpoint keeps."""

    upper: Sample
    """No weight is negative from here up."""
    latest: Sample
    accuracy: float
    """What `latest` was asked for."""
    older: Sample | None = None
    """An earlier `upper`, for curvature."""
    lower: Sample | None = None
    """The highest sample with a negative weight."""
    floor: float = -1.0
    """The highest scale that is surely below the cutoff; negative while there is none."""


class Search:
    """Each step fits curves to the nearest samples and samples at their highest zero."""

    def __init__(self, job: Job, save: Callable[[SearchState], None]) -> None:
        self._job = job
        self._save = save
        self._steps = [math.inf, math.inf]

    def run(self, state: SearchState | None) -> tuple[float, Solution]:
        """The cutoff and its weighting, from a saved state or from the start."""
        state = state or self._begin()
        for _ in range(_MOST_SAMPLES):
            self._save(state)
            scale, curves, aimed = self._next_scale(state)
            answer = self._try_to_finish(state, scale, curves, aimed)
            if answer:
                return answer
            guess = curves.guess(scale)
            accuracy = self._accuracy(state, scale, aimed)
            while (dip := self._visit(state, scale, accuracy, guess)) is not None:
                scale, guess = dip
        raise ConvergenceError(
            f"The search did not settle in {_MOST_SAMPLES} steps. "
            "Merge points that are almost copies, or pass solver='dense'."
        )

    def _begin(self) -> SearchState:
        first = self._job.solver.sample(self._job.solver.dominant_scale(), _LOOSE)
        if first is None:
            raise ConvergenceError("The solver broke down. Merge points that are almost copies.")
        state = SearchState(upper=first, latest=first, accuracy=_LOOSE)
        self._record(state, first)
        return state

    def _next_scale(self, state: SearchState) -> tuple[float, Curves, bool]:
        """Where to look next, the curves that say so, and whether they have a zero there."""
        latest, high = state.latest, state.upper.scale
        linear = high * self._job.space.diameter <= _LINEAR_RANGE
        low = max(state.floor, 0.0 if linear else _LONGEST_STEP * high)
        other = self._partner(state)
        curves = Curves(latest, other)
        if other is not None and other.scale > latest.scale:
            # Far beyond the span that it was fitted on, a cubic is worse than a line.
            reach = latest.scale - 2 * (other.scale - latest.scale)
            if reach > low and curves.highest_zero(reach, high) is None:
                curves = Curves(latest)
        zero = curves.highest_zero(low, high)

        if zero is not None and state.floor < 0 and linear and zero < high / 4:
            zero = None  # weights that only tend to 0, as on a line, would lead on for ever
        if state.floor >= low:
            stuck = zero is not None and abs(zero - latest.scale) > 0.7 * self._steps[-2] > 0
            if zero is None or stuck or not low < zero <= high:
                return (low + high) / 2, curves, False
        if zero is not None:
            return zero, curves, True
        return (
            (low if latest is state.upper or _is_negative(latest) else latest.scale),
            curves,
            False,
        )

    def _partner(self, state: SearchState) -> Sample | None:
        latest = state.latest
        candidates = [state.lower if latest is state.upper else state.upper, state.older]
        for other in candidates:
            if other and abs(other.scale - latest.scale) > _LEAST_SPAN * latest.scale:
                return other
        return None

    def _accuracy(self, state: SearchState, scale: float, aimed: bool) -> float:
        """Enough for the step after this one, which is about the square of this one."""
        step = abs(scale - state.latest.scale) / max(scale, state.latest.scale, 1e-300)
        if not aimed:
            if step == 0:
                return max(state.accuracy * 1e-4, FINEST_ACCURACY)
            return max(_LOOSE * min(1.0, 10 * step), FINEST_ACCURACY)
        step = max(step, min(state.latest.residual, _LOOSE))
        if step > _LAST_STEP:
            return max(min(_LOOSE, step**2 / 10), 1e-6)
        if state.accuracy <= self._final_accuracy and step < 1e-9:
            return max(state.accuracy / 100, FINEST_ACCURACY)
        return min(self._final_accuracy, state.accuracy)

    @property
    def _final_accuracy(self) -> float:
        return max(min(self._job.options.tol, 1e-10) / 4, FINEST_ACCURACY)

    def _visit(
        self, state: SearchState, scale: float, accuracy: float, guess: Guess
    ) -> tuple[float, Guess] | None:
        """Sample and update the bracket. If the step may have jumped a dip, say where."""
        sample = self._job.solver.sample(scale, accuracy, guess)
        if scale != state.latest.scale:
            self._steps.append(abs(scale - state.latest.scale) if state.floor >= 0 else math.inf)
        if sample is None:
            state.floor, state.lower, state.latest = scale, None, state.upper
            self._job.record(scale, math.nan, math.nan, math.nan, (scale, state.upper.scale))
            return None
        upper = state.upper
        if _is_negative(sample):
            state.floor, state.lower = scale, sample
        elif upper.scale - scale > _LEAST_SPAN * upper.scale:
            curves = Curves(sample, upper)
            if (dip := curves.highest_dip(upper)) is not None:
                self._record(state, sample)
                return dip, curves.guess(dip)
        if _is_clear(sample, accuracy) or scale >= upper.scale:
            if upper.scale - scale > _LEAST_SPAN * upper.scale:
                state.older = upper
            state.upper = sample
        state.latest, state.accuracy = sample, accuracy
        self._record(state, sample)
        return None

    def _try_to_finish(
        self, state: SearchState, scale: float, curves: Curves, aimed: bool
    ) -> tuple[float, Solution] | None:
        latest, upper = state.latest, state.upper
        if state.accuracy > self._final_accuracy:
            return None
        if upper.scale == 0 or upper.scale - state.floor < _SCALE_ACCURACY * upper.scale:
            scale, curves, aimed = upper.scale, Curves(upper), False
        elif not aimed or abs(scale - latest.scale) > 3e-5 * scale:
            return None
        guess = curves.guess(scale)
        last_chance = (
            not aimed
            or state.accuracy == FINEST_ACCURACY
            and abs(scale - latest.scale) < 1e-7 * scale
        )
        solution = prove_non_negative(self._job, scale, guess, curves.anchor.error, aimed)
        if solution.residual <= self._job.options.tol:
            if last_chance or solution.residual - solution.skipped <= 4 * self._final_accuracy:
                weights = solution.weights
                self._job.record(
                    scale, weights.min(), weights.sum(), solution.residual, (scale, scale)
                )
                return scale, solution
        elif last_chance:
            raise ConvergenceError(
                f"The residual at the cutoff stopped at {solution.residual:.1e}, above the "
                f"tolerance {self._job.options.tol:.1e}. Pass a larger tol, or merge points that "
                "are almost copies."
            )
        return None

    def _record(self, state: SearchState, sample: Sample) -> None:
        least = sample.magnitude * sample.distribution.min()
        bracket = (max(state.floor, 0.0), state.upper.scale)
        self._job.record(sample.scale, least, sample.magnitude, sample.residual, bracket)


def _is_negative(sample: Sample) -> bool:
    return bool(np.any(sample.distribution < -sample.error))


def _is_clear(sample: Sample, accuracy: float) -> bool:
    """Whether every weight is positive, or else zero as far as float64 can tell."""
    if accuracy == FINEST_ACCURACY:
        return not _is_negative(sample)
    return bool(np.all(sample.distribution > sample.error))

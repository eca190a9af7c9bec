"""The search's loop: start above the cutoff, move and evaluate until a zero can be proven."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from magscale.algorithms.cutoff.line import limit_on_a_line
from magscale.algorithms.cutoff.moves import (
    DISTINCT_STEP,
    LAST_MISS,
    LOOSE,
    SCALE_ACCURACY,
    Move,
    MovePlanner,
    Phase,
)
from magscale.algorithms.cutoff.rounding import LOOSEST_TOL, prove_non_negative, require_separation
from magscale.algorithms.cutoff.state import NO_FLOOR, SearchState, Sign
from magscale.algorithms.problem import Problem
from magscale.errors import ConvergenceError
from magscale.geometry.advice import IF_NEAR_COPIES, LOOSEN_OR_MERGE
from magscale.messages import compose
from magscale.solvers import FINEST_ACCURACY, FRESH, Guess, Iterate, Solution

# The final iterate gets this share of the tolerance. The rest allows for extrapolating from it to
# the zero.
_FINAL_SHARE = 1 / 4
# At scale 0 a small residual does not imply accurate weights, so their errors must be below this.
_LIMIT_ACCURACY = 3e-9
# The estimates of rounding errors are pessimistic by about this factor.
_ERROR_EXCESS = 10
_MOST_MOVES = 2000
_MOST_FAILED_PROOFS = 6


@dataclass(frozen=True, eq=False)
class ProvenCutoff:
    """`uncertainty` is about the relative error that rounding leaves in the scale."""

    scale: float
    solution: Solution
    uncertainty: float = 0.0


def find_cutoff(
    problem: Problem,
    state: SearchState | None = None,
    save: Callable[[SearchState], None] = lambda state: None,
) -> ProvenCutoff:
    """The cutoff of two or more points. A search goes on from `state`, if there is one."""
    if limit := limit_on_a_line(problem, save):
        return ProvenCutoff(0.0, limit)
    return CutoffSearch(problem, save).run(state)


class CutoffSearch:
    """Each move fits an interpolant to the nearest iterates, and evaluates at its highest zero."""

    def __init__(
        self, problem: Problem, save: Callable[[SearchState], None] = lambda state: None
    ) -> None:
        self.phases: list[Phase] = []
        """The phase of each move so far."""
        self._problem = problem
        self._save = save
        self._final_accuracy = max(_FINAL_SHARE * min(problem.tol, LOOSEST_TOL), FINEST_ACCURACY)
        self._planner = MovePlanner(problem.space.span(0.0), self._final_accuracy)
        self._solver_state = FRESH
        self._bracketed_steps = deque([math.inf] * 2, maxlen=2)
        self._failed_proofs = 0

    def run(self, state: SearchState | None = None) -> ProvenCutoff:
        """The cutoff and its weighting, from a saved state or from the start."""
        state = state or self._start()
        for _ in range(_MOST_MOVES):
            self._save(state)
            move = self._planner.next_move(state, self._bracketed_steps[0])
            if answer := self._try_to_finish(state, move):
                return answer
            if move.phase in (Phase.RECHECK_LOWER, Phase.BISECT):  # aiming gets another chance
                self._bracketed_steps.extend([math.inf] * 2)
            accuracy = self._planner.accuracy(state, move)
            pending = [move]
            del move
            while pending:
                scale, guess = self._begin(pending.pop())
                iterate = self._evaluate(scale, accuracy, guess)
                pending += self._update(state, scale, accuracy, iterate)
        text = "The search did not settle in {} steps. Pass {}, or {solver=dense}."
        raise ConvergenceError(compose(text, _MOST_MOVES, IF_NEAR_COPIES))

    def _start(self) -> SearchState:
        scale, self._solver_state = self._problem.solver.dominant_scale()
        first = self._evaluate(scale, LOOSE, None)
        if first is None:
            raise ConvergenceError(["The solver broke down. Pass ", *IF_NEAR_COPIES, "."])
        state = SearchState(upper=first, latest=first, sign=Sign.POSITIVE, accuracy=LOOSE)
        self._record(state, first)
        return state

    def _begin(self, move: Move) -> tuple[float, Guess]:
        """Extract the scale and the guess, so that the move's large interpolant can be freed."""
        self.phases.append(move.phase)
        return move.scale, move.interpolant.guess(move.scale)

    def _evaluate(self, scale: float, accuracy: float, guess: Guess | None) -> Iterate | None:
        require_separation(self._problem.space, scale, self._solver_state.closest)
        iterate = self._problem.solver.iterate(scale, accuracy, guess, self._solver_state)
        if iterate:
            self._solver_state = iterate.state
        return iterate

    def _update(
        self, state: SearchState, scale: float, accuracy: float, iterate: Iterate | None
    ) -> list[Move]:
        """Narrow the bracket. If the step may have jumped a dip, return the move there instead."""
        upper, step = state.upper, self._planner.step(scale, state.latest.scale)
        if step > LAST_MISS and state.has_floor:
            self._bracketed_steps.append(abs(scale - state.latest.scale))
        if iterate is None:  # Z is not definite
            state.floor, state.lower, state.latest, state.sign = scale, None, upper, Sign.POSITIVE
            self._problem.record(scale, math.nan, math.nan, math.nan, (scale, upper.scale))
            return []

        if scale == 0 and (planner := self._planner.corrected_by(iterate, upper)):
            self._planner = planner
            self._record(state, iterate)
            return []

        sign = _sign_of(iterate, accuracy, upper)
        if sign is Sign.NEGATIVE:
            if scale == upper.scale:  # a rougher iterate missed the negative weight here
                state.upper, state.older = state.older or self._start().upper, None
            state.floor, state.lower = scale, iterate
        elif dip := self._planner.dip_below(upper, iterate):
            self._record(state, iterate)
            return [dip]
        elif sign is Sign.POSITIVE:
            state.older = upper if self._planner.are_apart(iterate, upper) else state.older
            state.upper = iterate
            if scale <= state.floor:  # a looser iterate was wrong to call it negative
                state.floor, state.lower = NO_FLOOR, None
        if step > DISTINCT_STEP:
            state.previous = state.latest
        state.latest, state.sign, state.accuracy = iterate, sign, accuracy
        self._record(state, iterate)
        return []

    def _try_to_finish(self, state: SearchState, move: Move) -> ProvenCutoff | None:
        """Prove the move's scale, if a fully accurate iterate is close enough to it."""
        scale, latest, aimed = move.scale, state.latest, move.phase is Phase.AIM
        if aimed:
            arrived = self._planner.step(scale, latest.scale) <= LAST_MISS
        else:
            arrived = move.phase is Phase.CLOSE and state.sign is Sign.POSITIVE
        if not arrived or state.accuracy > self._final_accuracy:
            return None
        guess = move.interpolant.guess(scale)
        can_improve = state.accuracy > FINEST_ACCURACY
        uncertainty = 0.0
        if aimed:
            point = int(guess.distribution.argmin())
            # A weight that is clear of zero by twice its error is worth another step towards it.
            can_improve |= abs(latest.distribution[point]) > 2 * latest.error[point]
            uncertainty = move.interpolant.zero_error(point, scale)
            if can_improve and uncertainty > SCALE_ACCURACY:
                return None
        elif can_improve and scale == 0 and latest.error.max() > _LIMIT_ACCURACY:
            return None

        solution = prove_non_negative(self._problem, scale, guess, latest.error, has_zero=aimed)
        weights, residual, tol = solution.weights, solution.residual, self._problem.tol
        if residual <= tol:
            self._problem.record(scale, weights.min(), weights.sum(), residual, (scale, scale))
            return ProvenCutoff(scale, solution, uncertainty / _ERROR_EXCESS)
        self._failed_proofs += 1
        if can_improve and self._failed_proofs < _MOST_FAILED_PROOFS:
            return None
        text = "The residual at the cutoff stopped at {:.1e}, above the tolerance {:.1e}.{}"
        raise ConvergenceError(compose(text, residual, tol, LOOSEN_OR_MERGE))

    def _record(self, state: SearchState, iterate: Iterate) -> None:
        least = iterate.magnitude * iterate.distribution.min()
        bracket = (max(state.floor, 0.0), state.upper.scale)
        self._problem.record(iterate.scale, least, iterate.magnitude, iterate.residual, bracket)


def _sign_of(iterate: Iterate, accuracy: float, upper: Iterate) -> Sign:
    if np.any(iterate.distribution < -iterate.error):
        return Sign.NEGATIVE
    # At the finest accuracy, a weight that cannot be told from zero counts as zero.
    settled = accuracy == FINEST_ACCURACY or iterate.scale == upper.scale
    clear = settled or np.all(iterate.distribution > iterate.error)
    return Sign.POSITIVE if clear else Sign.UNDECIDED

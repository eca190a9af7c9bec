"""The iterative solver: cheap conjugate gradient steps between accurate residuals."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from magscale.arrays import Floats
from magscale.errors import ConvergenceError
from magscale.geometry.advice import IF_NEAR_COPIES, LOOSEN_OR_MERGE
from magscale.messages import compose
from magscale.operators import FarBudget, Kernel, MatrixFreeOperator, Precision
from magscale.operators.system import System
from magscale.preconditioners.adaptive import AdaptivePreconditioner
from magscale.solvers.dominance import dominant_scale
from magscale.solvers.interface import (
    FRESH,
    UNLIMITED,
    Allowance,
    Guess,
    Iterate,
    Solution,
    Solver,
    SolverState,
    TooSlowError,
)
from magscale.solvers.iterative.block_cg import NotDefiniteError
from magscale.solvers.iterative.error_model import (
    BOUND_EXCESS,
    ERROR_SOURCES,
    NOISE32,
    float32_shows_signs,
    harmless_atol,
)
from magscale.solvers.iterative.lockstep import (
    Multiply,
    Result,
    Steps,
    limited,
    run_alone,
    run_in_step,
)
from magscale.solvers.iterative.refinement import RefinementStep

_MOST_REFINEMENTS = 12
_FLOAT32_ACCURACY = ERROR_SOURCES * NOISE32
# A guess that is interpolated between solved scales has about this residual, so the scales that it
# is made from need not be solved any better at first.
_ROUGH_TOL = 3e-5
# That rough solution may take this share of a scale's allowance in addition.
_ROUGH_SHARE = 1 / 3
# The shares of the tolerance that go to the bound on skipped tiles, and to the residual itself.
_SKIPPED_SHARE, _RESIDUAL_SHARE = 1 / 2, 1 / 4
# Each refinement aims to leave at most this share of its first residual.
_LEAST_AMBITION = 0.1
# If a refinement leaves more than this share, the cheap float32 steps are given up.
_CHEAP_STALL = 1 / 4
# If it leaves more than this share even with accurate steps, the solve has failed.
_ACCURATE_STALL = 2 / 3
# The most expensive preconditioner is built if more than `_LEAST_PATIENCE + _PATIENCE_POINTS / n`
# steps remain. That number falls with n, because a step's cost grows faster than the
# preconditioner's.
_LEAST_PATIENCE, _PATIENCE_POINTS = 15, 6e5
# A step costs this many times less when several scales share each pass over the pairs.
_CHEAPER_IN_STEP = 2
# How many earlier blocks of directions block CG keeps. A pair (entries, most) means entries / n
# blocks, but no more than `most`. Fewer are kept in a search, whose solves are short, and when
# several scales are solved together, where more would cost more time than they save.
_KEPT_SHORT, _KEPT_LONG, _FEWEST_KEPT = (400_000, 16), (2_000_000, 100), 2


class IterativeSolver(Solver):
    """Solves with a definite kernel."""

    name = "iterative"

    def __init__(
        self,
        operator: MatrixFreeOperator,
        preconditioner: AdaptivePreconditioner,
        allowance: Allowance = UNLIMITED,
        in_step: bool = False,
    ) -> None:
        """`in_step` says that its products will share their passes with those of other scales."""
        self.device = operator.backend.device
        self._space = operator.space
        self._operator = operator
        self._allowance = allowance
        self._in_step = in_step
        self._patience = _LEAST_PATIENCE + _PATIENCE_POINTS / operator.n
        self._patience *= _CHEAPER_IN_STEP if in_step else 1
        self._preconditioner = preconditioner
        # `estimate_all` makes a solver for each scale. They are kept here, so that `solve_all` can
        # reuse their preconditioners.
        self._by_scale: dict[float, IterativeSolver] = {}

    def dominant_scale(self) -> tuple[float, SolverState]:
        return dominant_scale(self._space, self._operator)

    def prove(self, scale: float, guess: Guess, atol: float) -> Solution:
        step = run_alone(
            self._begin(
                scale, guess, FRESH, Precision.FLOAT64, atol, differentiate=False, proof=True
            )
        )
        return Solution(*step.proof(), SolverState(step.closest))

    def solve(self, scale: float, tol: float, guess: Guess | None, state: SolverState) -> Solution:
        return self._run(self._solve(scale, tol, guess, state))

    def estimate(self, scale: float, accuracy: float, guess: Guess | None = None) -> Guess:
        if guess or accuracy >= _FLOAT32_ACCURACY:
            with suppress(NotDefiniteError):
                if estimate := self._run(self._estimate(scale, accuracy, guess)):
                    return estimate
        return super().estimate(scale, accuracy, guess)

    def _estimate(self, scale: float, accuracy: float, guess: Guess | None) -> Steps[Guess | None]:
        """Estimate by one refinement if possible. None if float32 was tried and fell short."""
        step, reached = yield from self._refine_once(scale, accuracy, guess)
        if reached or accuracy >= _FLOAT32_ACCURACY:
            return step.guess() if reached else None
        return Guess.of((yield from self._solve(scale, accuracy, step.guess(), FRESH)).weights)

    def estimate_all(self, scales: Floats, guesses: Sequence[Guess | None]) -> list[Guess | None]:
        work = [
            (self._for_one_scale(), *each) for each in zip(scales.tolist(), guesses, strict=True)
        ]
        self._by_scale = {scale: solver for solver, scale, _ in work}
        most = _ROUGH_SHARE * self._allowance.in_step
        solves = [limited(solver._warm_start(scale, guess), most) for solver, scale, guess in work]
        found: list[Guess | None] = [None] * len(scales)
        with suppress(TooSlowError):
            for index, estimate in run_in_step(solves):
                found[index] = estimate
        return found

    def _warm_start(self, scale: float, guess: Guess | None) -> Steps[Guess | None]:
        """A rough solution, from one float32 refinement unless close pairs need more."""
        with suppress(ConvergenceError):  # the accurate solve that follows will raise it
            # That will take as many steps again, so a better preconditioner pays off twice as soon.
            patience = self._patience / 2
            step, _ = yield from self._refine_once(scale, _FLOAT32_ACCURACY, guess, patience)
            if step.residual < _ROUGH_TOL:
                return step.guess()
            solution = yield from self._solve(scale, _ROUGH_TOL, step.guess(), FRESH)
            return Guess.of(solution.weights)
        return None

    def _refine_once(
        self, scale: float, accuracy: float, guess: Guess | None, patience: float = math.inf
    ) -> Steps[tuple[RefinementStep, bool]]:
        """One refinement, in float32 if that will do, and whether it reached the accuracy."""
        loose = accuracy >= _FLOAT32_ACCURACY
        precision = Precision.FLOAT32 if loose else Precision.FLOAT64
        atol = (BOUND_EXCESS if loose else 1) * accuracy / ERROR_SOURCES
        step = yield from self._begin(scale, guess, FRESH, precision, atol, differentiate=False)
        goal = accuracy if loose else _RESIDUAL_SHARE * accuracy
        steps = step.reduce(self._operator, self._preconditioner, goal, FRESH, patience)
        return step, (yield from steps)

    def solve_all(
        self, scales: Floats, tol: float, guesses: Sequence[Guess | None], state: SolverState
    ) -> Iterator[tuple[int, Solution]]:
        if len(scales) == 1:
            return enumerate([self.solve(float(scales[0]), tol, guesses[0], state)])
        solvers = [self._by_scale.get(scale) or self._for_one_scale() for scale in scales.tolist()]
        self._by_scale = {}
        return run_in_step(
            [
                limited(solver._solve(scale, tol, guess, state), self._allowance.in_step)
                for solver, scale, guess in zip(solvers, scales.tolist(), guesses, strict=True)
            ]
        )

    def _run(self, solve: Steps[Result]) -> Result:
        return run_alone(limited(solve, self._allowance.alone))

    def _for_one_scale(self) -> "IterativeSolver":
        return IterativeSolver(
            self._operator, self._preconditioner.for_another_scale(), in_step=True
        )

    def _solve(
        self, scale: float, tol: float, guess: Guess | None, state: SolverState
    ) -> Steps[Solution]:
        best = previous = math.inf
        for _ in range(_MOST_REFINEMENTS):
            precision, atol = Precision.FLOAT64, _SKIPPED_SHARE * tol
            if guess is None and state.cheap_steps:  # a cold start gains nothing from float64
                precision, atol = Precision.FLOAT32, BOUND_EXCESS * NOISE32
            step = yield from self._begin(
                scale, guess, state, precision, atol, differentiate=False, proof=True
            )
            residual, goal = step.first_residual, _RESIDUAL_SHARE * tol
            if guess is not None:
                weights, proven = step.proof()
                best = min(best, proven)
                stalled = residual > _CHEAP_STALL * previous
                # At small scales Z is nearly all ones, and even poor weights pass the proof. So the
                # residual of the system itself must be small too, unless it has stopped falling.
                if proven <= tol and (residual <= tol or stalled):
                    return Solution(weights, proven, _after(step, state))
                if residual > _ACCURATE_STALL * previous and not state.cheap_steps:
                    break
                state = _after(step, state, stalled)
                previous = residual
                goal = min(goal, _LEAST_AMBITION * residual)
            try:
                yield from step.reduce(
                    self._operator, self._preconditioner, goal, state, self._patience
                )
                state = _after(step, state)
            except NotDefiniteError:
                if state.cheap_steps:  # the accurate steps have yet to be tried
                    previous = math.inf
                state = _after(step, state, stalled=True)
            guess = step.guess()
        fault = f"The residual stopped at {best:.1e}, above the tolerance {tol:.1e}."
        raise ConvergenceError([fault, *LOOSEN_OR_MERGE])

    def iterate(
        self, scale: float, accuracy: float, guess: Guess | None, state: SolverState
    ) -> Iterate:
        return self._run(self._iterate(scale, accuracy, guess, state))

    def _iterate(
        self, scale: float, accuracy: float, guess: Guess | None, state: SolverState
    ) -> Steps[Iterate]:
        previous, span = math.inf, self._space.span(scale)
        atol = BOUND_EXCESS * accuracy / ERROR_SOURCES
        for _ in range(_MOST_REFINEMENTS):
            gain = self._preconditioner.gain()
            cheap = state.cheap_steps and float32_shows_signs(guess, accuracy, span, gain)
            precision = Precision.FLOAT32 if cheap else Precision.FLOAT64
            step = yield from self._begin(scale, guess, state, precision, atol, differentiate=True)
            state = _after(step, state, stalled=not step.first_residual <= _CHEAP_STALL * previous)
            previous = step.first_residual
            try:
                reached = yield from step.reduce(
                    self._operator, self._preconditioner, accuracy, state
                )
            except NotDefiniteError:  # the kernel is definite, so rounding is to blame
                state = _after(step, state, stalled=True)
                continue
            state = _after(step, state)
            if reached:
                return step.iterate(self._preconditioner.gain(), state)
            guess = step.guess()
        text = "The solver stalled at a residual of {:.1e}. Pass {}, or {solver=dense}."
        raise ConvergenceError(compose(text, previous, IF_NEAR_COPIES))

    def _begin(
        self,
        scale: float,
        guess: Guess | None,
        state: SolverState,
        precision: Precision,
        atol: float,
        *,
        differentiate: bool,
        proof: bool = False,
    ) -> Steps[RefinementStep]:
        """Begin a refinement with one product: that of the guess, and of its derivative.

        Only a `proof` must keep to `atol` whatever that costs.
        """
        limit = atol if proof else math.inf
        system = System.at(self._space, scale)
        entries, most = _KEPT_SHORT if differentiate or self._in_step else _KEPT_LONG
        kept = min(max(entries // self._space.n, _FEWEST_KEPT), most)
        if guess is None:
            directions = np.ones((1, self._space.n))
            sums = state.row_sums
            reusable = differentiate and precision is Precision.FLOAT32
            if sums and reusable and (sums.scale, Kernel.SIMILARITY) == (scale, system.kernel):
                return RefinementStep(system, directions, sums.product, sums.precision, kept)
            # The ones are scaled down by their row sums, and the product's error with them.
            typical_sum = self._space.n / 2 * system.entry(self._space.typical_distance)
            far = FarBudget(atol * max(typical_sum, 1.0))
        else:
            directions, changes = _directions(guess, system.span, differentiate)
            atol = min(atol, harmless_atol(directions[0], changes, self._preconditioner.gain()))
            far = FarBudget(atol, limit)
        plan = system.plan(self._operator, precision, atol, directions[0], state.closest, far)
        product = system.completed((yield Multiply(plan, directions, differentiate)), directions)
        return RefinementStep(system, directions, product, plan.precision, kept)


def _directions(guess: Guess, span: float, differentiate: bool) -> tuple[Floats, Floats | None]:
    """The guessed weights, perhaps with their derivative, and how they change over the span."""
    weights = guess.distribution * guess.magnitude
    if not differentiate or guess.derivative is None:
        return weights[None], None
    return np.stack([weights, guess.derivative]), guess.derivative * guess.magnitude * span


def _after(step: RefinementStep, state: SolverState, stalled: bool = False) -> SolverState:
    closest, cheap_steps = min(state.closest, step.closest), state.cheap_steps and not stalled
    return replace(state, closest=closest, cheap_steps=cheap_steps, row_sums=None)

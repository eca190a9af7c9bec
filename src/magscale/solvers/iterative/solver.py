"""The iterative solver: rounds of cheap conjugate gradient steps between accurate residuals."""

import math

import numpy as np

from magscale.arrays import Floats
from magscale.errors import ConvergenceError
from magscale.geometry import Space
from magscale.operators.interface import Kernel, Operator, Plan
from magscale.operators.system import System
from magscale.preconditioners.interface import Preconditioner
from magscale.solvers.dominance import dominant_scale
from magscale.solvers.interface import Guess, Sample, Solution
from magscale.solvers.iterative.block_cg import NotDefiniteError
from magscale.solvers.iterative.refinement import BOUND_EXCESS, NOISE32, Round, harmless_slack

_MOST_ROUNDS = 12


class RefiningSolver:
    """Implements `Solver` for any operator of a definite kernel, and any preconditioner."""

    def __init__(
        self, name: str, space: Space, operator: Operator, preconditioner: Preconditioner
    ) -> None:
        self.name = name
        self.operator = operator
        self._space = space
        self._preconditioner = preconditioner
        self._shortcuts = True  # float32 and loose skipping, until they stall
        self._row_sums: tuple[float, Plan, Floats] | None = None

    def dominant_scale(self) -> float:
        ones = np.ones((1, self._space.n))

        def row_sums(scale: float, single: bool) -> tuple[Floats, Floats, float]:
            slack = 1e-3 if single else 1e-14
            plan = self.operator.plan(Kernel(scale), single=single, slack=slack, sizes=ones[0])
            products = plan.multiply(ones, True)
            self._row_sums = scale, plan, products  # also the start of the first sample there
            return products[0], products[1], plan.bound + (1e-3 if plan.single else 1e-13)

        return dominant_scale(self._space, row_sums)

    def prove(self, scale: float, guess: Guess, slack: float) -> Solution:
        return self._start(scale, guess, rows=1, single=False, slack=slack).proof()

    def solve(self, scale: float, tol: float, guess: Guess | None = None) -> Solution:
        best = previous = math.inf
        for _ in range(_MOST_ROUNDS):
            single = guess is None and self._shortcuts  # a cold start gains nothing from float64
            slack = BOUND_EXCESS * NOISE32 if single else tol / 2
            current = self._start(scale, guess, rows=1, single=single, slack=slack)
            residual, goal = current.first_residual, tol / 4
            if guess is not None:
                solution = current.proof()
                best = min(best, solution.residual)
                stalled = residual > previous / 4
                # At small scales Z hides the error that the system's own residual shows.
                if solution.residual <= tol and (residual <= tol or stalled):
                    return solution
                if residual > previous / 1.5 and not self._shortcuts:
                    break
                self._shortcuts &= not stalled
                previous = residual
                goal = min(goal, residual / 10)
            try:
                current.descend(self.operator, self._preconditioner, goal, self._shortcuts)
            except NotDefiniteError:
                if self._shortcuts:  # the exact steps have yet to be tried
                    previous = math.inf
                self._shortcuts = False
            guess = current.guess()
        raise ConvergenceError(
            f"The residual stopped at {best:.1e}, above the tolerance {tol:.1e}. "
            "Pass a larger tol or solver='dense', or merge points that are almost copies."
        )

    def sample(self, scale: float, accuracy: float, guess: Guess | None = None) -> Sample:
        previous = math.inf
        for _ in range(_MOST_ROUNDS):
            single = self._single_suffices(scale, accuracy, guess)
            slack = BOUND_EXCESS * accuracy / 3
            current = self._start(scale, guess, rows=2, single=single, slack=slack)
            self._shortcuts &= current.first_residual <= previous / 4
            previous = current.first_residual
            try:
                if current.descend(self.operator, self._preconditioner, accuracy, self._shortcuts):
                    return current.sample(self._preconditioner.gain())
                guess = current.guess()
            except NotDefiniteError:  # the kernel is definite, so rounding is to blame
                self._shortcuts = False
        raise ConvergenceError(
            f"The solver stalled at a residual of {previous:.1e}. "
            "Merge points that are almost copies, or pass solver='dense'."
        )

    def _start(
        self, scale: float, guess: Guess | None, *, rows: int, single: bool, slack: float
    ) -> Round:
        """Begin a round with one product: that of the guess, and of its slope if wanted."""
        system = System.at(self._space, scale)
        row_sums, self._row_sums = self._row_sums, None
        if guess is None:
            directions = np.ones((1, self._space.n))
            if row_sums and row_sums[0] == scale and system.level is None and single and rows == 2:
                return Round(system, row_sums[1], directions, row_sums[2], rows)
        elif rows == 2 and guess.slope is not None:
            directions = np.stack([guess.distribution * guess.magnitude, guess.slope])
        else:
            directions = guess.distribution[None] * guess.magnitude
        if guess is not None:
            changes = (
                directions[1] * guess.magnitude * system.span if len(directions) == 2 else None
            )
            slack = min(slack, harmless_slack(directions[0], changes, self._preconditioner.gain()))
        plan = self.operator.plan(system.kernel, single=single, slack=slack, sizes=directions[0])
        return Round(system, plan, directions, system.multiply(plan, directions, rows == 2), rows)

    def _single_suffices(self, scale: float, accuracy: float, guess: Guess | None) -> bool:
        """Whether a float32 residual leaves every sign, and every zero's place, clear enough."""
        if not self._shortcuts or accuracy < 3 * NOISE32:
            return False
        if guess is None or guess.slope is None:
            return True
        allowed = np.abs(guess.distribution) / 20 + min(100 * accuracy, 0.05) * np.abs(
            guess.slope * System.at(self._space, scale).span
        )
        return bool(np.all(NOISE32 * self._preconditioner.gain() < guess.magnitude * allowed))

"""The solver: rounds of cheap conjugate gradient steps between accurate residuals."""

import math

import numpy as np

from magscale.arrays import Floats
from magscale.errors import ConvergenceError
from magscale.operators.interface import Operator, Plan
from magscale.solvers.descent import Descent, NotDefiniteError
from magscale.solvers.dominance import dominant_scale
from magscale.solvers.interface import FINEST_ACCURACY, Guess, Sample, Solution
from magscale.solvers.preconditioner import Preconditioner
from magscale.solvers.system import System
from magscale.space import Space

# Rounding in a product, relative to its terms.
_NOISE32, _NOISE64 = 3e-7, 1e-15
# The most that one round of float32 steps is trusted to shrink a residual by.
_ROUND_GAIN32 = 3e-6
# The bound on skipped tiles is at least this many times what they really hold.
_BOUND_EXCESS = 10
_STEPS_UNAIDED = 12
_MOST_STEPS = 400
_MOST_ROUNDS = 12


class RefiningSolver:
    """Implements `Solver` for any operator and preconditioner.

    With the SIMD operator and a Vecchia factor it is the iterative solver. With a stored matrix
    and its Cholesky factor it is the dense one.
    """

    def __init__(
        self, name: str, space: Space, operator: Operator, preconditioner: Preconditioner
    ) -> None:
        self.name = name
        self.operator = operator
        self._space = space
        self._preconditioner = preconditioner
        self._single_stalled = False
        self._row_sums: tuple[System, Plan, Floats] | None = None

    def dominant_scale(self) -> float:
        ones = np.ones((1, self._space.n))

        def row_sums(scale: float, single: bool) -> tuple[Floats, Floats, float]:
            system = System(scale, None)
            plan = self.operator.plan(
                system.kernel, single=single, slack=1e-3 if single else 1e-14, sizes=ones[0]
            )
            products = plan.multiply(ones, True)
            self._row_sums = system, plan, products  # also the first step of a sample there
            return products[0], products[1], plan.bound + (1e-3 if plan.single else 1e-13)

        return dominant_scale(self._space, row_sums)

    def prove(self, scale: float, guess: Guess, slack: float) -> Solution:
        system = System.at(self._space, scale)
        descent, plan = self._start(system, guess, rows=1, single=False, slack=slack)
        return self._solution(system, guess, descent, plan)

    def solve(self, scale: float, tol: float, guess: Guess | None = None) -> Solution:
        system = System.at(self._space, scale)
        # A poor start gains nothing from float64.
        single = guess is None
        guess = guess or self._uniform_guess()
        best = previous = math.inf
        for _ in range(_MOST_ROUNDS):
            single = single and not self._single_stalled
            slack = _BOUND_EXCESS * _NOISE32 if single else tol / 2
            descent, plan = self._start(system, guess, rows=1, single=single, slack=slack)
            residual = _largest(descent.residual[0])
            stalled = residual > previous / 4
            if not plan.single:
                solution = self._solution(system, guess, descent, plan)
                best = min(best, solution.residual)
                # At small scales Z hides the error that the system's own residual shows.
                if solution.residual <= tol and (residual <= tol or stalled):
                    return solution
            if stalled and self._single_stalled and residual > previous / 1.5:
                break
            self._single_stalled |= stalled
            previous = math.inf if plan.single else residual
            goal = min(tol / 4, residual / 10, tol / 4 * residual / min(best, 1.0))
            try:
                self._descend(system, descent, max(goal, self._noise(descent, plan.single)))
            except NotDefiniteError:
                if self._single_stalled:
                    break
                self._single_stalled = True
            guess, single = self._guess(system, descent), False
        raise ConvergenceError(
            f"The residual stopped at {best:.1e}, above the tolerance {tol:.1e}. "
            "Pass a larger tol, or merge points that are almost copies."
        )

    def sample(self, scale: float, accuracy: float, guess: Guess | None = None) -> Sample | None:
        system = System.at(self._space, scale)
        guess = guess or self._uniform_guess()
        previous = math.inf
        for _ in range(_MOST_ROUNDS):
            single = accuracy > 3 * _NOISE32 and self._single_resolves(guess, scale)
            slack = _BOUND_EXCESS * accuracy / 3
            try:
                descent, plan = self._start(system, guess, rows=2, single=single, slack=slack)
                residual = _largest(descent.residual[0])
                self._single_stalled |= residual > previous / 4
                previous = residual
                noise = self._noise(descent, plan.single)
                correction, settled = self._descend(system, descent, max(accuracy, noise), noise)
            except NotDefiniteError:
                if self._single_stalled:
                    return None
                self._single_stalled = True
                continue
            guess = self._guess(system, descent)
            if settled:
                assert guess.slope is not None
                residual = max(_largest(descent.residual[0]), plan.bound / _BOUND_EXCESS, noise)
                error = 2 * np.abs(correction) + noise * self._preconditioner.gain()
                error /= descent.solution[0].sum()
                error += residual * (np.abs(guess.distribution) + scale * np.abs(guess.slope))
                return Sample(
                    scale, guess.magnitude, guess.distribution, guess.slope, error, residual
                )
        raise ConvergenceError(
            f"The solver stalled at a residual of {previous:.1e}. "
            "Merge points that are almost copies, or pass solver='dense'."
        )

    def _start(
        self, system: System, guess: Guess, *, rows: int, single: bool, slack: float
    ) -> tuple[Descent, Plan]:
        """Begin a round with one product: the guess's residual, after its best rescaling."""
        descent = Descent(self._space.n, rows)
        remembered, self._row_sums = self._row_sums, None
        if remembered and remembered[0] == system and single and guess.slope is None and rows == 2:
            descent.advance(np.ones((1, self._space.n)), remembered[2])
            return descent, remembered[1]
        weights = guess.distribution * guess.magnitude
        with_slope = rows == 2 and guess.slope is not None
        directions = np.stack([weights, guess.slope] if with_slope else [weights])
        plan = self.operator.plan(system.kernel, single=single, slack=slack, sizes=weights)
        descent.advance(directions, system.multiply(plan, directions, rows == 2))
        return descent, plan

    def _descend(
        self, system: System, descent: Descent, goal: float, noise: float | None = None
    ) -> tuple[Floats, bool]:
        """Step towards a residual of `goal`.

        With `noise`, go on until weights near zero are as sure as that noise allows. Returns an
        estimate of the solution's error, and whether a further round is unneeded.
        """
        preconditioner = self._preconditioner
        preconditioner.prepare(system)
        first = _largest(descent.residual[0])
        plan = None
        for step in range(_MOST_STEPS + 1):
            if step == _STEPS_UNAIDED and preconditioner.strengthen():
                preconditioner.prepare(system)
            directions = preconditioner.apply(descent.residual)
            residual = _largest(descent.residual[0])
            trusted = first * _ROUND_GAIN32 if plan and plan.single else 0.0
            if residual <= goal and (
                noise is None
                or residual < noise / 10
                or self._signs_are_sure(system, descent, directions[0], goal, noise)
            ):
                return directions[0], trusted <= 3 * goal
            if residual <= trusted / 3 or step == _MOST_STEPS:
                break
            plan = plan or self._plan_steps(system, descent, goal / first)
            # Late steps move the solution too little to change the equation of its slope.
            slopes = (
                noise is not None and residual > 100 * goal or noise is not None and residual > 1e-3
            )
            descent.conjugate(directions)
            descent.advance(directions, system.multiply(plan, directions, slopes))
        return directions[0], False

    def _plan_steps(self, system: System, descent: Descent, reduction: float) -> Plan:
        """The cheapest products that can shrink a residual by `reduction`."""
        weights = descent.solution[0]
        row_sum = max(1.0, len(weights) / abs(float(weights.sum())))
        disturbance = _NOISE32 * math.sqrt(row_sum) * float(self._preconditioner.gain().max())
        single = disturbance < 0.03 and not self._single_stalled
        slack = min(max(_BOUND_EXCESS * reduction / 3, _ROUND_GAIN32 if single else 0.0), 1e-2)
        if self._single_stalled:
            slack = FINEST_ACCURACY
        return self.operator.plan(system.kernel, single=single, slack=slack, sizes=weights)

    def _signs_are_sure(
        self, system: System, descent: Descent, correction: Floats, goal: float, noise: float
    ) -> bool:
        solution, slope = np.abs(descent.solution)
        allowed = 0.1 * solution + goal * system.scale * slope + noise * self._preconditioner.gain()
        return bool((np.abs(correction) <= allowed).all())

    def _single_resolves(self, guess: Guess, scale: float) -> bool:
        """Whether float32's noise in a residual is well below every weight."""
        if self._single_stalled or guess.slope is None:
            return not self._single_stalled
        sizes = guess.magnitude * (np.abs(guess.distribution) + scale * np.abs(guess.slope))
        return bool((_NOISE32 * self._preconditioner.gain() < 0.1 * sizes).all())

    def _noise(self, descent: Descent, single: bool) -> float:
        weights = descent.solution[0]
        cancellation = float(np.abs(weights).sum() / abs(weights.sum()))
        return (_NOISE32 if single else _NOISE64) * cancellation

    def _uniform_guess(self) -> Guess:
        return Guess(np.full(self._space.n, 1 / self._space.n), float(self._space.n))

    def _guess(self, system: System, descent: Descent) -> Guess:
        total = descent.solution[0].sum()
        distribution = descent.solution[0] / total
        slope = None
        if len(descent.solution) == 2:
            slope = (descent.solution[1] - descent.solution[1].sum() * distribution) / total
        return Guess(distribution, system.magnitude(descent.solution[0]), slope)

    def _solution(self, system: System, guess: Guess, descent: Descent, plan: Plan) -> Solution:
        solution = descent.solution[0]
        magnitude = system.magnitude(solution)
        skipped = plan.bound * abs(magnitude / (guess.magnitude * guess.distribution.sum()))
        residual = system.true_residual(solution, _largest(descent.residual[0])) + skipped
        return Solution(solution * (magnitude / solution.sum()), float(residual), float(skipped))


def _largest(values: Floats) -> float:
    return float(max(values.max(), -values.min()))

"""One step of iterative refinement: an accurate residual, then cheap CG steps against it."""

import math

import numpy as np

from magscale.arrays import Floats
from magscale.operators import FarBudget, Operator, Plan, Precision, Product
from magscale.operators.system import System
from magscale.preconditioners.adaptive import AdaptivePreconditioner
from magscale.solvers.interface import FINEST_ACCURACY, Guess, Iterate, SolverState
from magscale.solvers.iterative.block_cg import BlockCG
from magscale.solvers.iterative.error_model import (
    BOUND_EXCESS,
    ERROR_SOURCES,
    FAR_BOUND_EXCESS,
    NOISE,
    NOISE32,
    WILD_WEIGHT,
    harmless_atol,
)
from magscale.solvers.iterative.lockstep import Multiply, Steps

_MOST_STEPS = 400
# The most that steps in float32, or with a cheap far field, are trusted to shrink a residual by.
_CHEAP_REDUCTION = 2e-6
# Steps use float32 only if its rounding moves every weight by less than this share of the
# correction.
_FLOAT32_DISTURBANCE = 0.01
# A far field must be able to shrink a residual by at least this, or it would slow CG down.
_LEAST_FAR_REDUCTION = 1e-4
# A first correction of over this many times the guess is mostly in close pairs, where later steps
# take it back.
_LARGEST_CORRECTION = 100
# The loosest error budget for the steps' skipping.
_LOOSEST_ATOL = 1e-2
# A better preconditioner is tried if each step leaves more than this share of the residual on
# average, judged over at least this many steps.
_SLOW_RATE, _STEPS_TO_JUDGE = 0.16, 3
# The steps that remain are forecast from two windows of this many.
_FORECAST_WINDOW = 3
# The last step takes no product, so its effect is predicted. It is assumed to leave this many times
# the share of the residual that the step before it left, but a share within the range below.
_LAST_STEP_MARGIN = 2
_LAST_STEP_RATES = (0.015, 0.5)
# Once the residual is below this share of the rounding error, more steps cannot improve any weight.
_BELOW_NOISE = 0.1
# Steps stop changing the derivative's equation once the residual is this share of the derivative's
# own goal, which is the square root of the solution's.
_DERIVATIVE_SETTLED = 0.01
# A weight's sign is sure if its next correction is below this share of it.
_SURE_SHARE = 0.2
# A correction is taken to be half of the error that remains.
_ERROR_PER_CORRECTION = 2
# The rounding of single entries reaches this many times the typical noise.
_NOISE_PEAK = 4
# A derivative is this many times noisier than its weight.
_DERIVATIVE_NOISE = 100


class RefinementStep:
    """Starts from a guess and its product with the system's matrix.

    If that product has derivatives, the weights' derivative in t is solved for too. `kept` is
    that of `BlockCG`.
    """

    def __init__(
        self, system: System, directions: Floats, product: Product, precision: Precision, kept: int
    ) -> None:
        self.system = system
        self.closest = product.closest
        """The least distance that this step's products have met."""
        self._precision = precision
        self._differentiate = product.derivatives is not None
        ones = np.ones((1, directions.shape[1]))
        self._cg = BlockCG(ones, differentiate=self._differentiate, kept=kept)
        self._cg.advance(directions, product.values, product.derivatives)
        self._start = self._cg.solution[0].copy()
        stretch = abs(float(self._start.sum() / directions[0].sum()))
        self._skipped = float(product.skipped_bound[0]) * stretch
        self._plan: Plan | None = None
        self._cheap_far_field = False
        self._correction = np.zeros(0)
        self.first_residual = self.residual
        cancellation = float(np.abs(self._start).sum() / abs(self._start.sum()))
        self._noise = NOISE[precision] * cancellation

    def proof(self) -> tuple[Floats, float]:
        """The starting point as weights, and their true residual."""
        magnitude = self.system.magnitude(self._start)
        residual = self.first_residual + self._skipped
        weights = self._start * (magnitude / self._start.sum())
        return weights, self.system.true_residual(self._start, residual)

    def reduce(
        self,
        operator: Operator,
        preconditioner: AdaptivePreconditioner,
        goal: float,
        state: SolverState,
        patience: float = math.inf,
    ) -> Steps[bool]:
        """Step towards a residual of `goal`. Returns whether no further refinement is needed.

        If more than `patience` steps remain, the most expensive preconditioner is worth its cost.
        """
        final_goal = goal * self.system.contrast(self._start)
        goal = max(final_goal, self._noise)
        cg = self._cg
        self.closest = min(self.closest, state.closest)
        preconditioner.prepare(self.system, self.closest)
        roughness = self._skipped + (self._noise if self._precision is Precision.FLOAT32 else 0.0)
        if roughness * preconditioner.gain().max() > BOUND_EXCESS * WILD_WEIGHT:
            return False  # the gain was not known when the first product was planned
        before = self.first_residual
        history: list[float] = []  # the residuals under the present preconditioner
        for step in range(_MOST_STEPS + 1):
            residual = self.residual
            history.append(residual)
            if len(history) > _STEPS_TO_JUDGE and residual > goal and _rate(history) > _SLOW_RATE:
                time_left = _steps_left(history, final_goal) / patience
                if preconditioner.strengthen(self.system, self.closest, time_left):
                    history = [residual]
            directions = preconditioner.apply(cg.residual)
            # The correction estimates each weight's error. An entry may be small by chance, so the
            # root mean square of all entries is added to each.
            self._correction = np.abs(directions[0])
            self._correction += math.sqrt(directions[0] @ directions[0] / directions.shape[1])
            expected = residual * _last_step_rate(residual, before) if step else residual
            before = residual
            reached = expected <= goal and (
                not self._differentiate
                or (residual < _BELOW_NOISE * self._noise and step > 1)
                or self._each_weight_is_sure(directions[1], goal, preconditioner.gain())
            )
            cg.conjugate(directions)
            if reached or ERROR_SOURCES * residual <= self._drift or step == _MOST_STEPS:
                cg.last_step(directions)
                return reached and self._drift <= ERROR_SOURCES * goal
            if self._plan is None:
                self._plan = self._plan_steps(
                    operator, preconditioner.gain(), goal, state, directions[0]
                )
            moving = residual > _DERIVATIVE_SETTLED * math.sqrt(goal) or step == 0
            product = yield Multiply(self._plan, directions, self._differentiate and moving)
            product = self.system.completed(product, directions)
            self.closest = min(self.closest, product.closest)
            cg.advance(directions, product.values, product.derivatives)
        raise AssertionError("the last step returns")

    def guess(self) -> Guess:
        solution = self._cg.solution
        total = solution[0].sum()
        distribution = solution[0] / total
        derivative = None
        if self._differentiate:
            derivative = (solution[1] - solution[1].sum() * distribution) / total
        return Guess(distribution, self.system.magnitude(solution[0]), derivative)

    def iterate(self, gain: Floats, state: SolverState) -> Iterate:
        """The present solution, with an estimate of each weight's error."""
        guess, scale, solution = self.guess(), self.system.scale, self._cg.solution[0]
        assert guess.derivative is not None
        rounding, skipped = self._noise, self._skipped
        if self._plan:
            skipped += self._plan.skipped_bound * self.first_residual
            if self._plan.precision is Precision.FLOAT32:
                rounding += NOISE32 * _largest(solution - self._start)
        skipped /= BOUND_EXCESS
        residual = max(self.residual, skipped, self._drift, rounding)
        # At scale 0 whole sets of weights can be exactly 0, so assume the worst there.
        noise = _NOISE_PEAK * (residual if scale == 0 else rounding) + skipped
        error = _ERROR_PER_CORRECTION * self._correction + noise * gain
        error /= solution.sum()
        error += residual * (np.abs(guess.distribution) + scale * np.abs(guess.derivative))
        return Iterate(
            scale, guess.magnitude, guess.distribution, guess.derivative, error, residual, state
        )

    @property
    def residual(self) -> float:
        """The residual as CG's recurrence tracks it, which may differ from the true one."""
        return _largest(self._cg.residual[0])

    @property
    def _drift(self) -> float:
        """How far the residual that CG tracks may be from the true one."""
        plan = self._plan
        cheap = plan and (
            plan.precision is Precision.FLOAT32 or (self._cheap_far_field and plan.uses_far_field)
        )
        return self.first_residual * _CHEAP_REDUCTION if cheap else 0.0

    def _plan_steps(
        self, operator: Operator, gain: Floats, goal: float, state: SolverState, correction: Floats
    ) -> Plan:
        """The cheapest products that can take the residual to `goal`, by about this correction."""
        system, start = self.system, self._start
        precision, atol = Precision.FLOAT64, FINEST_ACCURACY
        if state.cheap_steps:
            atol = min(BOUND_EXCESS * goal / self.first_residual / ERROR_SOURCES, _LOOSEST_ATOL)
            row_sum = max(1.0, len(start) / abs(float(start.sum())))
            if NOISE32 * math.sqrt(row_sum) * float(gain.max()) < _FLOAT32_DISTURBANCE:
                precision, atol = Precision.FLOAT32, max(atol, _CHEAP_REDUCTION)
            changes = self._cg.solution[1] * system.span if self._differentiate else None
            atol = min(atol, harmless_atol(start, changes, gain))
        far_atol = atol
        if state.cheap_steps and not self._differentiate:
            # A far field's errors are smooth, so close pairs do not amplify them as they do those
            # of skipping. What counts is its error in the product with the correction.
            reduction = min(max(goal / self.first_residual, _CHEAP_REDUCTION), _LEAST_FAR_REDUCTION)
            size = min(float(np.abs(correction).sum() / np.abs(start).sum()), _LARGEST_CORRECTION)
            far_atol = FAR_BOUND_EXCESS * reduction * self.first_residual / size
            self._cheap_far_field = True
        far = FarBudget(far_atol, bounds_each_vector=False)
        return system.plan(operator, precision, atol, start, self.closest, far)

    def _each_weight_is_sure(
        self, derivative_correction: Floats, goal: float, gain: Floats
    ) -> bool:
        """Check each weight, since a small residual can hide large errors in close pairs."""
        span = self.system.span
        weight, change = np.abs(self._cg.solution)
        change *= span
        floor = self._noise * gain
        allowed = _SURE_SHARE * weight + _ERROR_PER_CORRECTION * goal * change + floor
        if np.any(self._correction > allowed):
            return False
        allowed = _ERROR_PER_CORRECTION * math.sqrt(goal) * (weight + change)
        allowed += _DERIVATIVE_NOISE * floor
        return not np.any(span * np.abs(derivative_correction) > allowed)


def _rate(residuals: list[float]) -> float:
    """The share of the residual that a step has left, on average."""
    return float((residuals[-1] / residuals[0]) ** (1 / (len(residuals) - 1)))


def _steps_left(residuals: list[float], goal: float) -> float:
    if len(residuals) < 2 * _FORECAST_WINDOW or not goal > 0:
        return 0.0
    # The residual does not fall at every step, so the least in each window stands for it.
    earlier = min(residuals[-2 * _FORECAST_WINDOW : -_FORECAST_WINDOW])
    later = min(residuals[-_FORECAST_WINDOW:])
    if later >= earlier:
        return _MOST_STEPS
    return _FORECAST_WINDOW * math.log(later / goal) / math.log(earlier / later)


def _last_step_rate(residual: float, before: float) -> float:
    """The share of the residual that the last step, which costs no product, should leave."""
    fastest, slowest = _LAST_STEP_RATES
    return min(max(_LAST_STEP_MARGIN * residual / (before or 1.0), fastest), slowest)


def _largest(values: Floats) -> float:
    return float(max(values.max(), -values.min()))

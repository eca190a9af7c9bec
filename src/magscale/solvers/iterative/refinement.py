"""One round of refinement: an accurate residual, then cheap steps against it."""

import math

import numpy as np

from magscale.arrays import Floats
from magscale.operators.interface import Operator, Plan
from magscale.operators.system import System
from magscale.preconditioners.interface import Preconditioner
from magscale.solvers.interface import FINEST_ACCURACY, Guess, Sample, Solution
from magscale.solvers.iterative.block_cg import Descent

# Rounding in a product, relative to its terms.
NOISE32, NOISE64 = 3e-7, 1e-15
# The bound on skipped tiles is about this many times what they really hold, or more.
BOUND_EXCESS = 10
# The most that float32 steps are trusted to shrink a residual by in one round.
_ROUND_GAIN32 = 2e-6
# Steps that shrink the residual by less than this, on average, call for a better preconditioner.
_SLOW_RATE = 0.16
_MOST_STEPS = 400
# Errors in a residual may throw the weights of near copies this far apart, and no further.
_WILD_WEIGHT = 10


class Round:
    """Starts from a guess and its products under `plan`. Two rows solve for the slope too."""

    def __init__(
        self, system: System, plan: Plan, directions: Floats, products: Floats, rows: int
    ) -> None:
        self.system = system
        self.plan = plan
        self._descent = Descent(directions.shape[1], rows)
        self._descent.advance(directions, products)
        self._start = self._descent.solution[0].copy()
        self._stretch = abs(float(self._start.sum() / directions[0].sum()))
        self._steps: Plan | None = None
        self._correction = np.zeros(0)
        self.first_residual = self._residual
        cancellation = float(np.abs(self._start).sum() / abs(self._start.sum()))
        self.noise = (NOISE32 if plan.single else NOISE64) * cancellation

    def proof(self) -> Solution:
        """The round's start, as weights with their true residual."""
        magnitude = self.system.magnitude(self._start)
        skipped = self.plan.bound * self._stretch
        residual = self.system.true_residual(self._start, self.first_residual) + skipped
        return Solution(self._start * (magnitude / self._start.sum()), residual)

    def descend(
        self, operator: Operator, preconditioner: Preconditioner, goal: float, single: bool
    ) -> bool:
        """Step towards a residual of `goal`. Returns whether that needs no further round."""
        goal = max(goal * self.system.contrast(self._start), self.noise)
        descent = self._descent
        preconditioner.prepare(self.system)
        roughness = self.plan.bound + (self.noise if self.plan.single else 0.0)
        if roughness * preconditioner.gain().max() > 10 * _WILD_WEIGHT:
            return False  # the gain was not known when this round's product was planned
        before = self.first_residual
        for step in range(_MOST_STEPS + 1):
            residual = self._residual
            slow = step >= 3 and residual > self.first_residual * _SLOW_RATE**step
            if slow and preconditioner.strengthen():
                preconditioner.prepare(self.system)
            directions = preconditioner.apply(descent.residual)
            # Any one entry may be small by chance, so each gets the typical one as well.
            self._correction = np.abs(directions[0])
            self._correction += math.sqrt(directions[0] @ directions[0] / directions.shape[1])
            # The last step costs no product, and gains about as much as the one before it.
            coasting = min(max(2 * residual / (before or 1.0), 0.015), 0.5) if step else 1.0
            before = residual
            reached = residual * coasting <= goal and (
                len(directions) == 1
                or (residual < self.noise / 10 and step > 1)
                or self._each_weight_is_sure(directions[1], goal, preconditioner.gain())
            )
            descent.conjugate(directions)
            if reached or residual <= self._drift / 3 or step == _MOST_STEPS:
                descent.coast(directions)
                return reached and self._drift <= 3 * goal
            self._steps = self._steps or self._plan_steps(operator, preconditioner, goal, single)
            # Late steps move the solution too little to change the equation of its slope.
            slopes = len(directions) == 2 and (residual > math.sqrt(goal) / 100 or step == 0)
            descent.advance(directions, self.system.multiply(self._steps, directions, slopes))
        raise AssertionError("the last step returns")

    def guess(self) -> Guess:
        solution = self._descent.solution
        total = solution[0].sum()
        distribution = solution[0] / total
        slope = None
        if len(solution) == 2:
            slope = (solution[1] - solution[1].sum() * distribution) / total
        return Guess(distribution, self.system.magnitude(solution[0]), slope)

    def sample(self, gain: Floats) -> Sample:
        guess, scale = self.guess(), self.system.scale
        assert guess.slope is not None
        solution = self._descent.solution[0]
        rounding = self.noise
        if self._steps and self._steps.single:
            rounding += NOISE32 * largest(solution - self._start)
        skipped = self.plan.bound + (self._steps.bound * self.first_residual if self._steps else 0)
        skipped /= BOUND_EXCESS
        residual = max(self._residual, skipped, self._drift, rounding)
        # At scale 0 whole sets of weights can be exactly 0, so assume the worst there.
        error = 2 * self._correction + (4 * (residual if scale == 0 else rounding) + skipped) * gain
        error /= solution.sum()
        error += residual * (np.abs(guess.distribution) + scale * np.abs(guess.slope))
        return Sample(scale, guess.magnitude, guess.distribution, guess.slope, error, residual)

    @property
    def _residual(self) -> float:
        return largest(self._descent.residual[0])

    @property
    def _drift(self) -> float:
        """How far the steps' own account of the residual may be from the truth."""
        return self.first_residual * _ROUND_GAIN32 if self._steps and self._steps.single else 0.0

    def _plan_steps(
        self, operator: Operator, preconditioner: Preconditioner, goal: float, single: bool
    ) -> Plan:
        """The cheapest products that can take the residual to `goal`."""
        if not single:
            return operator.plan(self.system.kernel, slack=FINEST_ACCURACY, sizes=self._start)
        row_sum = max(1.0, len(self._start) / abs(float(self._start.sum())))
        single = NOISE32 * math.sqrt(row_sum) * float(preconditioner.gain().max()) < 0.01
        slack = min(BOUND_EXCESS * goal / self.first_residual / 3, 1e-2)
        slack = max(slack, _ROUND_GAIN32) if single else slack
        solution = self._descent.solution
        changes = solution[1] * self.system.span if len(solution) == 2 else None
        slack = min(slack, harmless_slack(self._start, changes, preconditioner.gain()))
        return operator.plan(self.system.kernel, single=single, slack=slack, sizes=self._start)

    def _each_weight_is_sure(self, slope_correction: Floats, goal: float, gain: Floats) -> bool:
        """A small residual can hide large errors in the weights of close pairs."""
        span = self.system.span
        weight, slope = np.abs(self._descent.solution)
        slope *= span
        floor = self.noise * gain
        if np.any(self._correction > 0.2 * weight + 2 * goal * slope + floor):
            return False
        allowed = 2 * math.sqrt(goal) * (weight + slope) + 100 * floor
        return not np.any(span * np.abs(slope_correction) > allowed)


def harmless_slack(weights: Floats, changes: Floats | None, gain: Floats) -> float:
    """Skipping jumps at a tile's edge, and a close pair across that edge magnifies the jump.

    With `changes`, the slopes times the span, signs are at stake. Without, only convergence is.
    """
    wild = _WILD_WEIGHT / float(gain.max())
    if changes is None:
        typical_gain = float(np.median(gain[:: max(1, len(gain) // 1000)]))
        return min(0.03 * abs(float(weights.mean())) / typical_gain, wild)
    tolerated = float(((np.abs(weights) + np.abs(changes)) / gain).min()) / 10
    return min(max(BOUND_EXCESS * tolerated, FINEST_ACCURACY / 10), wild)


def largest(values: Floats) -> float:
    return float(max(values.max(), -values.min()))

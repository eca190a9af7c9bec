"""How large the errors of cheap products are, and how much error a solve can tolerate.

These estimates decide only speed: every answer is proven afterwards by a float64 product.
"""

import numpy as np

from magscale.arrays import Floats
from magscale.operators import Precision
from magscale.solvers.interface import FINEST_ACCURACY, Guess

NOISE = {Precision.FLOAT32: 3e-7, Precision.FLOAT64: 1e-15}
"""The rounding in a product, relative to its terms."""
NOISE32 = NOISE[Precision.FLOAT32]
BOUND_EXCESS = 10
"""The bound on skipped tiles overestimates their true contribution by about this or more."""
FAR_BOUND_EXCESS = 100
"""The same for the bound on a far field, whose errors have both signs and mostly cancel."""
ERROR_SOURCES = 3
"""Skipping, rounding and stopping early each get an equal share of the error allowed."""
WILD_WEIGHT = 10
"""The largest error in the weights of near copies that errors in a residual may cause."""

# Skipping may move a typical weight by this share of the mean, if only convergence matters.
_CONVERGENCE_SHARE = 0.03
# If signs matter, it may move each weight by this share of its size and its change.
_SIGN_SHARE = 0.1
# The median gain is taken over about this many points.
_GAINS_SAMPLED = 1000
# Float32 rounding may move a weight by this share of its size...
_FLOAT32_WEIGHT_SHARE = 1 / 20
# ...and its zero by this many times the accuracy asked for, up to a share of the span.
_FLOAT32_ZERO_SHIFT, _FLOAT32_LONGEST_SHIFT = 100, 0.05


def harmless_atol(weights: Floats, changes: Floats | None, gain: Floats) -> float:
    """The largest error budget for skipping that does not disturb the weights.

    Two close points in different tiles may skip different pairs, and their weights amplify that
    difference. If `changes` (the derivatives times the span) is given, the signs of the weights
    must stay right. Otherwise the iteration only has to converge.
    """
    wild = WILD_WEIGHT / float(gain.max())
    if changes is None:
        typical_gain = float(np.median(gain[:: max(1, len(gain) // _GAINS_SAMPLED)]))
        return min(_CONVERGENCE_SHARE * abs(float(weights.mean())) / typical_gain, wild)
    tolerated = _SIGN_SHARE * float(((np.abs(weights) + np.abs(changes)) / gain).min())
    return min(max(BOUND_EXCESS * tolerated, FINEST_ACCURACY / BOUND_EXCESS), wild)


def float32_shows_signs(guess: Guess | None, accuracy: float, span: float, gain: Floats) -> bool:
    """Whether float32 is accurate enough for each weight's sign, and for where it crosses 0."""
    if accuracy < ERROR_SOURCES * NOISE32:
        return False
    if guess is None or guess.derivative is None:
        return True
    shift = min(_FLOAT32_ZERO_SHIFT * accuracy, _FLOAT32_LONGEST_SHIFT) * span
    allowed = _FLOAT32_WEIGHT_SHARE * np.abs(guess.distribution) + shift * np.abs(guess.derivative)
    return bool(np.all(NOISE32 * gain < guess.magnitude * allowed))

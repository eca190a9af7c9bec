"""Every point's share of the weight as a cubic in the scale, fitted to one or two samples."""

import math

import numpy as np
from scipy.optimize import brentq

from magscale.arrays import Floats
from magscale.solvers import Guess, Sample

_GRID = 33
# Of a fully accurate sample's slopes, relatively.
_SLOPE_ERROR = 1e-5


class Curves:
    """Matches the anchor's values and slopes, and the other sample's if there is one."""

    def __init__(self, anchor: Sample, other: Sample | None = None) -> None:
        self.anchor = anchor
        self._other = other
        self._terms = [anchor.distribution, anchor.slope]
        self._growth = 0.0
        if other is not None:
            span = other.scale - anchor.scale
            chord = (other.distribution - anchor.distribution) / span
            self._terms.append((3 * chord - 2 * anchor.slope - other.slope) / span)
            self._terms.append((anchor.slope + other.slope - 2 * chord) / span**2)
            self._growth = math.log(other.magnitude / anchor.magnitude) / span

    def guess(self, scale: float) -> Guess:
        offset = scale - self.anchor.scale
        magnitude = self.anchor.magnitude * math.exp(self._growth * offset)
        return Guess(_evaluate(self._terms, offset), magnitude, _slope(self._terms, offset))

    def error(self, point: int, scale: float) -> float:
        """About how far one curve may be from the truth, at a scale close to the anchor's."""
        anchor, other = self.anchor, self._other
        offset = abs(scale - anchor.scale)
        steepness = abs(anchor.slope[point])
        if other is None:
            bend = 10 * steepness / max(scale, anchor.scale, 1e-300)
        else:
            bend = 3 * other.error[point] / (other.scale - anchor.scale) ** 2
        return float(anchor.error[point] + _SLOPE_ERROR * steepness * offset + bend * offset**2)

    def highest_zero(self, low: float, high: float) -> float | None:
        """The last scale in [low, high] at which a curve is zero on its way below its error."""
        terms, _ = self._reaching(-self.anchor.error, low, high)
        if not terms[0].size:
            return None
        offsets = np.linspace(high, low, _GRID) - self.anchor.scale
        above = offsets[0]
        for offset in offsets:
            crossed = _evaluate(terms, offset) < 0
            if crossed.any():
                break
            above = offset
        else:
            return None
        if offset == above:
            return high
        terms = [term[crossed] for term in terms]
        zero = brentq(lambda h: _evaluate(terms, h).min(), offset, above, xtol=1e-16 * high)
        return self.anchor.scale + float(zero)

    def highest_dip(self, other: Sample) -> float | None:
        """Where, between the two samples, a curve with positive ends sinks far below both."""
        low, high = sorted((self.anchor.scale, other.scale))
        ends = np.minimum(self.anchor.distribution, other.distribution)
        floor = np.where(ends > 0, ends / 4 - self.anchor.error - other.error, -np.inf)
        terms, floor = self._reaching(floor, low, high)
        if not floor.size:
            return None
        scales = np.linspace(high, low, _GRID)[1:-1]
        depths = np.array([_evaluate(terms, scale - self.anchor.scale) for scale in scales])
        dipping = depths.min(axis=0) < floor
        return float(scales[depths.argmin(axis=0)[dipping].min()]) if dipping.any() else None

    def _reaching(self, floor: Floats, low: float, high: float) -> tuple[list[Floats], Floats]:
        """The curves that fall below `floor` somewhere in [low, high], and their floors."""
        # A cubic lies above the least of its Bezier control points, which clears most at once.
        suspect = np.zeros(len(floor), dtype=bool)
        for end, inwards in ((low, 1), (high, -1)):
            offset = end - self.anchor.scale
            value = _evaluate(self._terms, offset)
            control = value + inwards * (high - low) / 3 * _slope(self._terms, offset)
            suspect |= np.minimum(value, control) < floor
        terms, floor = [term[suspect] for term in self._terms], floor[suspect]
        reaches = np.zeros(len(floor), dtype=bool)
        for offset in np.linspace(low, high, _GRID) - self.anchor.scale:
            reaches |= _evaluate(terms, offset) < floor
        return [term[reaches] for term in terms], floor[reaches]


def _evaluate(terms: list[Floats], offset: float) -> Floats:
    value = terms[-1].copy()
    for term in reversed(terms[:-1]):
        value *= offset
        value += term
    return value


def _slope(terms: list[Floats], offset: float) -> Floats:
    return _evaluate([power * term for power, term in enumerate(terms) if power], offset)

"""A kernel as a sum of functions of the straight distance, which are smooth except at 0."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from magscale.arrays import Floats
from magscale.operators.interface import Kernel

# Below this scale, the parts of a sphere's similarity would be large and cancel.
_LEAST_SPHERE_SIMILARITY = 0.3
# Below this exponent, the saturation's derivative is taken from its series.
_SERIES_RANGE = 0.5
_DERIVATIVE_SERIES = [(-1) ** k * (k + 1) / math.factorial(k + 2) for k in reversed(range(16))]

Dual = NDArray[Any]
"""Values, and below them their derivatives in the scale."""


@dataclass(frozen=True)
class RadialKernel:
    """`factors` multiply a function P and its derivative in the scale.

    P is the kernel itself. On the sphere it joins the kernels of both arcs between two places,
    which have opposite slopes at the antipode, so that it has no cusp there.
    """

    kernel: Kernel
    scale: float
    factors: tuple[float, float]
    sphere: bool = False
    antipodal: bool = False
    """Whether the distance is from a source to the antipode of the target."""

    def __call__(self, distances: Floats) -> Floats:
        if self.sphere:
            # The corners of boxes can be over 2 apart, and P continues smoothly to there.
            arcs = 2 * np.arcsin(distances / 2 + 0j)
            short, long = (_kernel(self.kernel, self.scale, a) for a in (arcs, 2 * np.pi - arcs))
            both = (short + long if self.kernel is Kernel.SIMILARITY else _times(short, long)).real
        else:
            both = _kernel(self.kernel, self.scale, distances)
        return np.asarray(self.factors[0] * both[0] + self.factors[1] * both[1])


def radial_parts(
    kernel: Kernel, scale: float, sphere: bool, derivative: bool
) -> tuple[list[RadialKernel], float]:
    """Functions and a constant that add up to the kernel, or to its derivative in the scale."""
    one = np.array([1.0, 0.0])
    parts, constant = [(RadialKernel(kernel, scale, (1, 0), sphere), one)], np.zeros(2)
    if sphere:
        outer = one
        if kernel is Kernel.SIMILARITY and scale < _LEAST_SPHERE_SIMILARITY:
            kernel, outer, constant = Kernel.SATURATION, np.array([-scale, -1.0]), one
        half, whole = _kernel(kernel, scale, np.array([np.pi, 2 * np.pi])).T
        divisor = one - whole if kernel is Kernel.SIMILARITY else whole
        direct = _times(outer, np.array([1.0, -divisor[1] / divisor[0]]) / divisor[0])
        opposite = -_times(direct, _kernel(Kernel.SIMILARITY, scale, np.array(np.pi)))
        if kernel is Kernel.SATURATION:
            constant = constant - _times(opposite, _times(half, half))
        part = RadialKernel(kernel, scale, (1, 0), sphere)
        parts = [(part, direct), (replace(part, antipodal=True), opposite)]
    return [
        replace(part, factors=(float(slope), float(value)) if derivative else (float(value), 0.0))
        for part, (value, slope) in parts
    ], float(constant[int(derivative)])


def _times(first: Dual, second: Dual) -> Dual:
    return np.array([first[0] * second[0], first[0] * second[1] + first[1] * second[0]])


def _kernel(kernel: Kernel, scale: float, distances: NDArray[Any]) -> Dual:
    exponents = scale * distances
    similarity = np.exp(-exponents)
    if kernel is Kernel.SIMILARITY:
        return np.array([similarity, -distances * similarity])
    saturation = -np.expm1(-exponents) / scale if scale > 1e-100 else distances
    small = np.abs(exponents) < _SERIES_RANGE
    slope = -(distances**2) * np.polyval(_DERIVATIVE_SERIES, exponents * small)
    if not small.all():
        slope = np.where(small, slope, (distances * similarity - saturation) / scale)
    return np.array([saturation, slope])

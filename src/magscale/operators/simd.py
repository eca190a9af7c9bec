"""The matrix-free product on this machine's cores."""

from functools import cached_property

import numpy as np

from magscale import _native
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.operators.interface import Kernel, Operator, Plan
from magscale.space import PointSpace

# Beyond this, squared distances that matter fall out of float32's range.
_LARGEST_SINGLE_SCALE = 1e12
# The most that the sketch may change an entry, for the closest pair and at worst.
_SKETCH_ERROR = 3e-5


class SimdOperator(Operator):
    """Computes the kernel tile by tile, and skips tiles that are provably too far to matter."""

    def __init__(self, space: PointSpace, threads: int) -> None:
        super().__init__(space.n)
        try:
            _native.instruction_set()
        except ValueError as error:
            raise InputError(str(error)) from None
        self.space = space
        self.threads = threads
        self.pairs = 0
        self._cloud = _native.Cloud(space.points, space.cityblock)

    def plan(
        self,
        kernel: Kernel,
        *,
        single: bool = False,
        slack: float = 0.0,
        sizes: Floats | None = None,
    ) -> Plan:
        single = single and kernel.scale < _LARGEST_SINGLE_SCALE
        sketched = single and self.rough_points(kernel.scale) is not self.space.points
        cloud = self._sketch_cloud if sketched else self._cloud
        radii, bound = None, 0.0
        if sizes is not None and slack > 0 and not kernel.saturation:
            radii = np.empty(cloud.tiles)
            bound = cloud.plan_reach(kernel.scale, sizes, slack, radii, self.threads)

        def multiply(vectors: Floats, slopes: bool) -> Floats:
            products = np.empty((len(vectors) * (1 + slopes), self.n))
            pairs, closest = cloud.multiply(
                kernel.scale,
                vectors,
                products,
                kernel.saturation,
                single,
                radii,
                self.threads,
                (0, 1),
            )
            self._count(single)
            self.pairs += pairs
            self.closest = min(self.closest, closest)
            return products

        return Plan(multiply, single, bound)

    def rough_points(self, scale: float) -> Floats:
        """The cheapest coordinates that give the kernel at `scale` to about float32's accuracy."""
        sketch = self.space.sketch
        if sketch is None:
            return self.space.points
        shortening = min(sketch.squared_loss / (2 * self.closest), sketch.squared_loss**0.5)
        faithful = max(scale, 1.0) * shortening < _SKETCH_ERROR
        return sketch.points if faithful else self.space.points

    @cached_property
    def _sketch_cloud(self) -> _native.Cloud:
        assert self.space.sketch is not None
        return _native.Cloud(self.space.sketch.points, cityblock=False)

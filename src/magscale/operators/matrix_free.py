"""The matrix-free product on whatever hardware the job has."""

from functools import cached_property

from magscale.arrays import Floats
from magscale.geometry import PointSpace
from magscale.operators.backend import Hardware
from magscale.operators.cuda import CudaTiles
from magscale.operators.interface import Kernel, Operator, Plan
from magscale.operators.tiles import Tiles

# Beyond this, squared distances that matter fall out of float32's range.
_LARGEST_SINGLE_SCALE = 1e12
# The most that the sketch may change an entry, for the closest pair and at worst.
_SKETCH_ERROR = 3e-5


class SimdOperator(Operator):
    """Computes the kernel tile by tile, and skips tiles that are provably too far to matter."""

    def __init__(self, space: PointSpace, threads: int, hardware: Hardware | None = None) -> None:
        super().__init__(space.n)
        self.space = space
        self.threads = threads
        self.hardware = hardware or Hardware()
        self.pairs = 0
        self._cloud = self._tiles(space.points, space.cityblock)

    def plan(
        self,
        kernel: Kernel,
        *,
        single: bool = False,
        slack: float = 0.0,
        sizes: Floats | None = None,
    ) -> Plan:
        single = bool(single and kernel.scale < _LARGEST_SINGLE_SCALE)
        sketched = single and self.rough_points(kernel.scale) is not self.space.points
        cloud = self._sketch_cloud if sketched else self._cloud
        radii, bound = None, 0.0
        if sizes is not None and slack > 0 and not kernel.saturation:
            reach = cloud.reach(kernel.scale, sizes, slack)
            radii, bound = reach.values, reach.bound

        def multiply(vectors: Floats, slopes: bool) -> Floats:
            product = cloud.multiply(kernel, vectors, slopes, single, radii)
            self._count(single)
            self.pairs += product.pairs
            self.closest = min(self.closest, product.closest)
            return product.values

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
    def _sketch_cloud(self) -> Tiles:
        assert self.space.sketch is not None
        return self._tiles(self.space.sketch.points, cityblock=False)

    def _tiles(self, points: Floats, cityblock: bool) -> Tiles:
        kind = CudaTiles if self.hardware.device == "cuda" else Tiles
        return self.hardware.build(kind, self.threads, points, cityblock)

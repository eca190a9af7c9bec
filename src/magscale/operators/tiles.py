"""One place's share of the tiles of the kernel matrix."""

import numpy as np

from magscale import _native
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.machine import available_memory
from magscale.operators.backend import Partial, Place
from magscale.operators.interface import Kernel

# From this many dimensions, reading a distance back is much quicker than measuring it again.
_LEAST_DIMENSION_KEPT = 48
_MOST_BYTES_KEPT = 256e6


class Tiles:
    """Computes its share on the CPU."""

    def __init__(self, place: Place, points: Floats, cityblock: bool) -> None:
        try:
            _native.instruction_set()
        except ValueError as error:
            raise InputError(str(error)) from None
        self._place = place
        self._cloud = _native.Cloud(points, cityblock)
        if points.shape[1] >= _LEAST_DIMENSION_KEPT:
            needed = self._cloud.shelf_bytes
            if needed <= _MOST_BYTES_KEPT and 2 * needed * place.parts <= available_memory():
                self._cloud.keep_distances()
        self._product: _native.Cloud | _native.DeviceCloud = self._cloud

    def reach(self, scale: float, sizes: Floats, slack: float) -> Partial:
        """How far each tile must look, and the bound on what it then misses."""
        place, radii = self._place, np.empty(self._cloud.tiles)
        bound = self._cloud.plan_reach(scale, sizes, slack, radii, place.threads, place.share)
        return Partial(radii, bound=bound)

    def multiply(
        self, kernel: Kernel, vectors: Floats, slopes: bool, single: bool, radii: Floats | None
    ) -> Partial:
        products = np.empty((len(vectors) * (1 + slopes), vectors.shape[1]))
        pairs, closest = self._product.multiply(
            kernel.scale,
            vectors,
            products,
            kernel.saturation,
            single,
            radii,
            self._place.threads,
            self._place.share,
        )
        return Partial(products, pairs, closest)

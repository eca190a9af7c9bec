"""One rank's share of the tiles of the kernel matrix."""

from dataclasses import dataclass

import numpy as np

from magscale import _native
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.geometry.spaces.clouds import Rows, cloud_of
from magscale.operators.backend import Partial, Rank
from magscale.operators.interface import Kernel, Precision


@dataclass(frozen=True, eq=False)
class Request:
    """A product, with a block of `vectors` for each of `scales`."""

    kernel: Kernel
    scales: Floats
    precision: Precision
    vectors: Floats
    derivatives: bool


@dataclass(frozen=True, eq=False)
class ErrorBudget:
    """For each scale, the error that skipping may cause, and a bound on the vectors' entries."""

    atols: Floats
    envelopes: list[Floats]


@dataclass(frozen=True)
class CacheLimit:
    """The bytes up to which the distance cache may grow, and whether it may keep all digits."""

    size: int
    exact: bool


_NO_CACHE = CacheLimit(0, exact=False)


class Tiles:
    """Computes its share on the CPU. Products have axes for the scales, for the values and
    derivatives, for the vectors, and for the rows."""

    def __init__(self, rank: Rank, values: Rows, metric: str | None) -> None:
        """`values` are rows under `metric`, or without one a matrix of distances."""
        try:
            _native.instruction_set()
        except ValueError as error:
            raise InputError(str(error)) from None
        self._rank = rank
        self._metric = metric
        self.cloud = cloud_of(values, metric)
        self._product: _native.Cloud | _native.DeviceCloud = self.cloud

    def truncate(
        self, scales: Floats, budget: ErrorBudget, targets: _native.Cloud | None = None
    ) -> Partial:
        """For each scale, each tile's radius for skipping, and the bound on what is skipped."""
        share = self._rank.share if targets is None else (0, 1)
        radii = np.empty((len(scales), (targets or self.cloud).tiles))
        bounds = [
            self.cloud.plan_truncation(t, envelope, atol, targets, row, self._rank.threads, share)
            for t, envelope, atol, row in zip(
                scales, budget.envelopes, budget.atols, radii, strict=True
            )
        ]
        return Partial(radii, bound=np.array(bounds))

    def multiply(self, request: Request, radii: Floats | None, cache: CacheLimit) -> Partial:
        """The product with the square matrix, given the radii from `truncate`."""
        return self._multiply(request, None, request.vectors.shape[-1], radii, cache)

    def multiply_onto(self, request: Request, targets: Rows, budget: ErrorBudget | None) -> Partial:
        """The product with rows at `targets`. Each rank plans its own skipping, for one use."""
        cloud = cloud_of(targets, self._metric)
        radii = self.truncate(request.scales, budget, cloud) if budget else None
        product = self._multiply(
            request, cloud, targets.shape[0], radii.values if radii else None, _NO_CACHE
        )
        return Partial(product.values, product.closest, radii.bound if radii else 0.0)

    def _multiply(
        self,
        request: Request,
        targets: _native.Cloud | None,
        rows: int,
        radii: Floats | None,
        cache: CacheLimit,
    ) -> Partial:
        scales, vectors, _ = request.vectors.shape
        products = np.empty((scales, 1 + request.derivatives, vectors, rows))
        _, closest = self._product.multiply(
            request.scales.tolist(),
            np.ascontiguousarray(request.vectors),
            products,
            request.kernel is Kernel.SATURATION,
            request.precision is Precision.FLOAT32,
            targets,
            radii,
            self._rank.threads,
            self._rank.share,
            cache.size,
            cache.exact,
        )
        return Partial(products, closest)

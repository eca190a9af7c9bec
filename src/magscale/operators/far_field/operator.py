"""Takes each product by the far field or by tiles, whichever is quicker at the accuracy asked."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import cast

import numpy as np

from magscale.arrays import Floats
from magscale.geometry import FiniteSpace
from magscale.lazy import cached_property
from magscale.operators.backend import Backend
from magscale.operators.far_field import costs
from magscale.operators.far_field.radial import radial_parts
from magscale.operators.far_field.sums import Boxes, KernelSum
from magscale.operators.interface import (
    FarBudget,
    Kernel,
    Operator,
    Plan,
    Precision,
    Product,
    ProductCounts,
    multiply_together,
)
from magscale.operators.matrix_free import MatrixFreeOperator

_LEAST_POINTS = 3000
# The far field must promise to take at most this share of the tiles' time, as both are estimates.
_LEAST_SAVING = 0.8
# Derivatives only steer, so over the span of a scale they may be off by this many error budgets.
_DERIVATIVE_SLACK = 30


def has_far_field(space: FiniteSpace) -> bool:
    return space.far_field_dimension is not None and space.n >= _LEAST_POINTS


class FarFieldOperator(MatrixFreeOperator):
    """For a space that `has_far_field`. That runs on the cores of every rank, and not on a GPU."""

    def __init__(
        self, space: FiniteSpace, backend: Backend, counts: ProductCounts | None = None
    ) -> None:
        super().__init__(space, backend, counts)
        self._points = cast(Floats, space.coordinates(projected=False))
        self.dimension = cast(int, space.far_field_dimension)
        # A plan counts its products itself, so those of its tiles are counted apart.
        self._tiled = MatrixFreeOperator(space, backend)

    def plan(
        self,
        kernel: Kernel,
        scales: float | Floats,
        *,
        atol: float | Floats = 0.0,
        far: FarBudget | None = None,
        envelope: Floats | None = None,
        precision: Precision = Precision.FLOAT64,
        closest: float = 0.0,
    ) -> Plan:
        if far is None and not np.all(atol):
            return super().plan(
                kernel, scales, atol=atol, envelope=envelope, precision=precision, closest=closest
            )
        count = np.size(scales)
        envelopes = np.broadcast_to(1.0 if envelope is None else envelope, (count, self.n))
        parts = []
        for scale, own, sizes in zip(
            np.ravel(scales), np.full(count, atol), envelopes, strict=True
        ):
            tiled = self._tiled.plan(
                kernel, scale, atol=own, envelope=sizes, precision=precision, closest=closest
            )
            parts.append(_OneScale(self, tiled, kernel, sizes, own, far or FarBudget(own, own)))
        return _ChoosingPlan(parts, scales, self.counts)

    def pairwise(self) -> Operator:
        return MatrixFreeOperator(self.space, self.backend, self.counts)

    def boxes(self, targets: Floats | None, antipodal: bool) -> Boxes:
        def build() -> Boxes:
            opposite = -(self._points if targets is None else targets) if antipodal else targets
            return Boxes.of(self.backend, self._points, opposite)

        if targets is not None:
            return build()
        return self.backend.cached(self.space, ("boxes", antipodal), build)


class _FarField:
    """One scale's kernel and its derivative, at the points themselves or at `targets`."""

    def __init__(self, part: "_OneScale", targets: Floats | None) -> None:
        # `part` holds this object, so keeping it would leave both to the garbage collector.
        self._boxes = cache(partial(part.operator.boxes, targets))
        space = part.operator.space
        self._parts = partial(radial_parts, part.kernel, part.scale, space.is_spherical)
        self._envelope, self._bounded = part.envelope, part.budget.bounds_each_vector
        self._derivative_atol = _DERIVATIVE_SLACK * part.budget.aim / space.span(part.scale)
        self.kernel = self._sum(part.budget.aim, derivative=False)

    @cached_property
    def derivative(self) -> KernelSum:
        return self._sum(self._derivative_atol, derivative=True)

    def multiply(self, vectors: Floats, derivatives: bool) -> Product:
        rows = np.ascontiguousarray(vectors)
        return Product(
            np.array([self.kernel.multiply(row) for row in rows]),
            np.array([self.derivative.multiply(row) for row in rows]) if derivatives else None,
            np.array([self.kernel.bound(row) if self._bounded else np.inf for row in rows]),
            self._boxes(False).closest,
        )

    def _sum(self, atol: float, derivative: bool) -> KernelSum:
        parts, constant = self._parts(derivative)
        return KernelSum(self._boxes, parts, constant, np.ascontiguousarray(self._envelope), atol)


@dataclass(eq=False)
class _OneScale:
    operator: FarFieldOperator
    tiled: Plan
    kernel: Kernel
    envelope: Floats
    atol: float
    budget: FarBudget
    decided: bool = False
    far_field: _FarField | None = None
    """The choice for the square matrix. It is made once, so that a plan is one matrix."""

    @property
    def scale(self) -> float:
        return float(self.tiled.scales[0])

    def choose(self, targets: Floats | None, outputs: int, scales: int) -> _FarField | None:
        """The far field, unless tiles are quicker for so many outputs at so many scales."""
        if targets is not None:
            return self._quicker(targets, outputs, scales)
        if not self.decided:
            self.far_field, self.decided = self._quicker(None, outputs, scales), True
        return self.far_field

    def _quicker(self, targets: Floats | None, outputs: int, scales: int) -> _FarField | None:
        operator, n = self.operator, self.operator.n
        rows = n if targets is None else len(targets)
        pair = costs.tiled_pair(self.tiled.precision, operator.space.is_spherical, scales, outputs)
        affordable = _LEAST_SAVING * pair * n * rows / (2 if targets is None else 1) / outputs
        mass = float(np.abs(self.envelope).sum())
        least = costs.least_far_field(
            max(n, rows), operator.dimension, mass, float(self.budget.aim)
        )
        if affordable > least and self.kernel is Kernel.SIMILARITY:
            sample = costs.distance_sample(operator.space)
            if affordable * sample.most_kept(self.scale, mass, self.atol) <= least:
                return None
            affordable *= sample.share_kept(self.scale, mass, self.atol)
        if affordable <= least:
            return None
        found = _FarField(self, targets)
        good = found.kernel.cost < affordable and found.kernel.envelope_bound <= self.budget.limit
        return found if good else None


class _ChoosingPlan(Plan):
    def __init__(
        self, parts: list[_OneScale], scales: float | Floats, counts: ProductCounts
    ) -> None:
        super().__init__(scales, parts[-1].tiled.precision, counts)
        self._parts = parts
        self._far_onto_targets = False

    @property
    def skipped_bound(self) -> float:
        return max(
            part.far_field.kernel.envelope_bound if part.far_field else part.tiled.skipped_bound
            for part in self._parts
        )

    @property
    def uses_far_field(self) -> bool:
        return self._far_onto_targets or any(part.far_field for part in self._parts)

    @property
    def family(self) -> Hashable:
        return type(self), self._parts[0].tiled.family

    def joined(self, others: Sequence[Plan]) -> Plan:
        plans = [self, *cast(Sequence[_ChoosingPlan], others)]
        parts = [part for plan in plans for part in plan._parts]
        return _ChoosingPlan(parts, np.array([part.scale for part in parts]), self._counts)

    def _multiply(self, vectors: Floats, targets: Floats | None, derivatives: bool) -> Product:
        products: dict[int, Product] = {}
        by_tiles: dict[Hashable, list[int]] = defaultdict(list)
        outputs = vectors.shape[1] * (1 + derivatives)
        for k, part in enumerate(self._parts):
            if far_field := part.choose(targets, outputs, len(self._parts)):
                products[k] = far_field.multiply(vectors[k], derivatives)
                self._far_onto_targets |= targets is not None
            else:
                by_tiles[part.tiled.family].append(k)
        for places in by_tiles.values():
            plans, blocks = [self._parts[k].tiled for k in places], [vectors[k] for k in places]
            found = multiply_together(plans, blocks, targets, derivatives)
            products.update(zip(places, found, strict=True))
        return Product.stacked([products[k] for k in range(len(self._parts))])

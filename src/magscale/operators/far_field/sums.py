"""A kernel's product by the far field, to an accuracy that is fixed and bounded in advance."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from magscale.arrays import Floats
from magscale.lazy import cached_property
from magscale.operators.backend import Backend
from magscale.operators.far_field import costs
from magscale.operators.far_field.chebyshev import Polynomial, near_polynomial
from magscale.operators.far_field.gaussians import GaussianSum, Mass, approximate, sampled_distances
from magscale.operators.far_field.radial import RadialKernel
from magscale.operators.far_field.tree import Level, Tree

# The chords at which a part of the sphere's kernel is greatest and least.
_EXTREME_CHORDS = np.array([0.0, 2.0])
# The share of the budget for the polynomials, where a further term costs little, and that for the
# levels whose whole far field is left out.
_SMALL_SHARE = 0.05
# A tight cluster may weigh too little to need any far field, but without one the matrix would not
# be definite. So whatever the budget, a level is right to this share of the kernel's change over
# a side, divided by the points in a box.
_FAITHFUL = 1e-2


@dataclass(frozen=True, eq=False)
class Boxes:
    """A tree on every rank, with what the planner needs to know of it."""

    tree: Tree
    sides: Floats
    fullest: Floats
    """For each level, the most sources in a box."""
    dimension: int
    points: int

    @classmethod
    def of(cls, backend: Backend, sources: Floats, targets: Floats | None) -> "Boxes":
        points = len(sources) + (0 if targets is None else len(targets))
        sources = _in_two_or_three(sources)
        targets = None if targets is None else _in_two_or_three(targets)
        tree = backend.build(Tree, sources, targets)
        fullest = tree.masses(np.ones(len(sources))).values[:, 0]
        return cls(tree, tree.sides().values, fullest, sources.shape[1], points)

    @cached_property
    def closest(self) -> float:
        """This visits every near pair, so it waits until a product has found them affordable."""
        return self.tree.closest().closest

    def masses(self, vector: Floats) -> list[Mass]:
        return [Mass(*level) for level in self.tree.masses(vector).values.tolist()]


class RadialSum:
    """One radial function on one tree."""

    def __init__(self, boxes: Boxes, kernel: RadialKernel, envelope: Floats, atol: float) -> None:
        self._boxes, self._kernel = boxes, kernel
        masses, dimension = boxes.masses(envelope), boxes.dimension
        self._far, self._near = self._gaussians(masses, atol), self._polynomials(masses, atol)
        pairs = np.array([costs.near_pair(kernel.sphere, len(p.coefficients)) for p in self._near])
        box_costs = np.array([costs.box(far.orders, dimension) for far in self._far])
        self._levels = [
            Level(cost, far.coefficients, far.orders, far.basis.series, p.coefficients, p.range)
            for cost, far, p in zip(box_costs / pairs, self._far, self._near, strict=True)
        ]
        work = boxes.tree.work(self._levels).values
        self.cost = costs.far_field(work, pairs, box_costs, boxes.points, dimension)
        self.envelope_bound = self._bound(masses)

    def multiply(self, vector: Floats) -> Floats:
        return self._boxes.tree.multiply(self._levels, self._kernel, vector).values

    def bound(self, vector: Floats) -> float:
        return self._bound(self._boxes.masses(vector))

    def _bound(self, masses: list[Mass]) -> float:
        touching: int = 3**self._boxes.dimension
        return sum(
            far.bound(mass) + near.error * touching * mass.box
            for far, near, mass in zip(self._far, self._near, masses, strict=True)
        )

    def _gaussians(self, masses: list[Mass], atol: float) -> list[GaussianSum]:
        """The levels whose far field matters get equal shares of `atol`."""
        boxes, kernel = self._boxes, self._kernel
        samples = kernel(np.outer(boxes.sides, sampled_distances(boxes.dimension)))
        partners = np.array([mass.partners for mass in masses])
        matters = np.abs(samples).max(axis=1) * partners > _SMALL_SHARE * atol / len(masses)
        atols = np.full(len(masses), (1 - 2 * _SMALL_SHARE) * atol / max(int(matters.sum()), 1))
        if not kernel.antipodal:
            changes = np.abs(kernel(boxes.sides) - kernel(np.zeros(1)))
            atols = np.minimum(atols, _FAITHFUL * changes * partners / np.maximum(boxes.fullest, 1))
        return [
            approximate(values, boxes.dimension, mass, own)
            for values, mass, own in zip(samples, masses, atols.tolist(), strict=True)
        ]

    def _polynomials(self, masses: list[Mass], atol: float) -> list[Polynomial]:
        boxes, kernel = self._boxes, self._kernel
        share = _SMALL_SHARE * atol / len(masses) / 3**boxes.dimension
        # A tree that was not split may not have measured its root.
        terms = costs.most_terms(kernel.sphere) if len(masses) > 1 else 0
        ranges = np.minimum(
            2 * math.sqrt(boxes.dimension) * boxes.sides, 2 if kernel.sphere else np.inf
        )
        return [
            near_polynomial(kernel, longest, share / mass.box if mass.box else math.inf, terms)
            for longest, mass in zip(ranges.tolist(), masses, strict=True)
        ]


class KernelSum:
    """The parts of a kernel together. `boxes` gives the tree for antipodal parts, or the others."""

    def __init__(
        self,
        boxes: Callable[[bool], Boxes],
        parts: list[RadialKernel],
        constant: float,
        envelope: Floats,
        atol: float,
    ) -> None:
        self._constant, self._left_out, self._sums = constant, 0.0, list[RadialSum]()
        mass, share = float(np.abs(envelope).sum()), atol / len(parts)
        for part in parts:
            if part.antipodal and (height := np.abs(part(_EXTREME_CHORDS)).max()) * mass <= share:
                self._left_out += float(height)
            else:
                self._sums.append(RadialSum(boxes(part.antipodal), part, envelope, share))
        self.cost = sum(each.cost for each in self._sums)
        self.envelope_bound = self._left_out * mass + sum(s.envelope_bound for s in self._sums)
        """The greatest error in any entry, for vectors within the envelope."""

    def multiply(self, vector: Floats) -> Floats:
        return np.asarray(
            sum((each.multiply(vector) for each in self._sums), self._constant * vector.sum())
        )

    def bound(self, vector: Floats) -> float:
        """The greatest error in any entry of this vector's product."""
        left_out = self._left_out * float(np.abs(vector).sum())
        return left_out + sum(each.bound(vector) for each in self._sums)


def _in_two_or_three(points: Floats) -> Floats:
    """A line is taken to lie in the plane."""
    if points.shape[1] == 1:
        return np.column_stack([points, np.zeros(len(points))])
    return np.ascontiguousarray(points)

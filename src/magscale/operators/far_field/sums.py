"""A kernel's product by the far field, to an accuracy that is fixed and bounded in advance."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from magscale.arrays import Floats
from magscale.operators.backend import Backend
from magscale.operators.far_field import costs
from magscale.operators.far_field.chebyshev import near_polynomial
from magscale.operators.far_field.gaussians import Mass, approximate, sampled_distances
from magscale.operators.far_field.radial import RadialKernel
from magscale.operators.far_field.tree import Level, Tree

# The chords at which a part of the sphere's kernel is greatest and least.
_EXTREME_CHORDS = np.array([0.0, 2.0])
_SMALL_SHARE = 0.05
# A tight cluster may weigh too little to need any far field, but without one the matrix would not
# be definite. So whatever the budget, a level is right to this share of the kernel's change over
# a side, divided by the points in a box.
_FAITHFUL = 1e-2
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Boxes:
    """A tree on every rank, with what the planner needs to know of it."""

    tree: Tree
    sides: Floats
    fullest: Floats
    """For each level, the most sources in a box."""
    closest: float
    dimension: int
    points: int

    @classmethod
    def of(cls, backend: Backend, sources: Floats, targets: Floats | None) -> "Boxes":
        points = len(sources) + (0 if targets is None else len(targets))
        sources, targets = _in_two_or_three(sources), None if targets is None else _in_two_or_three(targets)
        tree = backend.build(Tree, sources, targets)
        described = tree.sides()
        fullest = tree.masses(np.ones(len(sources))).values[:, 0]
        return cls(tree, described.values, fullest, described.closest, sources.shape[1], points)

    def masses(self, vector: Floats) -> list[Mass]:
        return [Mass(*level) for level in self.tree.masses(vector).values.tolist()]


class RadialSum:
    """One radial function on one tree. Its levels share `atol` equally."""

    def __init__(self, boxes: Boxes, kernel: RadialKernel, envelope: Floats, atol: float) -> None:
        self._boxes, self._kernel = boxes, kernel
        masses, dimension = boxes.masses(envelope), boxes.dimension
        samples = kernel(np.outer(boxes.sides, sampled_distances(dimension)))
        # Polynomials get little of the budget, since a further term costs little. So does a level
        # whose whole far field is smaller than that.
        little = _SMALL_SHARE * atol / len(masses)
        partners = np.array([mass.partners for mass in masses])
        reach = np.abs(samples).max(axis=1) * partners
        share = (1 - 2 * _SMALL_SHARE) * atol / max(np.count_nonzero(reach > little), 1)
        contrasts = np.abs(kernel(boxes.sides) - kernel(np.zeros(1)))
        faithful = np.inf if kernel.antipodal else _FAITHFUL * contrasts / np.maximum(boxes.fullest, 1)
        atols = np.minimum(share, faithful * np.maximum(partners, _TINY))
        self._far = [
            approximate(values, dimension, mass, own)
            for values, mass, own in zip(samples, masses, atols.tolist(), strict=True)
        ]
        near = [
            near_polynomial(
                kernel,
                min(2 * math.sqrt(dimension) * side, 2.0 if kernel.sphere else math.inf),
                little / max(3**dimension * mass.box, _TINY),
                costs.most_terms(kernel.sphere) if len(masses) > 1 else 0,
            )
            for side, mass in zip(boxes.sides.tolist(), masses, strict=True)
        ]
        pair_costs = np.array([costs.near_pair(kernel.sphere, len(p.coefficients)) for p in near])
        box_costs = np.array([costs.box(each.orders, dimension) for each in self._far])
        self._levels = [
            Level(cost, far.coefficients, far.orders, far.basis.series, p.coefficients, p.range)
            for cost, far, p in zip((box_costs / pair_costs).tolist(), self._far, near, strict=True)
        ]
        self._near_errors = [3**dimension * polynomial.error for polynomial in near]
        work = boxes.tree.work(self._levels).values
        self.cost = costs.far_field(work, pair_costs, box_costs, boxes.points, dimension)
        self.envelope_bound = self._bound(masses)

    def multiply(self, vector: Floats) -> Floats:
        return self._boxes.tree.multiply(self._levels, self._kernel, vector).values

    def bound(self, vector: Floats) -> float:
        return self._bound(self._boxes.masses(vector))

    def _bound(self, masses: list[Mass]) -> float:
        return sum(far.bound(mass) + near * mass.box for far, near, mass in zip(self._far, self._near_errors, masses, strict=True))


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

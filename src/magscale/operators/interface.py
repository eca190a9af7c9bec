"""The product with the kernel matrix, which is all that the layers above know of the distances.

    plan = operator.plan(kernel, scales, atol=..., precision=...)
    product = plan.matmat(vectors, targets=None)

A product returns its by-products too, and changes nothing but the caller's `ProductCounts`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from magscale.arrays import Floats
from magscale.geometry.spaces.clouds import Rows
from magscale.operators.rounding import RoundingBound


class Kernel(Enum):
    """A function of the scale t and a distance d."""

    SIMILARITY = "exp(-t d)"
    SATURATION = "(1 - exp(-t d)) / t"
    """Unlike the similarity, this stays accurate at small scales. At scale 0 it is d."""


class Precision(Enum):
    FLOAT32 = "float32"
    FLOAT64 = "float64"


@dataclass(frozen=True)
class FarBudget:
    """The error that a far field aims at, and the most that will do if float64 cannot reach that.

    Beyond the limit, pairs are summed one by one, however long that takes.
    """

    aim: float
    limit: float = math.inf
    bounds_each_vector: bool = True
    """That takes a pass over the boxes. Without it a product's `skipped_bound` is infinite."""


@dataclass
class ProductCounts:
    """How many times a call has multiplied by the kernel matrix of a scale."""

    float32: int = 0
    float64: int = 0

    def add(self, precision: Precision, scales: int) -> None:
        if precision is Precision.FLOAT32:
            self.float32 += scales
        else:
            self.float64 += scales


@dataclass(frozen=True, eq=False)
class Product:
    """Each array has a leading axis for the scales, unless the plan was given one number."""

    values: Floats
    """A row for each vector."""
    derivatives: Floats | None
    """The same with the kernel's derivative in t, if that was asked for."""
    skipped_bound: Floats
    """For each vector, the most by which skipped pairs or a far field change any of `values`."""
    closest: float
    """A lower bound, up to rounding, on the distances other than 0 that the product used."""

    def at(self, scale: int) -> "Product":
        """The part that belongs to one of several scales."""
        derivatives = None if self.derivatives is None else self.derivatives[scale]
        return Product(self.values[scale], derivatives, self.skipped_bound[scale], self.closest)

    @classmethod
    def stacked(cls, scales: Sequence["Product"]) -> "Product":
        """The product at several scales, from the part of each."""
        derivatives = [each.derivatives for each in scales if each.derivatives is not None]
        return cls(
            np.stack([each.values for each in scales]),
            np.stack(derivatives) if derivatives else None,
            np.stack([each.skipped_bound for each in scales]),
            min(each.closest for each in scales),
        )


class Plan(ABC):
    """One fixed, symmetric matrix for each scale, made once and applied to many vectors."""

    def __init__(self, scales: float | Floats, precision: Precision, counts: ProductCounts) -> None:
        self.scales = np.array(scales, dtype=np.float64, ndmin=1)
        self.precision = precision
        self._one_scale = np.ndim(scales) == 0
        self._counts = counts

    @property
    def skipped_bound(self) -> float:
        """That of the square products taken so far, for vectors within the envelope."""
        return 0.0

    @property
    def uses_far_field(self) -> bool:
        """Whether the products taken so far did."""
        return False

    @property
    def rounding(self) -> RoundingBound:
        """The most that rounding can take from a product with the square matrix `Z`."""
        raise NotImplementedError("only the plans of a `pairwise` operator bound their rounding")

    @property
    def family(self) -> Hashable:
        """Plans of one operator can be `joined` if this is equal."""
        return id(self)

    def joined(self, others: Sequence["Plan"]) -> "Plan":
        """One plan for this one's scales and then the others', which shares the distances."""
        raise NotImplementedError("a plan with no family has no others to join")

    def matmat(
        self, vectors: Floats, targets: Rows | None = None, *, derivatives: bool = False
    ) -> Product:
        """Multiply each scale's matrix by `vectors`.

        Args:
            vectors: rows of n that serve every scale, or a block of such rows for each scale.
            targets: other points to take the matrix's rows at, in the form that
                `FiniteSpace.as_targets` gives. The product then has an entry for each.
            derivatives: whether to multiply by the kernel's derivative in t too.
        """
        if vectors.ndim == 2:
            vectors = np.broadcast_to(vectors, (len(self.scales), *vectors.shape))
        product = self._multiply(vectors, targets, derivatives)
        if targets is None:
            self._counts.add(self.precision, len(self.scales))
        return product.at(0) if self._one_scale else product

    @abstractmethod
    def _multiply(self, vectors: Floats, targets: Any, derivatives: bool) -> Product:
        """The product of a block of vectors for each scale."""


def multiply_together(
    plans: Sequence[Plan], vectors: Sequence[Floats], targets: Rows | None, derivatives: bool
) -> list[Product]:
    """The product of each plan with its own vectors, in one pass. All are of one family."""
    first, *others = plans
    if not others:
        return [first.matmat(vectors[0], targets, derivatives=derivatives)]
    whole = first.joined(others).matmat(np.stack(vectors), targets, derivatives=derivatives)
    return [whole.at(k) for k in range(len(plans))]


class Operator(ABC):
    """Plans products with the kernel matrix of one space."""

    def __init__(self, n: int, counts: ProductCounts | None) -> None:
        self.n = n
        self.counts = counts or ProductCounts()

    @abstractmethod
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
        """Prepare products with `kernel` at one scale or several.

        Args:
            atol: the error budget, for all scales or for each. Far pairs may be skipped or
                approximated if that changes no entry by more, for vectors within the envelope.
            far: the budget of a far field. By default it must meet `atol` too.
            envelope: a row of n, or one for each scale, that is as large as the vectors to come.
                By default it is all ones.
            precision: the lowest that will do. The plan says which it uses.
            closest: the least distance that earlier products have reported, if there were any.
                The larger it is, the sooner float32 products can use a projection of the points.
        """

    def pairwise(self) -> "Operator":
        """An operator that computes each pair that it does not skip, and bounds its rounding."""
        return self

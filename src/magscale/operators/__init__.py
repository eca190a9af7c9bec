"""Products with the kernel matrix of a space."""

from magscale.geometry import DistanceMatrix, FiniteSpace, PointSet, RowSet, SimilarityMatrix
from magscale.operators.backend import Backend
from magscale.operators.far_field.operator import FarFieldOperator, has_far_field
from magscale.operators.interface import (
    FarBudget,
    Kernel,
    Operator,
    Plan,
    Precision,
    Product,
    ProductCounts,
)
from magscale.operators.matrix_free import MatrixFreeOperator
from magscale.operators.memory import useful_memory
from magscale.operators.similarity import SimilarityOperator
from magscale.operators.stored import StoredOperator

__all__ = [
    "Backend",
    "FarBudget",
    "FarFieldOperator",
    "Kernel",
    "MatrixFreeOperator",
    "Operator",
    "Plan",
    "Precision",
    "Product",
    "ProductCounts",
    "SimilarityOperator",
    "StoredOperator",
    "has_far_field",
    "operator_for",
    "useful_memory",
]


def operator_for(space: FiniteSpace, backend: Backend, counts: ProductCounts) -> Operator:
    """The operator that needs the least memory for this space."""
    if isinstance(space, PointSet | RowSet):
        kind = FarFieldOperator if has_far_field(space) else MatrixFreeOperator
        # The GPU has a kernel only for coordinates.
        return kind(space, backend if isinstance(space, PointSet) else backend.on_cpu(), counts)
    if isinstance(space, SimilarityMatrix):
        return SimilarityOperator(space, backend.threads, counts)
    assert isinstance(space, DistanceMatrix)
    if space.is_finite:  # a matrix is not sent to other ranks or to a GPU
        return MatrixFreeOperator(space, backend.local(), counts)
    return StoredOperator(space.distances, counts)

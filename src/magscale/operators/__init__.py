"""Products with the kernel matrix of a space."""

from magscale.geometry import FiniteSpace, SimilarityMatrix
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
    if isinstance(space, SimilarityMatrix):
        return SimilarityOperator(space, backend.threads, counts)
    if not space.is_finite:
        return StoredOperator(space.all_distances(backend.threads), counts)
    if space.is_stored:  # a matrix is not sent to other ranks or to a GPU
        backend = backend.local()
    kind = FarFieldOperator if has_far_field(space) else MatrixFreeOperator
    return kind(space, backend if space.has_gpu_kernel else backend.on_cpu(), counts)

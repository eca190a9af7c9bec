"""Builds the solver that the options ask for, or the quickest, if it fits in memory."""

import numpy as np

from magscale.geometry import DistanceMatrix, FiniteSpace, Singular
from magscale.geometry.spaces.clouds import size_of
from magscale.machine import TAKE_A_SAMPLE, require_memory
from magscale.operators import (
    Backend,
    MatrixFreeOperator,
    Operator,
    SimilarityOperator,
    StoredOperator,
)
from magscale.operators.memory import cache_bytes
from magscale.preconditioners.adaptive import AdaptivePreconditioner
from magscale.preconditioners.ordering import MOST_NEIGHBOURS
from magscale.solvers.closed_form import GridSolver, grid_axes
from magscale.solvers.costs import break_even, dense_cost, iterative_cost
from magscale.solvers.dense.cholesky_solver import CholeskySolver
from magscale.solvers.dense.solver import DenseSolver
from magscale.solvers.dense_fallback import DenseFallback
from magscale.solvers.interface import UNLIMITED, Allowance, Solver
from magscale.solvers.iterative.solver import IterativeSolver
from magscale.solvers.sparse import SparseSolver

SOLVERS = ("auto", "iterative", "dense")
# Up to this many points, a factorisation is quickest for every question and needs little memory.
_ALWAYS_DENSE = 400
# Up to this many points, cityblock data is factorised near scale 0, where it may be singular.
_LARGEST_FALLBACK = 5000
# When the scale times the diameter is below this, the entries of a sparse Z are so near 1 that two
# of their digits are lost.
_SMALL_SPARSE_SCALE = 0.01
# Points become a matrix of distances if they have at least this many columns, and at least this
# many columns for each row.
_LEAST_WIDE, _WIDE_SHARE = 256, 1 / 4


def choose_solver(
    space: FiniteSpace, name: str, operator: Operator, backend: Backend, scales: int | None
) -> Solver:
    """The solver called `name`, one of SOLVERS, given the space's operator.

    `scales` is about how many will be solved, or None for a search by iterates.
    """

    def dense() -> Solver:
        return _dense(space, operator, backend)

    if isinstance(operator, SimilarityOperator):
        return _sparse(operator, name, backend)
    small = space.n <= _ALWAYS_DENSE and (name == "auto" or space.is_stored)
    if name == "dense" or small or not isinstance(operator, MatrixFreeOperator):
        return dense()
    if axes := grid_axes(space):
        return GridSolver(axes, _iterative(operator))
    if name == "auto" and scales and _dense_is_quicker(operator, scales):
        return dense()
    # Only a factorisation can show that Z is definite, and this test shows it for every scale.
    if not space.is_negative_type(backend.threads):
        return dense()
    only_with_ties = space.singular is Singular.WITH_TIES
    if space.singular is Singular.NEVER or (only_with_ties and name != "auto"):
        return _iterative(operator)
    fits = _fits(_dense_bytes(space), space, backend)
    if only_with_ties and space.n > _LARGEST_FALLBACK and not fits:
        return _iterative(operator)
    allowance = UNLIMITED
    if name == "auto" and fits and _is_local(backend):
        allowance = break_even(space.n, _remeasured_axes(space, backend), scales is None)
    iterative = _iterative(operator, allowance)
    return DenseFallback(space, iterative, dense, _small_scale(space, fits), backend.threads, fits)


def working_space(space: FiniteSpace, name: str, backend: Backend) -> FiniteSpace:
    """The space to solve: for few points with very many columns, their matrix of distances."""
    if name == "iterative" or (points := space.vectors(norm=2)) is None:
        return space
    if points.shape[1] < max(_LEAST_WIDE, space.n * _WIDE_SHARE) or not _is_local(backend):
        return space
    return space.stored(backend.threads) if _fits(8 * space.n**2, space, backend) else space


def _small_scale(space: FiniteSpace, fits: bool) -> float:
    """The scale up to which a space is factorised, or -1 to do so only if iteration gives up."""
    small, singular = space.span(0.0), space.singular
    if singular is Singular.UNKNOWN:
        return small
    if space.n > _LARGEST_FALLBACK:  # iteration is slow on a matrix of low rank
        return small if fits and singular is Singular.BY_RANK else -1.0
    return small if fits or singular is Singular.WITH_TIES or space.n <= _ALWAYS_DENSE else 0.0


def _dense_bytes(space: FiniteSpace) -> int:
    return (8 if space.is_stored else 16) * space.n**2


def _is_local(backend: Backend) -> bool:
    """Whether there is no other rank or GPU, which a stored matrix would leave idle."""
    return backend.ranks == 1 and backend.device == "cpu"


def _fits(matrices: int, space: FiniteSpace, backend: Backend) -> bool:
    # Matrices no larger than the points themselves still keep memory linear.
    linear = (points := space.vectors()) is not None and matrices <= points.nbytes
    return linear or backend.memory.for_distances(matrices) == matrices


def _dense_is_quicker(operator: MatrixFreeOperator, scales: int) -> bool:
    space, backend, n = operator.space, operator.backend, operator.n
    if not (_is_local(backend) and _fits(_dense_bytes(space), space, backend)):
        return False
    test = 0.0 if space.is_known_negative_type else dense_cost(n, 1)
    return dense_cost(n, scales) <= test + iterative_cost(
        n, _remeasured_axes(space, backend), scales
    )


def _remeasured_axes(space: FiniteSpace, backend: Backend) -> int:
    size = cache_bytes(space.n, False)
    return 0 if backend.memory.for_distances(size) == size else space.cost_in_axes(projected=False)


def _iterative(operator: MatrixFreeOperator, allowance: Allowance = UNLIMITED) -> Solver:
    # Two tiled copies of the points, the sparse factor, and about sixty vectors.
    # Each further rank on this node has copies of its own, and a few vectors.
    space, backend = operator.space, operator.backend
    points = 0 if space.is_stored else size_of(space.tile_source(projected=False)[0])
    others = (backend.node_ranks - 1) * (3 * points + space.n * 8 * MOST_NEIGHBOURS)
    require_memory(
        2 * points + space.n * (8 * MOST_NEIGHBOURS + 60 * 8) + others,
        f"The iterative solver on {space.n:,} points",
    )
    return IterativeSolver(operator, AdaptivePreconditioner(operator), allowance)


def _sparse(operator: SimilarityOperator, name: str, backend: Backend) -> Solver:
    """Small scales, and singular ones, go to the dense solver, one connected part at a time."""
    space = operator.space
    sizes = [len(members) for members in space.components]

    def dense() -> Solver:
        job = f"The dense solver on connected parts of up to {max(sizes):,} points"
        require_memory(8 * 3 * sum(size**2 for size in sizes), job)
        return DenseSolver(space, operator)

    if name == "dense" or space.n <= _ALWAYS_DENSE or max(sizes) == 1:
        return dense()
    if max(sizes) > _LARGEST_FALLBACK:
        return SparseSolver(operator)
    small_scale = _SMALL_SPARSE_SCALE / space.diameter
    return DenseFallback(space, SparseSolver(operator), dense, small_scale, backend.threads)


def _dense(space: FiniteSpace, operator: Operator, backend: Backend) -> Solver:
    job = f"The dense solver on {space.n:,} points"
    way_out = "Use the iterative solver, which needs no matrix, or take a sample."
    if space.is_stored:
        way_out = TAKE_A_SAMPLE

    def general(matrix: FiniteSpace) -> Solver:
        # The kernel and its factor; connected parts also copy their distances and kernels.
        parts = sum(len(members) ** 2 for members in matrix.components)
        entries = 2 * parts if len(matrix.components) == 1 else matrix.n**2 + 3 * parts
        require_memory(8 * entries, job, way_out)
        return DenseSolver(matrix, StoredOperator(matrix.all_distances(1), operator.counts))

    if not space.is_finite:
        return general(space)
    require_memory(_dense_bytes(space), job, way_out)
    distances = space.all_distances(backend.threads)
    return CholeskySolver(
        space,
        distances,
        lambda: general(DistanceMatrix(np.arange(space.n), space.unit, None, distances)),
        backend.threads,
        operator.counts,
    )

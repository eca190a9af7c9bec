"""Builds the solver that the options ask for, or the quickest, if it fits in memory."""

import numpy as np

from magscale.geometry import DistanceMatrix, FiniteSpace, PointSet
from magscale.machine import require_memory
from magscale.operators import Backend, MatrixFreeOperator, Operator, StoredOperator
from magscale.operators.memory import cache_bytes
from magscale.preconditioners.adaptive import AdaptivePreconditioner
from magscale.preconditioners.vecchia import NEIGHBOURS
from magscale.solvers.closed_form import GridSolver, grid_axes
from magscale.solvers.costs import dense_cost, iterative_cost
from magscale.solvers.dense.cholesky_solver import CholeskySolver
from magscale.solvers.dense.definiteness import is_negative_type
from magscale.solvers.dense.solver import DenseSolver
from magscale.solvers.dense_fallback import DenseFallback
from magscale.solvers.interface import Solver
from magscale.solvers.iterative.solver import IterativeSolver

SOLVERS = ("auto", "iterative", "dense")
# Up to this many points a factorisation is the quickest for every question, and its memory is nil.
_ALWAYS_DENSE = 400
# Up to this many, points with a separable metric are factorised near scale 0.
_LARGEST_FALLBACK = 5000
_TAKE_A_SAMPLE = "Take a sample, or use a machine with more memory."


def choose_solver(
    space: FiniteSpace, name: str, operator: Operator, backend: Backend, scales: int | None
) -> Solver:
    """The solver called `name`, one of SOLVERS, given the space's operator.

    `scales` is about how many will be solved, or None for a search by iterates.
    """

    def dense() -> Solver:
        return _dense(space, operator, backend)

    stored = isinstance(space, DistanceMatrix)
    small = space.n <= _ALWAYS_DENSE and (name == "auto" or stored)
    if name == "dense" or small or not isinstance(operator, MatrixFreeOperator):
        return dense()
    if isinstance(space, PointSet) and (axes := grid_axes(space)):
        return GridSolver(axes, _iterative(operator))
    if name == "auto" and scales and _dense_is_quicker(operator, scales):
        return dense()
    if isinstance(space, DistanceMatrix):
        # Only a factorisation can show that Z is definite, and this one shows it for every scale.
        if not is_negative_type(space, backend.threads):
            return dense()
    elif isinstance(space, PointSet) and not (
        name == "auto" and space.metric.separable and space.n <= _LARGEST_FALLBACK
    ):
        return _iterative(operator)
    return DenseFallback(_iterative(operator), dense, 1 / space.diameter, backend.threads)


def _dense_is_quicker(operator: MatrixFreeOperator, scales: int) -> bool:
    space, backend, n = operator.space, operator.backend, operator.n
    values, metric = space.tile_source(projected=False)
    matrices = (16 if metric else 8) * n**2
    # Matrices no larger than the data itself still keep memory linear.
    fits = matrices <= max(backend.memory.for_distances(matrices), (metric and values.nbytes) or 0)
    if not fits or backend.ranks > 1 or backend.device != "cpu":
        return False
    if not metric:
        return dense_cost(n, scales) <= dense_cost(n, 1) + iterative_cost(n, 0, scales)
    kept = backend.memory.for_distances(cache_bytes(n, False)) == cache_bytes(n, False)
    return dense_cost(n, scales) <= iterative_cost(n, 0 if kept else values.shape[1], scales)


def _iterative(operator: MatrixFreeOperator) -> Solver:
    # Two tiled copies of the points, the sparse factor, and about sixty vectors.
    # Each further rank on this node has copies of its own, and a few vectors.
    space, backend = operator.space, operator.backend
    points = space.points.nbytes if isinstance(space, PointSet) else 0
    others = (backend.node_ranks - 1) * (3 * points + space.n * 8 * NEIGHBOURS)
    require_memory(
        2 * points + space.n * (8 * NEIGHBOURS + 60 * 8) + others,
        f"The iterative solver on {space.n:,} points",
        _TAKE_A_SAMPLE,
    )
    return IterativeSolver(operator, AdaptivePreconditioner(operator))


def _dense(space: FiniteSpace, operator: Operator, backend: Backend) -> Solver:
    job = f"The dense solver on {space.n:,} points"
    if isinstance(space, DistanceMatrix):
        matrix, way_out = space, _TAKE_A_SAMPLE
        if not isinstance(operator, MatrixFreeOperator):  # some distances are infinite
            return _careful(matrix, operator, job, way_out)
        require_memory(8 * space.n**2, job, way_out)
    else:
        way_out = "Use the iterative solver, which needs no matrix, or take a sample."
        require_memory(16 * space.n**2, job, way_out)
        matrix = space.cached("matrix", lambda: _measured(space, backend.threads))
    return CholeskySolver(
        space,
        matrix,
        lambda: _careful(matrix, operator, job, way_out),
        backend.threads,
        operator.counts,
    )


def _measured(space: FiniteSpace, threads: int) -> DistanceMatrix:
    distances = space.distances_between(None, None, threads)
    return DistanceMatrix(np.arange(space.n), space.unit, None, distances)


def _careful(matrix: DistanceMatrix, operator: Operator, job: str, way_out: str) -> Solver:
    # The kernel and its factor; connected parts also copy their distances and kernels.
    parts = sum(len(members) ** 2 for members in matrix.components)
    entries = 2 * parts if len(matrix.components) == 1 else matrix.n**2 + 3 * parts
    require_memory(8 * entries, job, way_out)
    return DenseSolver(matrix, StoredOperator(matrix.distances, operator.counts))

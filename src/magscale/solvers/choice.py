"""Builds the solver that the options ask for, if it fits in memory."""

import numpy as np

from magscale.geometry import DistanceMatrix, FiniteSpace, PointSet
from magscale.machine import require_memory
from magscale.operators import MatrixFreeOperator, Operator, StoredOperator
from magscale.preconditioners.adaptive import AdaptivePreconditioner
from magscale.preconditioners.vecchia import NEIGHBOURS
from magscale.solvers.closed_form import GridSolver, grid_axes
from magscale.solvers.dense.solver import DenseSolver
from magscale.solvers.dense_fallback import DenseFallback
from magscale.solvers.interface import Solver
from magscale.solvers.iterative.solver import IterativeSolver

SOLVERS = ("auto", "iterative", "dense")
_LARGEST_AUTO_DENSE = 400
_LARGEST_FALLBACK = 5000


def choose_solver(space: FiniteSpace, name: str, operator: Operator) -> Solver:
    """The solver called `name`, one of SOLVERS, given the space's operator."""
    if isinstance(operator, StoredOperator):
        assert isinstance(space, DistanceMatrix)
        return _on_stored_matrix(space, operator)
    assert isinstance(operator, MatrixFreeOperator)
    points = operator.space
    if name == "dense" or (name == "auto" and space.n <= _LARGEST_AUTO_DENSE):
        return _dense(points, operator)
    solver = _iterative(points, operator)
    if axes := grid_axes(points):
        return GridSolver(axes, solver)
    if name == "auto" and points.metric.separable and space.n <= _LARGEST_FALLBACK:
        return DenseFallback(solver, lambda: _dense(points, operator), 1 / space.diameter)
    return solver


def _iterative(space: PointSet, operator: MatrixFreeOperator) -> Solver:
    # Two tiled copies of the points, the sparse factor, and about sixty vectors.
    # Each further rank on this node has copies of its own, and a few vectors.
    backend = operator.backend
    others = (backend.node_ranks - 1) * (3 * space.points.nbytes + space.n * 8 * NEIGHBOURS)
    require_memory(
        2 * space.points.nbytes + space.n * (8 * NEIGHBOURS + 60 * 8) + others,
        f"The iterative solver on {space.n:,} points",
        "Take a sample, or use a machine with more memory.",
    )
    return IterativeSolver(space, operator, AdaptivePreconditioner(space, backend), backend.device)


def _on_stored_matrix(space: DistanceMatrix, operator: StoredOperator) -> Solver:
    # The kernel and its factor; connected parts also copy their distances and kernels.
    parts = sum(len(members) ** 2 for members in space.components)
    require_memory(
        8 * (2 * parts if len(space.components) == 1 else space.n**2 + 3 * parts),
        f"Factorising a stored matrix of {space.n:,} points",
        "Take a sample, or use a machine with more memory.",
    )
    return DenseSolver(space, operator)


def _dense(space: PointSet, operator: Operator) -> Solver:
    # The distances, the kernel, its factor, and room to find out whether it is singular.
    require_memory(
        4 * 8 * space.n**2,
        f"The dense solver on {space.n:,} points",
        "Use the iterative solver, which needs no matrix, or take a sample.",
    )
    every = np.arange(space.n)
    matrix = space.cached(
        "matrix", lambda: DistanceMatrix(every, space.unit, None, space.distances_from(every))
    )
    return DenseSolver(matrix, StoredOperator(matrix.distances, operator.counts))

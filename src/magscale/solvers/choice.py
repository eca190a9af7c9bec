"""Builds the solver that the options ask for, if it fits in memory."""

import numpy as np

from magscale.geometry import MatrixSpace, PointSpace, Space
from magscale.machine import require_memory
from magscale.operators.backend import Hardware
from magscale.operators.matrix_free import SimdOperator
from magscale.preconditioners.vecchia import NEIGHBOURS, Vecchia
from magscale.solvers.closed_form import GridSolver, grid_axes
from magscale.solvers.dense.solver import DirectSolver
from magscale.solvers.dense_fallback import Handover
from magscale.solvers.interface import Solver
from magscale.solvers.iterative.solver import RefiningSolver

SOLVERS = ("auto", "iterative", "dense")
_LARGEST_AUTO_DENSE = 400
_LARGEST_HANDOVER = 5000


def choose_solver(
    space: Space, name: str, threads: int, hardware: Hardware | None = None
) -> Solver:
    """The solver called `name`, one of SOLVERS."""
    if isinstance(space, MatrixSpace):
        return _direct(space)
    if isinstance(space, PointSpace) and (
        name == "iterative" or (name == "auto" and space.n > _LARGEST_AUTO_DENSE)
    ):
        solver = _iterative(space, threads, hardware or Hardware())
        if axes := grid_axes(space):
            return GridSolver(axes, solver)
        if name == "auto" and space.cityblock and space.n <= _LARGEST_HANDOVER:
            return Handover(solver, lambda: _dense(space), small_scale=1 / space.diameter)
        return solver
    return _dense(space)


def _iterative(space: PointSpace, threads: int, hardware: Hardware) -> Solver:
    # Two tiled copies of the points, the sparse factor, and about sixty vectors.
    # Each further rank on this node has copies of its own, and a few vectors.
    others = (hardware.node_ranks - 1) * (3 * space.points.nbytes + space.n * 8 * NEIGHBOURS)
    require_memory(
        2 * space.points.nbytes + space.n * (8 * NEIGHBOURS + 60 * 8) + others,
        f"The iterative solver on {space.n:,} points",
        "Take a sample, or use a machine with more memory.",
    )
    operator = SimdOperator(space, threads, hardware)
    return RefiningSolver("iterative", space, operator, Vecchia(operator))


def _direct(space: MatrixSpace) -> Solver:
    # The kernel and its factor; connected parts also copy their distances and kernels.
    parts = sum(len(members) ** 2 for members in space.components)
    require_memory(
        8 * (2 * parts if len(space.components) == 1 else space.n**2 + 3 * parts),
        f"Factorising a stored matrix of {space.n:,} points",
        "Take a sample, or use a machine with more memory.",
    )
    return DirectSolver(space)


def _dense(space: Space) -> Solver:
    # The distances, the kernel, its factor, and room to find out whether it is singular.
    require_memory(
        4 * 8 * space.n**2,
        f"The dense solver on {space.n:,} points",
        "Use the iterative solver, which needs no matrix, or take a sample.",
    )
    every = np.arange(space.n)
    return DirectSolver(MatrixSpace(every, space.unit, None, space.distances_from(every)))

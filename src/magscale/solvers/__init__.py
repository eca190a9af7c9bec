"""Solving `Z w = 1` at one scale, behind one interface."""

from magscale.solvers.choice import SOLVERS, choose_solver, working_space
from magscale.solvers.interface import (
    FINEST_ACCURACY,
    FRESH,
    Guess,
    Iterate,
    Solution,
    Solver,
    SolverState,
)

__all__ = [
    "FINEST_ACCURACY",
    "FRESH",
    "SOLVERS",
    "Guess",
    "Iterate",
    "Solution",
    "Solver",
    "SolverState",
    "choose_solver",
    "working_space",
]

"""Solving `Z w = 1` at one scale, behind one interface."""

from magscale.solvers.choice import SOLVERS, choose_solver
from magscale.solvers.interface import Guess, Sample, Solution, Solver

__all__ = ["SOLVERS", "Guess", "Sample", "Solution", "Solver", "choose_solver"]

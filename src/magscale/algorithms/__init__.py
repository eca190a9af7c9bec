"""Searches over scales and subsets. They know the solver interface, never a solver."""

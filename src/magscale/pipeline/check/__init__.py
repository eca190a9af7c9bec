"""Recomputes the solvers' residuals, by code that no solver shares."""

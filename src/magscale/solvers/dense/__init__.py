"""Solving by factorisation of a stored matrix."""

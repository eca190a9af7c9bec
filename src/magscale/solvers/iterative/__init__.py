"""Solving by preconditioned conjugate gradients with iterative refinement."""

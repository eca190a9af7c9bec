"""Approximate inverses of the kernel matrix. Only speed depends on how good they are."""

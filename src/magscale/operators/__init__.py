"""Products with the kernel matrix of a space."""

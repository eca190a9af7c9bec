"""What users ask of a space. These modules know the solver interface, never a solver."""

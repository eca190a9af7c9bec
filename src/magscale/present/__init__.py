"""Figures, progress and wording, once for the library, the command and the workflow."""

"""Exact metric magnitude at scale. The names in `__all__` are the public interface."""

from magscale.errors import ConvergenceError, InputError
from magscale.questions.cutoff import cutoff
from magscale.questions.results import Cutoff, Stats, Step, Weighting
from magscale.questions.weighting import weighting

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "Cutoff",
    "InputError",
    "Stats",
    "Step",
    "Weighting",
    "__version__",
    "cutoff",
    "weighting",
]

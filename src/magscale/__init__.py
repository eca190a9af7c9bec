"""Exact metric magnitude at scale. The names in `__all__` are the public interface."""

from magscale.errors import ConvergenceError, InputError
from magscale.questions.comparison import compare, magnitude_difference
from magscale.questions.convergence import convergence_scale
from magscale.questions.cutoff import cutoff
from magscale.questions.diversity import diversity, spread
from magscale.questions.function import magnitude_function
from magscale.questions.maximum import max_diversity
from magscale.questions.results import (
    Comparison,
    Cutoff,
    MagnitudeFunction,
    MaxDiversity,
    Stats,
    Step,
    Weighting,
)
from magscale.questions.weighting import weighting

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "ConvergenceError",
    "Cutoff",
    "InputError",
    "MagnitudeFunction",
    "MaxDiversity",
    "Stats",
    "Step",
    "Weighting",
    "__version__",
    "compare",
    "convergence_scale",
    "cutoff",
    "diversity",
    "magnitude_difference",
    "magnitude_function",
    "max_diversity",
    "spread",
    "weighting",
]

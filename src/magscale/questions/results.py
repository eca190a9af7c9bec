"""Pickles of release 0.1.0 name their classes by this module, so it must stay."""

from magscale.api.results import (
    Cutoff,
    MagnitudeFunction,
    MaxDiversity,
    Stats,
    Step,
    Weighting,
)
from magscale.api.results.comparison import Comparison

__all__ = [
    "Comparison",
    "Cutoff",
    "MagnitudeFunction",
    "MaxDiversity",
    "Stats",
    "Step",
    "Weighting",
]

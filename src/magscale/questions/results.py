"""Pickles of release 0.1.0 name their classes by this module, so it must stay."""

from magscale.api.results import (
    Comparison,
    Cutoff,
    MagnitudeFunction,
    MaxDiversity,
    Stats,
    Step,
    Weighting,
)

__all__ = [
    "Comparison",
    "Cutoff",
    "MagnitudeFunction",
    "MaxDiversity",
    "Stats",
    "Step",
    "Weighting",
]

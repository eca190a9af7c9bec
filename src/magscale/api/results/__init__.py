"""What the public functions return.

Each class sets `__module__`, since a pickle names it and only `magscale` is promised to stay.
"""

from magscale.api.results.communities import Metacommunity
from magscale.api.results.comparison import Comparison
from magscale.api.results.function import MagnitudeFunction
from magscale.api.results.gradient import Gradient
from magscale.api.results.maximum import MaxDiversity
from magscale.api.results.selection import Selection
from magscale.api.results.stats import Stats
from magscale.api.results.weighting import Cutoff, Weighting
from magscale.present.progress import Step

__all__ = [
    "Comparison",
    "Cutoff",
    "Gradient",
    "MagnitudeFunction",
    "MaxDiversity",
    "Metacommunity",
    "Selection",
    "Stats",
    "Step",
    "Weighting",
]

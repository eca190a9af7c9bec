"""Exact metric magnitude, for up to millions of points.

Magnitude is the effective number of points in a data set, where points that
lie close together count as little more than one. For points with distances
`d` and a scale `t`, the weights `w` solve

    Z w = 1,    where Z[i, j] = exp(-t * d[i, j]),

and the magnitude is `sum(w)`. The scale says how closely you look: points
much nearer than `1 / t` blur into one. Large weights mark the boundary and
the outliers. Every solve comes with the residual that proves it.

Where to start depends on the question:

- Which data set is the more diverse? Use `compare`.
- Which rows are on the boundary, or odd? Use `cutoff` or `weighting`.
- How does the data look at every scale? Use `magnitude_function`.
- Which rows make a diverse subset? Use `select`.
- How new are these other points? Use `novelty`.
- How diverse are these counts? Use `diversity` or `metacommunity`.

The names in `__all__` are the public interface, and `__version__` is the
release. Two more modules load only when you import them: `magscale.sklearn`
has an outlier detector, and `magscale.torch` has magnitude as a loss.
`docs/library.md` describes what all the functions have in common.

Example:
    Two close points and a far one amount to about two points.

    >>> import magscale
    >>> result = magscale.weighting([[0.0], [0.1], [10.0]], scale=1.0)
    >>> round(result.magnitude, 2), result.weights.round(2)
    (2.05, array([0.52, 0.52, 1.  ]))
"""

from magscale.api.communities import metacommunity
from magscale.api.comparison import compare, magnitude_difference
from magscale.api.convergence import convergence_scale
from magscale.api.cutoff import cutoff
from magscale.api.diversity import diversity, spread
from magscale.api.function import magnitude_function
from magscale.api.gradient import magnitude_gradient
from magscale.api.maximum import max_diversity
from magscale.api.novelty import magnitude_distance, novelty
from magscale.api.results import (
    Comparison,
    Cutoff,
    Gradient,
    MagnitudeFunction,
    MaxDiversity,
    Metacommunity,
    Selection,
    Stats,
    Step,
    Weighting,
)
from magscale.api.selection import select
from magscale.api.space import Space
from magscale.api.weighting import weighting
from magscale.errors import ConvergenceError, InputError
from magscale.pickling import _unpickled  # noqa: F401

__version__ = "0.2.0"

__all__ = [
    "Comparison",
    "ConvergenceError",
    "Cutoff",
    "Gradient",
    "InputError",
    "MagnitudeFunction",
    "MaxDiversity",
    "Metacommunity",
    "Selection",
    "Space",
    "Stats",
    "Step",
    "Weighting",
    "__version__",
    "compare",
    "convergence_scale",
    "cutoff",
    "diversity",
    "magnitude_difference",
    "magnitude_distance",
    "magnitude_function",
    "magnitude_gradient",
    "max_diversity",
    "metacommunity",
    "novelty",
    "select",
    "spread",
    "weighting",
]

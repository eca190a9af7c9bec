"""The typical radius of a neighbourhood, and the fence beyond which a radius is an outlier's.

A *crowd* is a point with enough copies to fill a neighbourhood, so that its rows have the radius
0. Crowds are normal, but their radius says nothing about how far off a normal row may lie.
"""

import numpy as np

from magscale.arrays import Floats, Indices, Mask
from magscale.geometry import FiniteSpace

# Tukey's fence, and the least that it lies above the upper quartile, as a ratio.
_FENCE, _LEAST_MARGIN = 1.5, 1.1
# Rows outside crowds are exceptions up to the first share of all rows, and never beyond the second.
_SURELY_FEW, _NEVER_FEW = 0.05, 0.25
# Beside a lone crowd, a radius is taken for rounding below this share of the least other one or, if
# there is none, below its square times the largest entry.
_ROUNDING = 1e-7
# The rare end of a scale of ratings lies up to so many steps from the nearest crowd.
_NORMAL_STEPS = 3
_CROWDS_SAMPLED = 128


def crowds_prevail(radii: Floats, neighbourhood_share: float) -> bool:
    """Whether the rows outside crowds are too few to say what is normal.

    `neighbourhood_share` is the share of all rows that a neighbourhood can hold.
    """
    few = min(max(neighbourhood_share, _SURELY_FEW), _NEVER_FEW)
    return bool(_ordinary(radii).sum() <= few * np.isfinite(radii).sum())


def crowd_spacing(space: FiniteSpace, crowded_rows: Indices) -> float | None:
    """The median distance from a crowd to the next, such as the step between two ratings."""
    crowds = np.unique(space.point_of_row[crowded_rows])
    if len(crowds) < 2:
        return None
    sample = crowds[:: -(-len(crowds) // _CROWDS_SAMPLED)]
    distances = space.distances_between(sample, crowds, threads=1)
    nearest = distances.min(axis=1, where=distances > 0, initial=np.inf)
    return median_radius(nearest) * space.unit if _ordinary(nearest).any() else None


def median_radius(radii: Floats) -> float:
    """Of those that are neither 0 nor infinite. Without any, it is 1."""
    return _quartiles(radii)[1]


def typical_and_fence(
    radii: Floats, space: FiniteSpace, neighbourhood_share: float, largest_entry: float
) -> tuple[float, float]:
    """Both are radii. `radii` has one for each row of `space`, whose data has `largest_entry`."""
    lower, typical, upper = _quartiles(radii)
    if not crowds_prevail(radii, neighbourhood_share):
        return typical, upper * max((upper / lower) ** _FENCE, _LEAST_MARGIN)
    if spacing := crowd_spacing(space, np.flatnonzero(radii == 0)):
        return spacing, spacing * _NORMAL_STEPS * _LEAST_MARGIN
    others = radii[_ordinary(radii)]
    return typical, _ROUNDING * float(others.min() if len(others) else _ROUNDING * largest_entry)


def _ordinary(radii: Floats) -> Mask:
    return (radii > 0) & (radii < np.inf)


def _quartiles(radii: Floats) -> list[float]:
    ordinary = radii[_ordinary(radii)]
    return [float(q) for q in np.quantile(ordinary if len(ordinary) else [1], [0.25, 0.5, 0.75])]

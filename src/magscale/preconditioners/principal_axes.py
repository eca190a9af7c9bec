"""The principal components of a Euclidean point set, from which low-rank terms are made."""

from dataclasses import dataclass

import numpy as np

from magscale.arrays import Floats, Singles
from magscale.geometry import FiniteSpace

# With more axes, finding them costs more than the steps that they save.
_LEAST_POINTS_PER_AXIS, _MOST_AXES = 4, 2048
# Axes with less than this share of the largest scatter are below float32's rounding.
_LEAST_SCATTER = 1e-4


@dataclass(frozen=True, eq=False)
class PrincipalAxes:
    components: Singles
    """Orthonormal columns, one for each axis, with an entry for each point."""
    scatter: Floats
    """The sum of the points' squared coordinates along each axis."""
    squared_norms: Floats
    """Each point's squared distance from the mean, over all axes."""


def has_principal_axes(space: FiniteSpace) -> bool:
    """Whether the metric allows them, and there are few enough to be worth finding."""
    if (points := space.vectors(norm=2)) is None:
        return False
    n, dimension = points.shape
    return bool(dimension <= min(n // _LEAST_POINTS_PER_AXIS, _MOST_AXES))


def principal_axes(space: FiniteSpace) -> PrincipalAxes:
    points = space.vectors(norm=2)
    assert points is not None
    return space.cached("principal axes", lambda: _find(points))


def _find(points: Floats) -> PrincipalAxes:
    centred = np.empty(points.shape, dtype=np.float32)
    np.subtract(points, points.mean(axis=0), out=centred, casting="same_kind")
    scatter, axes = np.linalg.eigh((centred.T @ centred).astype(np.float64))
    kept = scatter > _LEAST_SCATTER * scatter[-1]
    components = centred @ (axes[:, kept] / np.sqrt(scatter[kept])).astype(np.float32)
    squared_norms = np.einsum("ij,ij->i", centred, centred).astype(np.float64)
    return PrincipalAxes(components, scatter[kept], squared_norms)

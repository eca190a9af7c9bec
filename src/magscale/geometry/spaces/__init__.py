"""Finite metric spaces, with a class for each form of the data."""

from magscale.geometry.spaces.base import FiniteSpace, Singular
from magscale.geometry.spaces.distance_matrices import DistanceMatrix
from magscale.geometry.spaces.point_sets import PointSet

__all__ = ["DistanceMatrix", "FiniteSpace", "PointSet", "Singular"]

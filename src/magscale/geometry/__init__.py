"""Checked input: distinct points in a fast order, and the way back to the user's rows."""

from magscale.geometry.build import build_space
from magscale.geometry.metrics import METRICS, Metric, check_metric
from magscale.geometry.spaces import DistanceMatrix, FiniteSpace, PointSet, Singular
from magscale.geometry.spaces.similarities import SimilarityMatrix

__all__ = [
    "METRICS",
    "DistanceMatrix",
    "FiniteSpace",
    "Metric",
    "PointSet",
    "SimilarityMatrix",
    "Singular",
    "build_space",
    "check_metric",
]

"""Checked input: distinct points in a fast order, and the way back to the user's rows."""

from magscale.geometry.build import build_space
from magscale.geometry.metrics import METRICS, check_metric
from magscale.geometry.spaces import MatrixSpace, PointSpace, Space

__all__ = ["METRICS", "MatrixSpace", "PointSpace", "Space", "build_space", "check_metric"]

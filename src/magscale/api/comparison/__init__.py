"""Comparing data sets: one grid of scales, subsamples, and the test behind the verdict."""

# Stored pickles look for the two functions here.
from magscale.api.comparison.functions import compare, magnitude_difference

__all__ = ["compare", "magnitude_difference"]

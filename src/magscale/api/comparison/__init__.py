"""Comparing data sets: one grid of scales, subsamples, and the test behind the verdict."""

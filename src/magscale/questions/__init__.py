"""Kept for old pickles alone; see `results`."""

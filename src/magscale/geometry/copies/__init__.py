"""Finds the rows that are copies of each other, exactly or up to rounding."""

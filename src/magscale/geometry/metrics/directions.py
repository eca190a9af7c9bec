"""Rows scaled to unit length, for the chord and cosine distances."""

import numpy as np

from magscale.arrays import EPSILON, Floats, Indices, row_blocks
from magscale.errors import InputError
from magscale.geometry.copies.identical import mixtures
from magscale.geometry.copies.rounding import precision_of
from magscale.machine import require_memory
from magscale.messages import DATA, Option, Position, compose


def unit_rows(rows: Floats, metric: str) -> Floats:
    """Each row's direction. Rows that differ only by length and rounding become identical."""
    require_memory(3 * rows.nbytes + 64 * len(rows), f"Scaling and ordering {len(rows):,} rows")
    directions = np.empty(rows.shape)
    for block in row_blocks(*rows.shape):
        largest = np.abs(rows[block]).max(axis=1, keepdims=True)
        if not largest.all():
            raise no_direction(block.start + int(largest.argmin()), metric)
        scaled = rows[block] / largest  # squares can neither overflow nor all vanish
        directions[block] = scaled / np.linalg.norm(scaled, axis=1, keepdims=True)

    tolerance = 4 * precision_of(rows) + 16 * EPSILON
    for group in _likely_copies(directions, tolerance):
        while len(group) > 1:
            first = directions[group[0]]
            same = (np.abs(directions[group] - first) <= tolerance * np.abs(first)).all(axis=1)
            directions[group[same]] = first
            group = group[~same]
    return directions


def no_direction(row: int, metric: str) -> InputError:
    text = "{} of {} is all zeros, so it has no direction for {}. Drop that row."
    parts = compose(text, Position(row), DATA, Option("metric", metric))
    return InputError(parts, kind="undefined distance")


def _likely_copies(directions: Floats, tolerance: float) -> list[Indices]:
    """Groups that keep together all rows whose entries agree to a relative `tolerance`."""
    n, dimension = directions.shape
    suspects, labels = np.arange(n), np.zeros(n, dtype=np.intp)
    for mixture in mixtures(dimension):
        keys = np.empty(len(suspects))
        for block in row_blocks(len(suspects), dimension):
            values = directions[suspects[block]]
            keys[block] = (np.log(np.abs(values) + 1e-300) + np.sign(values)) @ mixture
        order = np.lexsort((keys, labels))
        breaks = (np.diff(keys[order]) > 2 * tolerance + 1e-12) | (np.diff(labels[order]) != 0)
        labels = np.concatenate([[0], np.cumsum(breaks)])
        in_company = np.bincount(labels)[labels] > 1
        suspects, labels = suspects[order][in_company], labels[in_company]
        if not len(suspects):
            return []
    return np.split(suspects[np.lexsort((suspects, labels))], np.flatnonzero(np.diff(labels)) + 1)

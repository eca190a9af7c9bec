"""Finds the copies in a checked matrix of distances. docs/method.md gives the rule."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from magscale.arrays import Floats, Indices, Mask, row_blocks
from magscale.errors import InputError
from magscale.geometry.advice import MERGE
from magscale.geometry.copies.groups import MERGE_SLACK, Links, elect, join, members_of
from magscale.geometry.copies.matrix_rounding import MatrixRounding
from magscale.geometry.copies.rounding import SINGLE_EPSILON
from magscale.messages import Position, compose

# Rounding leaves no 0 above this share of a row's greatest distance, half the diameter or more...
_SURELY_APART = 1e-2
# ...and above this share of a typical one, a distance must show that it is what cancelling left.
_PLAINLY_SMALL = 1e-7
# Cancelling leaves no more bits than this.
_BITS_LEFT = 9
# The diagonal is a sample of the noise, which may be this many times larger elsewhere.
_BEYOND_DIAGONAL = 2
# Most rounded zeros lie below this share of the distances that are plainly small.
_CORE_SHARE = 1 / 8
# The squares of two copies' distances to a third point differ by up to this many times the
# square of their own distance, and this many epsilons.
_OWN_SQUARES, _EPSILONS = 8, 64


def matrix_copies(
    distances: Floats,
    merge: float | None,
    rounding: MatrixRounding,
    row_numbers: Indices,
    copies: Indices | None,
) -> Indices:
    """For each point, the one that stands for it. The last two are as in `MeasuredRows`."""
    n = len(distances)
    nearest = _nearest(distances)
    if not merge and copies is None and nearest.min() > _SURELY_APART * distances[0].max():
        return np.arange(n)
    if merge is None and copies is None:
        copies = join(n, _rounding_links(distances, nearest, rounding))
    groups = np.arange(n) if copies is None else copies
    for point in np.flatnonzero(nearest == 0):
        other = int((distances[point] == 0).argmax())
        if groups[point] != groups[other]:
            _require_copies(distances, other, int(point), rounding, row_numbers)
    reach = (merge or 0.0) * MERGE_SLACK
    if nearest.min() <= reach:
        links = links_within(distances, reach, np.flatnonzero(nearest <= reach))
        groups = join(n, chain([(np.arange(n), groups)], links))
    if merge == 0:
        return groups

    def most_central_first(rows: Indices) -> Indices:
        totals = [distances[row].sum(where=distances[row] < np.inf) for row in rows]
        return np.argsort(totals, kind="stable")

    with np.errstate(over="ignore"):
        return elect(groups, most_central_first)


def links_within(distances: Floats, reach: float, rows: Indices | None = None) -> Iterator[Links]:
    """The pairs that are at most `reach` apart, of which one is among `rows`. None means all."""
    rows = np.arange(len(distances)) if rows is None else rows
    for block in row_blocks(len(rows), len(distances)):
        i, j = np.divmod(np.flatnonzero(distances[rows[block]] <= reach), len(distances))
        yield rows[block][i], j


def _nearest(distances: Floats) -> Floats:
    """Each point's distance to the nearest other one."""
    np.fill_diagonal(distances, np.inf)
    nearest: Floats = distances.min(axis=1)
    np.fill_diagonal(distances, 0.0)
    return nearest


def _rounding_links(
    distances: Floats, nearest: Floats, rounding: MatrixRounding
) -> Iterator[Links]:
    if not rounding.epsilon:
        return
    plain = max(_PLAINLY_SMALL * rounding.typical, _BEYOND_DIAGONAL * rounding.noise)

    def small_links(reach: float) -> Iterator[Links]:
        for i, j in links_within(distances, reach, np.flatnonzero(nearest <= reach)):
            small = (distances[i, j] <= plain) | _has_cancelled(distances[i, j])
            yield i[small], j[small]

    # A true neighbour spoils a group, so the closest pairs get a try of their own.
    for reach in rounding.above_zero, min(_CORE_SHARE * plain, rounding.above_zero):
        if nearest.min() > reach:
            return
        for members in members_of(join(len(distances), small_links(reach))):
            if _rows_agree(distances, members, rounding):
                yield members[:-1], members[1:]


def _has_cancelled(values: Floats) -> Mask:
    """Where a value or its square has only a few bits, up to the rounding of a root."""
    mantissas = np.frexp(values)[0]
    steps = np.frexp([mantissas, mantissas**2])[0] * 2**_BITS_LEFT
    return np.asarray((np.abs(steps - np.rint(steps)) <= 4 * SINGLE_EPSILON * steps).any(axis=0))


def _rows_agree(distances: Floats, members: Indices, rounding: MatrixRounding) -> bool:
    """Whether no other point tells the members apart, as it would if their distances were real."""
    low, high = distances[members[0]].copy(), distances[members[0]].copy()
    for member in members[1:]:
        np.minimum(low, distances[member], out=low)
        np.maximum(high, distances[member], out=high)
    width = float(high[members].max())
    # A part that nothing else connects to has no witness, and may simply be small.
    if width > rounding.above_zero or np.count_nonzero(low < np.inf) == len(members):
        return False
    with np.errstate(all="ignore"):
        low, high = low / rounding.typical, high / rounding.typical
        allowed = _OWN_SQUARES * (max(width, rounding.noise) / rounding.typical) ** 2
        allowed += _EPSILONS * rounding.epsilon * np.maximum(low, 1.0) ** 2
        agree = (high - low) * (high + low) <= allowed
        agree |= high - low <= rounding.absolute_error / rounding.typical
    return bool((agree | (low == high)).all())


def _require_copies(
    distances: Floats, one: int, other: int, rounding: MatrixRounding, row_numbers: Indices
) -> None:
    differs = rounding.exceeded(distances[one], distances[other])
    if differs.any():
        third = int(differs.argmax())
        i, j, k = row_numbers[[one, other, third]]
        text = (
            "{} are at distance 0, but are not copies: their distances to {} are {} and {}. Drop "
            "one, or give them a positive distance. Points that nothing connects are at infinity. "
            "If the difference is noise, pass {} with a distance above it."
        )
        pair, values = Position(i, other_row=j), distances[[one, other], third]
        raise InputError(compose(text, pair, Position(k), *values, MERGE), kind="not a distance")

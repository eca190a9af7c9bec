"""Exchanges of a member for another point that raise the magnitude (Fedorov's method).

With `A = Z^-1` on the members and `b = A z` for a candidate, removing member `i` loses
`w_i^2 / A_ii`. It adds `w_i b_i / A_ii` to the candidate's residual, and `b_i^2 / A_ii` to its
pivot.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from magscale.algorithms.subset.entries import Entries
from magscale.algorithms.subset.tableau import LEAST_PIVOT, Tableau, gains
from magscale.arrays import Floats, Indices, row_blocks, slices
from magscale.cholesky import cholesky_in_place
from magscale.lazy import cached_property

_ENTRIES_AT_A_TIME, _LEAST_ROWS_AT_A_TIME = 1 << 21, 256
# A product with a triangular matrix takes this many columns at a time, to skip most of its zeros.
_PANEL = 192
_LEAST_POOL, _LARGEST_POOL, _POOL_PER_MEMBER = 256, 2048, 8
_MOST_PASSES = 12
# An exchange must gain at least this share of `magnitude - 1`. Otherwise rounding errors could make
# the exchanges cycle.
_LEAST_GAIN = 1e-10


@dataclass(frozen=True, eq=False)
class Subset:
    """Some points, with the solution of the system on them."""

    members: Indices
    inverse_factor: Floats
    """`L^-1`, where `L L'` is the members' matrix."""
    weights: Floats
    residual: float

    @classmethod
    def of(cls, entries: Entries, members: Indices) -> "Subset | None":
        """None if the members' matrix is not positive definite."""
        matrix = entries.block(members, members)
        factor = matrix.copy().T
        if not cholesky_in_place(factor):
            return None
        identity = np.eye(len(members), order="F")
        inverse = solve_triangular(factor, identity, lower=True, overwrite_b=True)
        weights = inverse.sum(axis=1) @ inverse
        return cls(members, inverse, weights, float(np.abs(1 - matrix @ weights).max()))

    @property
    def total(self) -> float:
        """The sum of the weights. The magnitude rises with it."""
        return float(self.weights.sum())

    @property
    def least_gain(self) -> float:
        return _LEAST_GAIN * max(self.total - 1, 1e-3)

    @cached_property
    def root_diagonal(self) -> Floats:
        """The square roots of the diagonal of `A`."""
        return np.asarray(np.linalg.norm(self.inverse_factor, axis=0))

    def beats(self, other: "Subset") -> bool:
        return self.total > other.total + other.least_gain / 2

    def whiten(self, block: Floats) -> None:
        """Overwrite each row `z` with `L^-1 z`."""
        for panel in reversed(slices(len(self.members), _PANEL)):
            block[:, panel] = block[:, : panel.stop] @ self.inverse_factor[panel, : panel.stop].T

    def complete(self, block: Floats) -> None:
        """Overwrite each row `L^-1 z` with `A z`."""
        for panel in slices(len(self.members), _PANEL):
            block[:, panel] = block[:, panel.start :] @ self.inverse_factor[panel.start :, panel]


def improve(entries: Entries, subset: Subset, fixed: int, candidates: Indices) -> Subset | None:
    """A better subset with the same first `fixed` members, or None if no single exchange helps.

    One pass over all `candidates` finds the promising ones, which then compete in a pool.
    """
    pool = _promising(entries, subset, fixed, np.setdiff1d(candidates, subset.members))
    if not len(pool):
        return None
    tableau, places = _tableau(entries, subset, pool), np.arange(len(subset.members))
    for _ in range(_MOST_PASSES):
        if not _exchange_each(tableau, places[fixed:], subset.least_gain):
            break
    better = Subset.of(entries, np.concatenate([subset.members, pool])[places])
    return better if better and better.beats(subset) else None


def _promising(entries: Entries, subset: Subset, fixed: int, candidates: Indices) -> Indices:
    """The candidates whose best exchange gains most, and each member's best replacement."""
    size = len(subset.members)
    changes, rivals = np.empty(len(candidates)), np.empty(len(candidates), dtype=np.intp)

    def screen(some: slice) -> None:
        block = entries.block(candidates[some], subset.members, threads=1)
        _best_exchanges(subset, fixed, block, changes[some], rivals[some])

    step = _ENTRIES_AT_A_TIME // max(size, entries.space.dimension or 0, 128)
    entries.in_parts(screen, len(candidates), max(step, _LEAST_ROWS_AT_A_TIME))
    if not (changes > subset.least_gain).any():
        return candidates[:0]
    # Those that gain nothing yet may do so after other exchanges.
    most = int(np.clip(_POOL_PER_MEMBER * size, _LEAST_POOL, _LARGEST_POOL))
    order = np.argsort(-changes, kind="stable")
    best_rivals = order[np.unique(rivals[order], return_index=True)[1]]
    return candidates[np.union1d(order[:most], best_rivals)]


def _best_exchanges(
    subset: Subset, fixed: int, block: Floats, changes: Floats, rivals: Indices
) -> None:
    """For each row of `block`, write the most that an exchange gains, and with which member."""
    roots = subset.root_diagonal[fixed:]
    weights = subset.weights[fixed:] / roots
    residuals = 1 - block @ subset.weights
    subset.whiten(block)
    pivots = 1 - np.einsum("ij,ij->i", block, block)
    subset.complete(block)
    for rows in row_blocks(len(block), 2 * block.shape[1]):
        shares = block[rows, fixed:] / roots
        change = shares * weights
        change += residuals[rows, None]
        change *= change
        shares *= shares
        shares += pivots[rows, None]
        shares[shares <= LEAST_PIVOT] = np.inf
        change /= shares
        change -= weights * weights
        changes[rows], rivals[rows] = change.max(axis=1), change.argmax(axis=1)


def _tableau(entries: Entries, subset: Subset, pool: Indices) -> Tableau:
    """The tableau of the members followed by the pool."""
    block = entries.block(pool, subset.members)
    residuals = np.concatenate([subset.weights, 1 - block @ subset.weights])
    subset.whiten(block)
    complement = entries.block(pool, pool) - block @ block.T
    subset.complete(block)
    negated_inverse = -subset.inverse_factor.T @ subset.inverse_factor
    return Tableau(np.block([[negated_inverse, block.T], [block, complement]]), residuals)


def _exchange_each(tableau: Tableau, places: Indices, least_gain: float) -> bool:
    """Replace each member in turn by its best candidate if that gains. Return whether any did."""
    changed = False
    for slot, member in enumerate(places.tolist()):
        row, weight, pivot = tableau.row(member), tableau.residuals[member], tableau.pivots[member]
        gain = gains(tableau.residuals - row * (weight / pivot), tableau.pivots - row * row / pivot)
        gain[member] = -1
        rival = int(gain.argmax())
        if gain[rival] + weight * weight / pivot > least_gain:
            tableau.sweep(member)
            tableau.sweep(rival)
            places[slot], changed = rival, True
    return changed

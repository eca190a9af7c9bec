"""Groups of rows, given as an array that holds one member's index for each row of a group."""

from collections.abc import Callable, Iterable

import numpy as np

from magscale.arrays import Indices

Links = tuple[Indices, Indices]

MERGE_SLACK = 1 + 1e-9
"""A distance of exactly `merge` may be measured a little longer."""
# Links are joined in batches of about this many, so that memory stays linear.
_LINKS_AT_ONCE = 1 << 18


def join(n: int, links: Iterable[Links]) -> Indices:
    """For each of `n` rows, the first row that a chain of links leads to."""
    firsts = np.arange(n)
    pending: list[Indices] = []
    count = 0
    for link in links:
        ends = firsts[np.stack(link)]
        pending.append(ends[:, ends[0] != ends[1]])
        count += pending[-1].shape[1]
        if count > n + _LINKS_AT_ONCE:
            firsts, pending, count = _components(n, pending)[firsts], [], 0
    return _components(n, pending)[firsts] if count else firsts


def _components(n: int, links: list[Indices]) -> Indices:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    one, other = np.concatenate(links, axis=1)
    graph = coo_array((np.ones(len(one), dtype=bool), (one, other)), shape=(n, n))
    labels = connected_components(graph, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]


def in_company(groups: Indices) -> Indices:
    """The rows that are not alone in their group."""
    return np.flatnonzero(np.bincount(groups)[groups] > 1)


def members_of(groups: Indices) -> list[Indices]:
    """The rows of each group that has several."""
    rows = in_company(groups)
    rows = rows[np.argsort(groups[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(groups[rows])) + 1) if len(rows) else []


def elect(groups: Indices, rank: Callable[[Indices], Indices]) -> Indices:
    """For each row, the member of its group that comes first in the order that `rank` gives.

    An order by value keeps the answer from depending on the order of the rows.
    """
    chosen, rows = np.arange(len(groups)), in_company(groups)
    if len(rows):
        rows = rows[rank(rows)]
        _, first, inverse = np.unique(groups[rows], return_index=True, return_inverse=True)
        chosen[rows] = rows[first][inverse]
    return chosen

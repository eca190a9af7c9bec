"""From edges to an adjacency matrix, for files and NetworkX's graphs alike."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from magscale.arrays import Floats, Indices


def join_parallel(
    starts: Indices, ends: Indices, weights: Floats, shape: tuple[int, int], lengths: bool
) -> csr_array:
    """Of parallel `lengths` the shortest counts, while conductances add. 0 is no edge."""
    if not weights.all():
        present = weights != 0
        starts, ends, weights = starts[present], ends[present], weights[present]
    summed = csr_array(coo_array((weights, (starts, ends)), shape=shape))
    if not lengths or summed.nnz == len(weights):
        return summed
    places = np.ravel_multi_index((starts, ends), shape)
    order = np.argsort(places)
    firsts = np.flatnonzero(np.diff(places[order], prepend=-1))
    shortest, kept = np.minimum.reduceat(weights[order], firsts), order[firsts]
    return csr_array(coo_array((shortest, (starts[kept], ends[kept])), shape=shape))


def join_directions(one_way: csr_array, lengths: bool) -> csr_array:
    """A symmetric matrix. Directions that agree are one edge, and others are parallel edges."""
    back = csr_array(one_way.T)
    larger, smaller = one_way.maximum(back), one_way.minimum(back)
    if lengths:  # where only one direction is given, the smaller is 0
        return csr_array(larger - larger.multiply(smaller.sign()) + smaller)
    return csr_array(larger + smaller.multiply(differing_directions(one_way)))


def differing_directions(one_way: csr_array) -> csr_array:
    """True where an entry and its mirror image differ by more than the rounding of float32."""
    return csr_array(abs(one_way - one_way.T) > 1e-6 * one_way.minimum(one_way.T))

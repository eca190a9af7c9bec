"""Checks a graph, given as an adjacency matrix or as NetworkX's object."""

from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from magscale.arrays.edges import join_parallel
from magscale.errors import InputError, warn
from magscale.geometry.checks.containers import is_graph
from magscale.geometry.checks.sparse import as_compressed_rows, first_asymmetry, first_entry
from magscale.geometry.copies.rounding import relative_rounding
from magscale.messages import DATA, Option, Position


def as_adjacency(data: Any, metric: str, reads_weights: bool, lengths: bool) -> csr_array:
    """A new symmetric matrix with a positive entry for each edge."""
    if is_graph(data):
        if not reads_weights and any(w != 1 for *_, w in data.edges(data="weight", default=1)):
            call = "to_scipy_sparse_array(X)"
            if lengths and data.is_multigraph():  # that call would add the parallel lengths
                call = "to_numpy_array(X, multigraph_weight=min)"
            fault = (
                " leaves out the weights of a NetworkX graph, as NetworkX and magnipy do. To use "
                f"them, pass networkx.{call}. With weight=None, that call leaves them out without "
                "this warning."
            )
            warn([Option("metric", metric), fault], "unused weights")
        data = graph_matrix(data, reads_weights, lengths)
    matrix = as_compressed_rows(data)
    if matrix.shape[0] != matrix.shape[1]:
        fault = (
            f" must be a square adjacency matrix or a NetworkX graph, not of shape {matrix.shape}. "
            "Turn a list of edges into one of those."
        )
        raise InputError(["With ", Option("metric", metric), ", ", DATA, fault], kind="shape")
    if (negative := matrix.data < 0).any():
        place, value = first_entry(matrix, negative)
        fault = f" has a negative weight, {value}, in "
        raise InputError(
            [DATA, fault, place, ". Edges are positive, and 0 is no edge."], kind="not a distance"
        )
    if uneven := first_asymmetry(matrix, relative_rounding(matrix.data)):
        i, j = uneven.row, uneven.column or 0
        raise InputError(
            [
                DATA,
                " is a directed graph: ",
                uneven,
                f" is {matrix[i, j]}, but ",
                Position(j, i),
                f" is {matrix[j, i]}. Pass X.maximum(X.T) for a sparse matrix, np.maximum(X, X.T) "
                "for an array, or X.to_undirected() for a NetworkX graph.",
            ],
            kind="not a distance",
        )
    return csr_array(matrix.maximum(matrix.T))


def graph_matrix(graph: Any, weighted: bool = True, lengths: bool = False) -> csr_array:
    """The adjacency matrix of a NetworkX graph, in the order of its nodes."""
    place = {node: index for index, node in enumerate(graph.nodes)}
    starts, ends, weights = [], [], []
    for one, other, weight in graph.edges(data="weight", default=1):
        if weighted and not isinstance(weight, Real):
            raise InputError(
                f"The edge from {one!r:.40} to {other!r:.40} has the weight {weight!r:.40}, which "
                "is not a number.",
                kind="not a number",
            )
        i, j = place[one], place[other]
        for start, end in [(i, j)] if graph.is_directed() or i == j else [(i, j), (j, i)]:
            starts.append(start)
            ends.append(end)
            weights.append(float(weight) if weighted else 1.0)
    if not place:
        raise InputError([DATA, " is a graph with no nodes. Pass at least one."], kind="shape")
    rows, columns = np.array([starts, ends], dtype=np.intp)
    return join_parallel(rows, columns, np.array(weights), (len(place), len(place)), lengths)

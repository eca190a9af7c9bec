"""Other libraries' containers, known by their attributes so that none has to be imported."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from magscale.errors import InputError
from magscale.messages import Part, compose

GRAPH_METRIC = compose("{metric=shortest_path}, {metric=resistance} or {metric=diffusion}")


def holds_distances(data: object) -> bool:
    """Whether `data` is one of scikit-bio's matrices of distances."""
    return hasattr(type(data), "redundant_form") and hasattr(data, "ids")


def is_graph(data: object) -> bool:
    """Whether `data` is one of NetworkX's graphs."""
    return hasattr(type(data), "is_multigraph") and hasattr(data, "edges")


def unwrap(data: Any, name: Part) -> NDArray[Any]:
    """The values of `data` as an array of any type."""
    if holds_distances(data):
        return np.asarray(data.redundant_form())
    if is_graph(data):
        raise InputError([name, " is a graph. Pass ", *GRAPH_METRIC, "."])
    if _is_tensor(data):
        if "sparse" in str(data.layout):
            raise InputError([name, " is a sparse tensor. Pass ", name, ".to_dense()."])
        values = data.detach().cpu()
        # NumPy has no bfloat16, and float64 holds every float exactly.
        return np.asarray(values.double() if values.is_floating_point() else values)
    if isinstance(data, list | tuple) and data and _is_tensor(data[0]):
        return np.asarray([unwrap(row, name) for row in data])
    if isinstance(
        cells := getattr(data, "values", data), list | tuple | np.ndarray
    ) and _are_fingerprints(cells):
        # RDKit's own conversion goes bit by bit through Python.
        return np.asarray(
            [np.frombuffer(row.ToBitString().encode(), np.uint8) == ord("1") for row in cells]
        )
    return np.asarray(data)


def _are_fingerprints(cells: Any) -> bool:
    return (
        getattr(cells, "ndim", 1) == 1
        and len(cells) > 0
        and all(hasattr(type(cell), "ToBitString") for cell in cells)
    )


def _is_tensor(data: object) -> bool:
    return hasattr(type(data), "detach") and hasattr(type(data), "is_floating_point")

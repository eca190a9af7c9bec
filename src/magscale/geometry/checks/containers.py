"""Other libraries' containers, known by their attributes so that none has to be imported."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from magscale.errors import InputError
from magscale.messages import Part, compose

GRAPH_METRIC = compose("{metric=shortest_path}, {metric=resistance} or {metric=diffusion}")


def holds_distances(data: object) -> bool:
    """Whether `data` is one of scikit-bio's matrices of distances."""
    return hasattr(type(data), "redundant_form") and hasattr(data, "ids")


def is_graph(data: object) -> bool:
    """Whether `data` is one of NetworkX's graphs."""
    return hasattr(type(data), "is_multigraph") and hasattr(data, "edges")


def is_anndata(data: object) -> bool:
    return hasattr(type(data), "obs_names") and hasattr(type(data), "X")


def matrix_of(data: Any, name: Part) -> Any:
    """The plain array or sparse matrix of an AnnData, or of a part of one. Else `data` itself."""
    if is_anndata(data):
        data = _anndata_matrix(data, name)
    if hasattr(type(data), "to_memory") and hasattr(data, "format"):  # sparse, and still on disk
        return data.to_memory()
    # A slice's dense arrays have the method that sparse matrices are known by.
    if hasattr(type(data), "toarray") and isinstance(data, np.ndarray):
        return np.asarray(data)
    # Its sparse ones refer to the whole AnnData, which a pickle would then hold.
    is_view = type(data).__module__.startswith("anndata") and bool(issparse(data))
    return data.copy() if is_view else data


def _anndata_matrix(data: Any, name: Part) -> Any:
    try:
        matrix = data.X
    except AttributeError as error:  # anndata 0.12.6 cannot slice a sparse file with SciPy 1.17
        text = "anndata cannot read the X of {} ({}). Update anndata, or read the file unbacked."
        raise InputError(compose(text, name, error)) from error
    if matrix is None:
        raise InputError([name, " is an AnnData without X. Pass an entry of its obsm or layers."])
    return matrix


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

"""`Space`: data that is checked and ordered once, for many calls."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse

from magscale.api.checks.columns import warn_of_unsuited_columns
from magscale.api.checks.labels import labels_of
from magscale.api.options import DEFAULT_METRIC, Options, UnstatedMetric, as_scale
from magscale.arrays import Floats, Indices, row_blocks
from magscale.errors import InputError
from magscale.geometry import build_space, check_metric
from magscale.geometry.checks.adjacency import graph_matrix
from magscale.geometry.checks.arrays import as_floats, as_numbers
from magscale.geometry.checks.containers import holds_distances, is_anndata, is_graph, matrix_of
from magscale.geometry.checks.sparse import as_compressed_rows
from magscale.messages import DATA, Option, compose


class Space:
    """Data that is checked and ordered once, for use in many calls.

    A space is a finite metric space: a set of points with the distances
    between them. It can stand for `X` in every function, and gives the same
    answers as `X` itself. It saves time, because it keeps the neighbours,
    principal axes and distances that one call finds for the next call. It
    also keeps the latest weighting that `novelty` solved.

    A space brings its own `metric` and `merge` to each call, and naming
    different ones there is an error. It holds a copy of the rows of `X`, so
    later changes to `X` do not change its answers. Its caches take memory
    until it is deleted or a call gives another `memory`, and are left out of
    pickles and deep copies. If several threads make calls on one space, or on
    its shallow copies, they take turns. A forked child may use it at any time.

    Args:
        X: The data, with a row for each point: an array, a list of lists, a
            DataFrame of numbers, a sparse matrix or an AnnData. Under some
            metrics it is a matrix of distances or similarities, or a graph.
        metric: How distances are measured. The default is "euclidean".
            `docs/metrics.md` lists the others.
        merge: Rows within this distance of each other count as one point. By
            default, rows are merged if they agree up to rounding. With 0, only
            identical rows are.

    Raises:
        InputError: The data or an option cannot be used, or the distances that
            the metric stores do not fit in memory.

    Warns:
        RuntimeWarning: No metric was given, and `X` looks like a matrix of
            distances or similarities, two columns are named like latitude and
            longitude, or one column holds nearly all the variance. Or a metric
            for bits was given bytes that look like packed bits.

    Example:
        The last row repeats the first, so five rows make four points.

        >>> import magscale
        >>> X = [[0, 0], [1, 0], [0, 1], [1, 1], [0, 0]]
        >>> space = magscale.Space(X, metric="cityblock")
        >>> space
        Space(n=5, distinct=4, dimension=2, metric='cityblock')
        >>> magscale.weighting(space, 1.0).weights.round(3)
        array([0.267, 0.534, 0.534, 0.534, 0.267])
        >>> round(magscale.spread(space, 1.0), 3)
        2.138
    """

    __module__ = "magscale"
    _data: ArrayLike | None
    _columns: tuple[Hashable, ...] | None = None

    def __init__(
        self, X: Data, *, metric: str = DEFAULT_METRIC, merge: float | None = None
    ) -> None:
        if isinstance(X, Space):
            vars(self).update(vars(as_space(X, metric, merge)))
            return
        self._build(X, metric, merge)
        # X may change. A matrix is too large to copy, and only a checkpoint needs it.
        if self._metric.takes_points:
            rows: Any = self._data
            sparse = bool(issparse(rows))
            self._data = copy.deepcopy(rows) if sparse else as_numbers(rows, "X").copy()
        else:
            self._sha256: str | None = self._data_sha256()
            self._data = None

    @property
    def metric(self) -> str:
        """The name of the metric that measures the distances."""
        return self._metric.name

    @property
    def merge(self) -> float | None:
        """The `merge` distance that was given, or None if there was none."""
        return self._merge

    @property
    def n(self) -> int:
        """The number of rows, which is also `len(space)`."""
        return len(self._finite.point_of_row)

    @property
    def distinct(self) -> int:
        """The number of points, where rows that are copies count once."""
        return self._finite.n

    @property
    def dimension(self) -> int | None:
        """The number of columns; None for distances, similarities or graphs."""
        return self._finite.dimension

    def __len__(self) -> int:
        return self.n

    def __repr__(self) -> str:
        return (
            f"Space(n={self.n}, distinct={self.distinct}, dimension={self.dimension}, "
            f"metric={self.metric!r})"
        )

    def _build(
        self, data: ArrayLike, metric: str, merge: float | None, threads: int | None = None
    ) -> None:
        self._metric = check_metric(metric_for(data, metric))
        self._merge = _as_merge(merge)
        values = matrix_of(data, DATA)
        self._finite = build_space(values, self._metric.name, self._merge, threads)
        condensed = self._metric.takes_distances and getattr(data, "ndim", None) == 1
        self._labels = None if condensed else labels_of(data)  # its index would be of pairs
        self._data, self._columns = values, column_names(data)
        self._sha256 = None
        if isinstance(metric, UnstatedMetric):
            warn_of_unsuited_columns(values, self._columns, self._finite)

    def _rows(self) -> Floats:
        """The data, as it was given."""
        assert self._data is not None
        return as_floats(self._data, "X")

    def _part(self, rows: slice | Indices) -> Space:
        """Some of the rows, with the distances and the copies that they have here."""
        points, point_of_row = np.unique(self._finite.point_of_row[rows], return_inverse=True)
        part = Space(self)
        part._finite = replace(self._finite.subset(points), point_of_row=point_of_row)
        part._data, part._labels, part._sha256 = None, None, None
        return part

    def _data_sha256(self) -> str:
        """The hash of the data's shape and float64 values, which identifies a checkpoint."""
        if self._sha256:
            return self._sha256
        data: Any = graph_matrix(self._data) if is_graph(self._data) else self._data
        parts: Iterable[NDArray[Any]]
        if issparse(data):
            data = as_compressed_rows(data)
            parts = [data.data, data.indices.astype(np.int64), data.indptr.astype(np.int64)]
        else:
            data = as_numbers(data, "X")
            blocks = row_blocks(len(data), data[:1].size)
            parts = (data[rows].astype(np.float64, copy=False) for rows in blocks)
        digest = hashlib.sha256(f"{data.shape}".encode())
        for part in parts:
            digest.update(np.ascontiguousarray(part).data)
        return digest.hexdigest()


Data: TypeAlias = ArrayLike | Space


def as_space(data: Data, metric: str, merge: float | None, threads: int | None = None) -> Space:
    """The given space, or one whose data is known not to change, and so needs no copy."""
    if not isinstance(data, Space):
        space = Space.__new__(Space)
        space._build(data, metric, merge, threads)
        return space
    if not isinstance(metric, UnstatedMetric) and check_metric(metric).name != data.metric:
        raise _made_otherwise("metric", data.metric, metric)
    if merge is not None and _as_merge(merge) != data.merge:
        raise _made_otherwise("merge", data.merge, merge)
    return data


def _made_otherwise(name: str, own: object, given: object) -> InputError:
    text = "The space was made {} {}{}. Leave {} out, or make another Space."
    how, other = ("without", "") if own is None else ("with", f", not {given!r}")
    return InputError(compose(text, how, Option(name, own), other, Option(name)))


def space_for(data: Data, options: Options) -> Space:
    """`as_space` under a call's options."""
    return as_space(data, options["metric"], options["merge"], options["threads"])


def _as_merge(merge: float | None) -> float | None:
    return None if merge is None else as_scale(merge, Option("merge"))


def metric_for(data: ArrayLike, metric: str) -> str:
    if not holds_distances(data):
        return metric
    if not isinstance(metric, UnstatedMetric) and not check_metric(metric).takes_distances:
        text = (
            "{} is a {}, which holds distances, but {} would read its rows as coordinates. Leave "
            "{metric} out."
        )
        raise InputError(compose(text, DATA, type(data).__name__, Option("metric", metric)))
    return "precomputed" if isinstance(metric, UnstatedMetric) else metric


def column_names(data: Data) -> tuple[Hashable, ...] | None:
    """The names of a table's columns."""
    if isinstance(data, Space):
        return data._columns
    if is_anndata(data):
        genes = tuple(cast(Any, data).var_names)
        return None if genes == tuple(map(str, range(len(genes)))) else genes  # its default
    names = getattr(data, "column_names", getattr(data, "columns", None))  # Arrow's, or a frame's
    return None if names is None else tuple(names)


def coordinates_of(data: Data) -> ArrayLike:
    """The rows to draw `data` at."""
    if not isinstance(data, Space):
        return data
    if data._data is None:
        raise InputError(
            f"A space made with metric={data.metric!r} has no coordinates. Pass some to draw."
        )
    return data._data

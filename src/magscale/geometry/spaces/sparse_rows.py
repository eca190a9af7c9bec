"""SciPy's sparse rows, such as tf-idf vectors or counts of genes, which are never made dense."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from magscale.arrays import EPSILON, Floats, Indices
from magscale.geometry.checks.arrays import warn_unless_binary
from magscale.geometry.checks.sparse import as_compressed_rows
from magscale.geometry.copies.rounding import (
    is_exact,
    power_of_two_near,
    precision_of,
    relative_rounding,
)
from magscale.geometry.copies.sparse import first_sparse_copies
from magscale.geometry.metrics.directions import no_direction
from magscale.geometry.spaces.base import FARTHEST, Singular
from magscale.geometry.spaces.bit_rows import JACCARD_ENERGY
from magscale.geometry.spaces.row_sets import RowSet
from magscale.lazy import cached_property
from magscale.machine import require_memory
from magscale.messages import Option, compose

_KERNELS = {
    "euclidean": "euclidean",
    "cityblock": "cityblock",
    "chord": "euclidean",
    "jaccard": "jaccard",
    "hamming": "cityblock",
}
"""The native metric behind each of those that take sparse rows."""
# A stored entry takes as long as this many axes of a dense row.
_AXES_IN_ENTRY = 4
# The copies of an entry: those that are checked and kept, and those of the native code.
_BYTES_PER_ENTRY = 80


@dataclass(frozen=True, eq=False)
class SparseRows(RowSet):
    """`rows` has only the `columns` that some row uses."""

    rows: csr_array
    columns: Indices
    metric: str

    has_sparse_rows = True

    @property
    def singular(self) -> Singular:
        return Singular.OFTEN if self.kernel == "cityblock" else Singular.NEVER

    def cost_in_axes(self, projected: bool) -> int:
        return _AXES_IN_ENTRY * (self.rows.nnz // self.n + 8)

    @cached_property
    def energy_bound(self) -> float:
        if self.kernel == "jaccard":
            return JACCARD_ENERGY
        # As for a point set, from a box or a ball around the points.
        box = float((self.rows.max(axis=0) - self.rows.min(axis=0)).sum()) / 2
        ball = math.sqrt(2 * math.pi * min(self.rows.shape)) * self.diameter / 4
        return box if self.kernel == "cityblock" else min(box, ball)

    def targets_of(self, data: Any) -> csr_array | None:
        if not is_measured_sparse(data, self.metric):
            return None
        rows = _as_measured(as_compressed_rows(data), self.metric)
        if self.metric != "hamming":
            with np.errstate(over="ignore"):
                rows.data = np.clip(rows.data / self.unit, -FARTHEST, FARTHEST)
        # Columns that only the new rows use come after all the space's own.
        others = np.setdiff1d(rows.indices, self.columns)
        every = np.concatenate([self.columns, others])
        order = every.argsort()
        places = order[np.searchsorted(every, rows.indices, sorter=order)]
        targets = csr_array((rows.data, places, rows.indptr), (rows.shape[0], max(len(every), 1)))
        targets.sort_indices()
        return targets


def is_measured_sparse(data: Any, metric: str) -> bool:
    """Whether the native product can take the sparse rows `data` under that metric."""
    return metric in _KERNELS and (
        metric != "hamming" or bool((as_compressed_rows(data).data == 1).all())
    )


def made_dense(data: Any, metric: str) -> Floats:
    """For the stored metrics, whose formulas need every column."""
    require_memory(
        8 * math.prod(data.shape),
        compose("Making the sparse rows dense for {}", Option("metric", metric)),
        "Choose euclidean, cityblock, chord, cosine or jaccard, which keep them sparse.",
    )
    return as_compressed_rows(data).toarray()


def sparse_space(data: Any, metric: str, exact: bool, named: str | None = None) -> SparseRows:
    """The space of sparse rows. Unless copies must be `exact`, they may differ by rounding.

    `named` is what messages call the metric.
    """
    require_memory(
        _BYTES_PER_ENTRY * data.nnz + 100 * data.shape[0],
        f"Checking {data.shape[0]:,} sparse rows with {data.nnz:,} entries",
    )
    rows = as_compressed_rows(data)
    width, tolerance = rows.shape[1], 0.0
    if metric == "chord" and rows.nnz:  # rows of one direction are copies, as they are when dense
        tolerance = 4 * precision_of(rows.data[:, None]) + 16 * EPSILON
    elif not exact and rows.nnz and not is_exact(rows.data[:, None], np.abs(rows.data).max())[0]:
        tolerance = relative_rounding(rows.data) / 2
    rows = _as_measured(rows, metric, named)
    unit = 1 / width if metric == "hamming" else 1.0
    if metric in ("euclidean", "cityblock"):
        unit = power_of_two_near(float(np.abs(rows.data).max(initial=0.0)))
        rows.data /= unit
        rows.eliminate_zeros()
    columns, places = np.unique(rows.indices, return_inverse=True)
    rows = csr_array(
        (rows.data, places.astype(np.int32), rows.indptr), (rows.shape[0], max(len(columns), 1))
    )
    distinct, point_of_row = np.unique(first_sparse_copies(rows, tolerance), return_inverse=True)
    if len(distinct) < len(point_of_row):
        rows = rows[distinct]
    return SparseRows(
        point_of_row, unit, width, rows, _KERNELS[metric], columns.astype(np.intp), metric
    )


def _as_measured(rows: csr_array, metric: str, named: str | None = None) -> csr_array:
    """The rows that the metric's kernel measures, made in place."""
    if metric == "chord":
        counts = np.diff(rows.indptr)
        if not counts.all():
            raise no_direction(int(counts.argmin()), named or metric)

        def by_row(reduction: np.ufunc, entries: Floats) -> Floats:
            return np.repeat(reduction.reduceat(entries, rows.indptr[:-1]), counts)

        rows.data /= by_row(np.maximum, np.abs(rows.data))  # so that no square overflows
        rows.data /= np.sqrt(by_row(np.add, rows.data**2))
        rows.eliminate_zeros()
    elif metric == "jaccard":
        warn_unless_binary(rows.data, metric)
        rows.data[:] = 1.0
    return rows

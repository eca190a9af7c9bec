"""Checks that a second data set, Y, can be measured against a space."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

from scipy.sparse import issparse

from magscale.api.space import Data, Space, as_space, column_names
from magscale.arrays import Floats
from magscale.errors import InputError, MagscaleError
from magscale.geometry.checks.arrays import as_floats, as_points
from magscale.geometry.checks.containers import matrix_of
from magscale.geometry.checks.sparse import as_compressed_rows
from magscale.geometry.spaces.sparse_rows import made_dense
from magscale.messages import DATA


@contextmanager
def errors_about_y() -> Iterator[None]:
    """Errors raised within call the data Y, and have that as their `dataset`."""
    try:
        yield
    except MagscaleError as error:
        error.dataset, error.args = "Y", (error.describe("Y"),)
        raise


def as_new_rows(space: Space, Y: Data) -> Any:
    """Y as finite rows with the columns of `space`, or as distances to its rows.

    Sparse rows stay sparse if those of the space are.
    """
    if isinstance(Y, Space):
        as_space(Y, space.metric, None)  # which refuses another metric
        if Y._data is None:
            fault = (
                " is a Space of distances among its own points. Pass the distances from each "
                f"new point to the {space.n:,} known rows."
            )
            raise InputError([DATA, fault])
    given = Y._data if isinstance(Y, Space) else matrix_of(Y, DATA)
    values: Any = as_compressed_rows(given) if issparse(given) else as_floats(cast(Any, given), "Y")
    if issparse(values) and not space._finite.has_sparse_rows:
        values = made_dense(values, space.metric)
    if not space._metric.takes_points:
        _require_width(values, space.n, f"an entry for each of the {space.n:,} known rows")
        _require_order(column_names(Y), None if space._labels is None else list(space._labels))
        return values
    assert space.dimension is not None
    _require_width(values, space.dimension, f"the {space.dimension:,} of the known points")
    _require_names(column_names(Y), column_names(space))
    return values if issparse(values) else as_points(values)


def _require_width(values: Floats, width: int, wanted: str) -> None:
    if values.ndim != 2 or not values.shape[0]:
        advice = " For one point, pass [point]." if values.shape == (width,) else ""
        fault = f" must have shape (points, {width}) with a point or more, not {values.shape}."
        raise InputError([DATA, fault + advice], kind="shape")
    if (count := values.shape[1]) != width:
        fault = f" has {count:,} column{'s' * (count != 1)}, and needs {wanted}."
        raise InputError([DATA, fault], kind="columns")


def _require_names(new: Sequence[Hashable] | None, known: Sequence[Hashable] | None) -> None:
    """Numbers that pandas gives to columns without names match any names."""
    if new is None or known is None or len(new) != len(known):  # one is a column of vectors
        return
    if list(range(len(new))) in (list(new), list(known)):
        return
    for place, (name, wanted) in enumerate(zip(new, known, strict=True)):
        if name != wanted:
            way_out = "Put them in one order" if set(new) == set(known) else "Give both the same"
            fault = (
                f" has {name!r:.40} as column {place} (counted from 0), where the known points "
                f"have {wanted!r:.40}. {way_out}, or pass an array to match columns by position."
            )
            raise InputError([DATA, fault], kind="columns")


def _require_order(columns: Sequence[Hashable] | None, labels: Sequence[Hashable] | None) -> None:
    """Columns of distances that name the known rows must do so in their order."""
    if columns is not None and labels is not None and set(columns) == set(labels):
        _require_names(columns, labels)

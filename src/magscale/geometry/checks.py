"""Turns what a user passes into a float64 array, or says why it cannot be one."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from magscale.arrays import Floats
from magscale.errors import DATA, InputError, Message, Position


def as_floats(data: ArrayLike, name: str) -> Floats:
    """`data` as a float64 array, copied only if it must be."""
    if hasattr(data, "toarray"):
        raise InputError(f"{name} is a sparse matrix. Pass {name}.toarray().")
    if np.ma.is_masked(data):
        row = np.argwhere(np.ma.asarray(data).mask)[0, 0]
        raise InputError(
            [f"{name} has a masked value in ", Position(row), ". Drop that row or fill it in."],
            kind="not finite",
        )
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise InputError(
            f"The rows of {name} differ in length. Give each the same.", kind="shape"
        ) from error
    if array.dtype.kind == "O":
        _require_numbers(array, name, getattr(data, "columns", None))
    elif array.dtype.kind not in "biuf":
        raise InputError(
            f"{name} must hold real numbers, not values of type {array.dtype}.", kind="not a number"
        )
    return array.astype(np.float64, copy=False)


def as_points(data: ArrayLike) -> Floats:
    """`data` as finite coordinates, a row for each point."""
    points = as_floats(data, "X")
    if points.size == 0:
        raise InputError(
            [DATA, f" is empty (shape {points.shape}). Pass at least one point."], kind="shape"
        )
    if points.ndim != 2:
        advice = " For points on a line, pass X.reshape(-1, 1)." if points.ndim == 1 else ""
        raise InputError(
            [DATA, f" must have shape (points, coordinates), not {points.shape}.{advice}"],
            kind="shape",
        )
    if not np.isfinite([points.min(), points.max()]).all():
        row, column = np.argwhere(~np.isfinite(points))[0]
        value = "NaN" if np.isnan(points[row, column]) else "infinity"
        raise InputError(
            [DATA, f" has {value} in ", Position(row, column), ". Drop that row or fill it in."],
            kind="not finite",
        )
    return points


def _require_numbers(array: NDArray[np.object_], name: str, columns: object) -> None:
    for index, value in np.ndenumerate(array):
        try:
            if isinstance(value, str | bytes):  # float("1") would hide a column of labels
                raise TypeError
            float(value)
        except (TypeError, ValueError, OverflowError):
            place: Message = [" in ", Position(*index[:2])] if index else []
            if len(index) == 2 and columns is not None:
                label = np.asarray(columns).tolist()[index[1]]
                place[1] = Position(*index, column_label=repr(label))
            way_out = ", which is not a number. Pass numeric columns with no gaps."
            raise InputError(
                [f"{name} has {value!r:.40}", *place, way_out], kind="not a number"
            ) from None

"""Turns what a user passes into a float64 array, or says why it cannot be one."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from magscale.arrays import Floats
from magscale.arrays.lookalikes import packed_offset
from magscale.errors import InputError, warn
from magscale.geometry.checks.containers import matrix_of, unwrap
from magscale.messages import DATA, Part, Parts, Position, compose


def as_floats(data: ArrayLike, name: Part = DATA) -> Floats:
    """`data` as a float64 array, copied only if it must be."""
    if type(data) is np.ndarray and data.dtype.kind == "f":
        return data.astype(np.float64, copy=False)
    return as_numbers(data, name).astype(np.float64, copy=False)


def as_numbers(data: ArrayLike, name: Part = DATA) -> NDArray[Any]:
    """`data` as an array of real numbers or truth values, in their own type."""
    data = matrix_of(data, name)
    if hasattr(data, "toarray"):
        raise InputError([name, " is a sparse matrix. Pass ", name, ".toarray()."])
    if np.ma.is_masked(data):
        row = np.argwhere(np.ma.asarray(data).mask)[0, 0]
        text = "{} has a masked value in {}. Drop that row or fill it in."
        raise InputError(compose(text, name, Position(row)), kind="not finite")
    try:
        array = unwrap(data, name)
    except InputError:
        raise
    except ValueError as error:
        text = "The rows of {} differ in length. Give each the same."
        raise InputError(compose(text, name), kind="shape") from error
    if array.dtype.kind == "O" and _is_column_of_vectors(array):
        return _stack(array.ravel(), name)
    if array.dtype.kind == "O":
        _require_numbers(array, name, getattr(data, "columns", None))
        return array.astype(np.float64)
    if array.dtype.kind not in "biuf":
        text = "{} must hold real numbers, not values of type {}."
        raise InputError(compose(text, name, array.dtype), kind="not a number")
    return array


def as_points(data: ArrayLike) -> Floats:
    """`data` as finite coordinates, a row for each point."""
    points = as_floats(data)
    if points.size == 0:
        text = "{} is empty (shape {}). Pass at least one point."
        raise InputError(compose(text, DATA, points.shape), kind="shape")
    if points.ndim != 2:
        advice = " For points on a line, pass X.reshape(-1, 1)." if points.ndim == 1 else ""
        text = "{} must have shape (points, coordinates), not {}.{}"
        raise InputError(compose(text, DATA, points.shape, advice), kind="shape")
    if np.count_nonzero(np.isfinite(points)) < points.size:
        row, column = np.argwhere(~np.isfinite(points))[0]
        value = "NaN" if np.isnan(points[row, column]) else "infinity"
        text = "{} has {} in {}. Drop that row or fill it in."
        raise InputError(compose(text, DATA, value, Position(row, column)), kind="not finite")
    return points


def warn_unless_binary(rows: Floats, metric: str) -> None:
    other = (rows != 0) & (rows != 1)
    if other.any():
        warn(
            f"The {metric} distance is meant for 0 and 1, and the data holds "
            f"{rows.flat[other.argmax()]:g}. Turn the values into 0 and 1, or choose another "
            "metric, such as braycurtis for counts.",
            "not binary",
        )


def warn_of_packed_bits(rows: Floats) -> bool:
    """Whether the rows look like packed bits. A front end replaces the last part, the way out."""
    if (offset := packed_offset(rows)) is None:
        return False
    codes = "(np.int16(X) + 128).astype(np.uint8)" if offset else "np.uint8(X)"
    fault = " looks like bits packed eight to a byte, and each byte was read as one value. If so, "
    warn([DATA, fault, f"pass np.unpackbits({codes}, axis=1)."], "packed bits")
    return True


def _is_vector(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", None) == 1


def _is_column_of_vectors(array: NDArray[np.object_]) -> bool:
    return array.ndim > 0 and array.size == len(array) and any(map(_is_vector, array.flat))


def _stack(cells: NDArray[np.object_], name: Part) -> Floats:
    width = len(next(filter(_is_vector, cells)))
    for row, cell in enumerate(cells):
        if not _is_vector(cell):
            fault = ", where other rows have a vector. Drop that row or fill it in."
            raise InputError(
                [name, f" has {cell!r:.40} in ", Position(row), fault], kind="not a number"
            )
        if len(cell) != width:
            fault = f", and the first has {width}. Give each the same length."
            raise InputError(
                [name, f" has a vector of length {len(cell)} in ", Position(row), fault],
                kind="shape",
            )
    return as_floats(list(cells), name)


def _require_numbers(array: NDArray[np.object_], name: Part, columns: object) -> None:
    for index, value in np.ndenumerate(array):
        try:
            if isinstance(value, str | bytes):  # float("1") would hide a column of labels
                raise TypeError
            float(value)
        except (TypeError, ValueError, OverflowError):
            place: Parts = [" in ", Position(*index[:2])] if index else []
            if len(index) == 2 and columns is not None:
                label = np.asarray(columns).tolist()[index[1]]
                place[1] = Position(*index, column_label=repr(label))
            way_out = ", which is not a number. Pass numeric columns with no gaps."
            if _is_vector(value):
                way_out = ", beside other columns. Pass the column of vectors alone."
            raise InputError(
                [name, f" has {value!r:.40}", *place, way_out], kind="not a number"
            ) from None

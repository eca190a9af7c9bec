"""The option `standardize`, and the warning for data that needs it.

All data sets of one question get the same transform. If each had its own, a broad set and a narrow
one would come out equally broad.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.frontend.named_data import NamedData
from magscale.geometry import METRICS, build_space
from magscale.geometry.checks.columns import Moments, column_moments, dominant_column, name_columns
from magscale.messages import DATA, Message, Position, compose

Names = Sequence[str] | Sequence[int] | None
_LISTED = 3  # columns that a message names


@dataclass(frozen=True, eq=False)
class Standardization:
    """Subtracts each column's mean, if `centred`, and divides by its standard deviation.

    Sparse rows are not centred, which would fill them and changes no difference between two rows.
    """

    moments: Moments
    centred: bool

    @classmethod
    def fitted_to(cls, tables: Sequence[Floats | csr_array]) -> "Standardization":
        return cls(column_moments(tables), not any(map(issparse, tables)))

    def apply(self, values: Floats | csr_array, merge: float | None = None) -> Floats | csr_array:
        """The standardized rows. `merge` is the user's option."""
        means, deviations = self.moments.means, self.moments.deviations
        divisors = np.where(deviations > 0, deviations, 1.0)
        if not isinstance(values, np.ndarray):
            scaled = values.copy()
            scaled.data /= divisors[scaled.indices]
            return scaled
        # Halves, whose difference cannot overflow.
        rows = (_with_exact_copies(values) if merge is None else values) * 0.5
        constant = np.flatnonzero(deviations == 0)
        at_mean = np.abs(rows[:, constant] - means[constant] / 2) <= self.moments.rounding[constant]
        rows[:, constant] = np.where(at_mean, means[constant] / 2, rows[:, constant])
        if self.centred:
            rows -= means / 2
        with np.errstate(over="ignore"):  # the library names the row
            rows /= divisors
            rows *= 2
        return rows


def standardized(
    datasets: Sequence[NamedData], fitted: int, names: Sequence[Names]
) -> tuple[list[NamedData], dict[str, Any]]:
    """The data sets under the transform of the first `fitted` of them, and a record of it."""
    first, merge = datasets[0], datasets[0].options.merge
    _require_same_columns(datasets, names)
    transform = Standardization.fitted_to([data.values for data in datasets[:fitted]])
    if sparse := [data for data in datasets if issparse(data.values)]:
        _refuse_angles(sparse[0])
        transform = replace(transform, centred=False)
    measured = [replace(each, values=transform.apply(each.values, merge)) for each in datasets]
    means, deviations = transform.moments.means, transform.moments.deviations
    constant = np.flatnonzero(deviations == 0)
    for data in datasets[fitted:]:
        _warn_of_unscaled(data, first.name, transform.moments, names[0])
    for data in measured:
        _require_directions(data)
    return measured, {
        "by": [data.name for data in datasets[:fitted]],
        "constant_columns": len(constant),
        # Sparse rows may have millions of columns.
        "means": means.tolist() if transform.centred else None,
        "deviations": deviations.tolist() if transform.centred else None,
    }


def warn_of_dominant_column(data: NamedData, names: Names) -> None:
    metric = METRICS[data.options.metric]
    helps = metric.depends_on_units and not (metric.measures_angles and issparse(data.values))
    if helps and (found := dominant_column(data.values, names)):
        advice = (
            "{} If the columns have different units, give {standardize=True} so that all count "
            "alike. If they have one unit, {standardize=False} silences this warning."
        )
        data.warn_once(Message.of(compose(advice, found.describe(names)), "dominant column"))


def _with_exact_copies(values: Floats) -> Floats:
    """Rows that agree up to rounding, made identical. Once scaled, they could not be told."""
    point_of_row = build_space(values, "euclidean").point_of_row
    firsts = np.unique(point_of_row, return_index=True)[1]
    return values if len(firsts) == len(values) else values[firsts[point_of_row]]


def _require_same_columns(datasets: Sequence[NamedData], names: Sequence[Names]) -> None:
    first, width = datasets[0], datasets[0].values.shape[1]
    for data, own in zip(datasets[1:], names[1:], strict=True):
        if (count := data.values.shape[1]) != width:
            fault = f" has {count:,} coordinates, and {first.name} has {width:,}."
        elif own and names[0] and own != names[0] and _are_text(own[0], names[0][0]):
            given, wanted = next(
                pair for pair in zip(own, names[0], strict=True) if len({*pair}) > 1
            )
            fault = f" has the column {given!r:.40} where {first.name} has {wanted!r:.40}."
        else:
            continue
        way_out = (
            "{}{} {standardize=True} scales all data sets alike, so they need the same columns in "
            "the same order. Choose them with {columns}."
        )
        raise InputError(compose(way_out, DATA, fault), kind="columns").in_dataset(data.name)


def _are_text(*names: object) -> bool:
    return all(isinstance(name, str) for name in names)


def _refuse_angles(sparse: NamedData) -> None:
    if METRICS[metric := sparse.options.metric].measures_angles:
        fault = (
            "{} is sparse. For the metric {}, {standardize=True} would have to subtract each "
            "column's mean, and so fill the matrix. Leave it out, or save a dense array."
        )
        raise InputError(compose(fault, DATA, metric)).in_dataset(sparse.name)


def _require_directions(data: NamedData) -> None:
    """The library would call such a row all zeros, which in the user's file it is not."""
    values, metric = data.values, data.options.metric
    if not (METRICS[metric].measures_angles and isinstance(values, np.ndarray)):
        return
    if not (has_direction := values.any(axis=1)).all():
        fault = (
            "{}, {}, lies at the mean of every column, so with {standardize=True} it has no "
            "direction for the metric {}. Drop that row, or give {metric=euclidean}."
        )
        parts = compose(fault, DATA, Position(int(has_direction.argmin())), metric)
        raise InputError(parts, kind="undefined distance").in_dataset(data.name)


def _warn_of_unscaled(new: NamedData, known: str, moments: Moments, names: Names) -> None:
    own = column_moments([new.values])
    moved = (own.deviations > 0) | (np.abs(own.means - moments.means) > 2 * moments.rounding)
    if columns := np.flatnonzero(moved & (moments.deviations == 0)).tolist():
        listed = name_columns(columns[:_LISTED], names)
        listed += f" and {len(columns) - _LISTED:,} more" if len(columns) > _LISTED else ""
        fault = (
            "Columns that are constant in {} cannot be standardized, so the other values that {} "
            "has in them count in their own units: {}."
        )
        new.warn_once(Message.of(compose(fault, known, DATA, listed), "unscaled columns"))

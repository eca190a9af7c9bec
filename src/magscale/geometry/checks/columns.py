"""How much each column of a table varies, and whether one alone decides the distances."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from magscale.arrays import EPSILON, Floats, row_blocks

# One column dominates if it holds this share of the variance.
_DOMINANT_SHARE = 0.9
# Two columns are often a long strip, and in a few rows one column may dominate by chance.
_LEAST_COLUMNS, _LEAST_ROWS = 3, 10
# About so many rows are looked at first, and all of them only if a column stands out there.
_SAMPLED = 128
# The points lie on a line if the dominant column explains this share of the others' variance.
_ON_A_LINE = 0.99
# Values that deviate by less than this share of their size differ by rounding alone.
_ROUNDING = 16 * EPSILON


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean and standard deviation of each column. A constant column's deviation is 0."""

    means: Floats
    deviations: Floats

    @property
    def rounding(self) -> Floats:
        """How far from its mean rounding alone may leave a value."""
        return _ROUNDING * np.abs(self.means)


@dataclass(frozen=True)
class DominantColumn:
    """A column, counted from 0, and its share of the variance."""

    column: int
    share: float

    def describe(self, names: Sequence[Hashable] | None = None) -> str:
        """A sentence for a warning."""
        named = name_columns([self.column], names)
        share = f"{self.share:.1%}" if self.share < 0.9995 else "over 99.9%"
        return (
            f"Column {named} holds {share} of the variance, so the other columns hardly count "
            "in the distances."
        )


def name_columns(columns: Sequence[int], names: Sequence[Hashable] | None) -> str:
    """Columns for a message. `names` that are numbers are positions in a file."""
    if names is None:
        return f"{', '.join(map(str, columns))} (counted from 0)"
    listed = ", ".join(f"{names[at]!r:.40}" for at in columns)
    return f"{listed} (counted from 1)" if isinstance(names[0], int) else listed


def column_moments(tables: Sequence[Floats | csr_array]) -> Moments:
    """Over the rows of all `tables` together. Neither huge nor tiny values overflow or vanish."""
    n, width = sum(table.shape[0] for table in tables), tables[0].shape[1]
    largest = np.max([_largest_values(table) for table in tables], axis=0)
    units = np.ldexp(0.5, np.frexp(largest)[1])
    means = np.zeros(width)
    for _ in range(2):  # the second pass takes out the rounding errors of the first
        means += sum(_power_sums(table, units, means, 1) for table in tables) / n
    deviations = np.sqrt(sum(_power_sums(table, units, means, 2) for table in tables) / n)
    deviations[deviations <= _ROUNDING * np.abs(means)] = 0.0
    return Moments(means * units, deviations * units)


def may_have_dominant_column(rows: Floats) -> bool:
    """A test of a few rows that takes microseconds, for values whose squares cannot overflow."""
    if rows.shape[1] < _LEAST_COLUMNS or len(rows) < _LEAST_ROWS:
        return False
    sample = rows[:: 1 + len(rows) // _SAMPLED]
    centred = sample - np.add.reduce(sample) / len(sample)
    squares = np.einsum("ij,ij->j", centred, centred).tolist()
    return bool(max(squares) > 0.75 * sum(squares))


def dominant_column(
    rows: Floats | csr_array, names: Sequence[Hashable] | None = None
) -> DominantColumn | None:
    """The column that drowns out the others, unless that looks like the true shape of the data."""
    if rows.shape[0] < _LEAST_ROWS or (names and _are_axes(names)):
        return None
    moments = column_moments([rows])
    if np.count_nonzero(moments.deviations) < _LEAST_COLUMNS:
        return None
    column = int(moments.deviations.argmax())
    unit = moments.deviations[column]
    variances = (moments.deviations / unit) ** 2
    if variances.sum() * _DOMINANT_SHARE > 1:
        return None
    values: Any = rows[:, [column]]
    scores = (values if isinstance(values, np.ndarray) else values.toarray()).ravel() / unit
    scores -= scores.mean()
    # A few far outliers are what the weights should find, and say nothing about units.
    ends = np.quantile(scores, 0.05, method="higher"), np.quantile(scores, 0.95, method="lower")
    if np.clip(scores, *ends).var() < variances.sum() - 1:
        return None
    others = np.flatnonzero(moments.deviations)
    others = others[others != column]
    correlations = (rows.T @ (scores / len(scores)))[others] / moments.deviations[others]
    if np.mean(correlations**2) > _ON_A_LINE:
        return None
    return DominantColumn(column, float(1 / variances.sum()))


def _are_axes(names: Sequence[Hashable]) -> bool:
    """Coordinates in space have one unit, however long the object is."""
    return {str(name).lower() for name in names} == {"x", "y", "z"}


def _largest_values(table: Floats | csr_array) -> Floats:
    largest = np.zeros(table.shape[1])
    if isinstance(table, np.ndarray):
        np.maximum(table.max(axis=0), -table.min(axis=0), out=largest)
    else:
        np.maximum.at(largest, table.indices, np.abs(table.data))
    return largest


def _power_sums(table: Floats | csr_array, units: Floats, centres: Floats, power: int) -> Floats:
    """The sum of `(table / units - centres) ** power` down each column."""
    n, width = table.shape
    sums = np.zeros(width)
    if isinstance(table, np.ndarray):
        for block in row_blocks(n, width):
            sums += ((table[block] / units - centres) ** power).sum(axis=0)
        return sums
    columns = table.indices
    sums += np.bincount(columns, (table.data / units[columns] - centres[columns]) ** power, width)
    sums += (n - np.bincount(columns, minlength=width)) * (-centres) ** power
    return sums

"""Warns of data that the default metric does not suit."""

from collections.abc import Hashable, Sequence
from typing import Any

from magscale.arrays.lookalikes import pairwise_kind
from magscale.errors import warn
from magscale.geometry import FiniteSpace
from magscale.geometry.checks.arrays import as_floats, as_numbers
from magscale.geometry.checks.columns import dominant_column, may_have_dominant_column
from magscale.geometry.spaces.sphere import geographic_columns
from magscale.messages import DATA, Option, compose


def warn_of_unsuited_columns(
    data: Any, names: Sequence[Hashable] | None, space: FiniteSpace
) -> None:
    """`space` was built of `data`, whose columns may have `names`."""
    if names and (pair := geographic_columns(names)):
        text = (
            "The columns {} and {} look like latitude and longitude, and were read as plain "
            "coordinates. For distances on the globe, pass those two with {metric=great_circle}. "
            "{metric=euclidean} silences this warning."
        )
        warn(compose(text, *(f"{names[at]!r:.40}" for at in pair)), "geographic columns")
    square = space.dimension == len(space.point_of_row) and not hasattr(data, "toarray")
    if square and (kind := pairwise_kind(as_numbers(data, "X"))):
        text = (
            "{} looks like a matrix of {}, and its rows were read as points. If it is one, pass "
            "{}. {metric=euclidean} silences this warning."
        )
        metric = Option("metric", "precomputed" if kind == "distances" else "similarity")
        warn(compose(text, DATA, kind, metric), "matrix")
        return
    if (points := space.vectors()) is None or not may_have_dominant_column(points):
        return
    rows = data.toarray() if hasattr(data, "toarray") else data  # as for the point set
    named = names is not None and len(names) == space.dimension
    names = names if named and all(isinstance(name, str) for name in names or ()) else None
    if found := dominant_column(as_floats(rows, "X"), names):
        text = (
            "{} If the columns have different units, divide each by its standard deviation, as in "
            "X / X.std(axis=0), and use the same divisors for all data sets that you compare. If "
            "they have one unit, {metric=euclidean} silences this warning."
        )
        warn(compose(text, found.describe(names)), "dominant column")

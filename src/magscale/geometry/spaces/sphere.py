"""Places on the unit sphere, given by latitude and longitude, under the great-circle distance."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from magscale.arrays import Floats, Indices
from magscale.errors import InputError
from magscale.geometry.checks.arrays import as_points
from magscale.geometry.metrics import GreatCircle
from magscale.geometry.metrics.pairwise import LEAST_TILED_WORK
from magscale.geometry.spaces.base import Singular
from magscale.geometry.spaces.row_sets import RowSet
from magscale.lazy import cached_property
from magscale.messages import DATA, Position, compose

# Such as "lat", "Latitude (deg)", "pickup_lat" and Darwin Core's "decimalLatitude".
_LATITUDE = re.compile(r"(?i)(.*[\W_])?(lat|(decimal)?latitude)([\W_].*)?")
_LONGITUDE = re.compile(r"(?i)(.*[\W_])?(lon|long|lng|(decimal)?longitude)([\W_].*)?")


@dataclass(frozen=True, eq=False)
class Sphere(RowSet):
    """Unit vectors in k-d tree order. `unit` is 1, so distances are in radians."""

    rows: Floats

    is_spherical = True
    singular = Singular.OFTEN
    far_field_dimension = GreatCircle().far_field_dimension(columns=2)

    def coordinates(self, projected: bool) -> Floats:
        return self.rows

    @cached_property
    def diameter(self) -> float:
        return min(2 * float(self.outwardness.max()), math.pi)

    @cached_property
    def energy_bound(self) -> float:
        # By Crofton's formula, it is a quarter of the perimeter of any cap around the places.
        return math.pi * math.sin(self.diameter / 2) / 2

    @cached_property
    def outwardness(self) -> Floats:
        """The distance from the direction of the mean."""
        mean = self.rows.mean(axis=0, keepdims=True)
        length = float(np.linalg.norm(mean))
        radii: Floats = arcs(mean / length if length > 1e-8 else self.rows[:1], self.rows)[0]
        return radii

    def distances_from(self, indices: Indices) -> Floats:
        return arcs(self.rows[indices], self.rows)

    def distances_between(
        self, rows: Indices | None, columns: Indices | None, threads: int
    ) -> Floats:
        origins, places = (
            self.rows if some is None else self.rows[some] for some in (rows, columns)
        )
        if origins.size * len(places) < LEAST_TILED_WORK:
            return arcs(origins, places)
        return super().distances_between(rows, columns, threads)

    def pairs_within(self, distance: float) -> Indices:
        return KDTree(self.rows).query_pairs(chord_of(distance), output_type="ndarray")

    def targets_of(self, data: Any) -> Floats:
        return unit_vectors(as_places(data))


def arcs(origins: Floats, places: Floats) -> Floats:
    """The angles between unit vectors, by a formula that is accurate near 0 and near pi."""
    return 2 * np.arctan2(cdist(origins, places), cdist(-origins, places))


def sphere_energy(scale: float) -> float:
    """`(1 - 1 / magnitude) / t` for the whole sphere, which no set of places exceeds."""
    half_turn = -math.expm1(-math.pi * scale) / scale if scale > 1e-100 else math.pi
    return (scale + half_turn / 2) / (1 + scale**2)


def chord_of(arc: float) -> float:
    return 2 * math.sin(min(arc, math.pi) / 2)


def geographic_columns(names: Iterable[object]) -> tuple[int, int] | None:
    """The places of the first columns that are named like a latitude and a longitude."""
    texts = [str(name) for name in names]
    found = [
        [k for k, text in enumerate(texts) if kind.fullmatch(text)]
        for kind in (_LATITUDE, _LONGITUDE)
    ]
    return (found[0][0], found[1][0]) if all(found) and found[0][0] != found[1][0] else None


def as_places(data: Any) -> Floats:
    """`data` as latitudes and longitudes in degrees."""
    places = as_points(data)
    if places.shape[1] != 2:
        text = (
            "{} has {:,} columns, and {metric=great_circle} takes two: the latitude and then the "
            "longitude, in degrees."
        )
        raise InputError(compose(text, DATA, places.shape[1]), kind="shape")
    if geographic_columns(getattr(data, "column_names", getattr(data, "columns", ()))) == (1, 0):
        text = "{} has the longitude first. Put the latitude first."
        raise InputError(compose(text, DATA), kind="columns")
    if (beyond := np.abs(places[:, 0]) > 90).any():
        row = int(beyond.argmax())
        way_out = ". A latitude lies between -90 and 90 degrees, and comes before the longitude."
        raise InputError(
            [DATA, f" has the latitude {places[row, 0]:g} in ", Position(row, 0), way_out],
            kind="undefined distance",
        )
    return places


def unit_vectors(places: Floats) -> Floats:
    """Right angles are exact, so each pole is one point, and so are longitudes a turn apart."""
    from scipy.special import cosdg, sindg

    latitudes, longitudes = places[:, 0], np.fmod(places[:, 1], 360)
    longitudes -= 360 * np.rint(longitudes / 360)
    radii = cosdg(latitudes)
    return np.column_stack([radii * cosdg(longitudes), radii * sindg(longitudes), sindg(latitudes)])

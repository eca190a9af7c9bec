"""Columns that are named like latitude and longitude."""

import re
from dataclasses import replace

from magscale.io.dataset import ReadOptions
from magscale.io.reading.gather import Gathered
from magscale.io.reading.source import Source, quoted

LATITUDE = re.compile(r"(?i)(.*[\W_])?(lat|(decimal)?latitude)([\W_].*)?")
LONGITUDE = re.compile(r"(?i)(.*[\W_])?(lon|long|lng|(decimal)?longitude)([\W_].*)?")


def settle_places(source: Source, gathered: Gathered, options: ReadOptions) -> Gathered:
    """For places, those two columns in that order. Other points get a hint if they have them."""
    names = [gathered.table.names[position] for position in gathered.origins]
    latitudes, longitudes = (
        [at for at, name in enumerate(names) if kind.fullmatch(name)]
        for kind in (LATITUDE, LONGITUDE)
    )
    if not latitudes or not longitudes or latitudes[0] == longitudes[0]:
        return gathered
    pair = [latitudes[0], longitudes[0]]
    both = " and ".join(quoted(names[at]) for at in pair)
    chosen_with_others = bool(options.columns) and len(names) > 2
    if options.holds != "places":
        if not chosen_with_others:
            source.warn(
                "{} look like latitude and longitude, and were read as plain coordinates. For "
                "distances on the globe, give {metric=great_circle}.",
                both,
                kind="places",
            )
        return gathered
    if chosen_with_others or len(latitudes) + len(longitudes) > 2:
        raise source.error("choose one latitude and one longitude with {columns}.", kind="shape")
    if len(names) > 2:
        source.note(
            "{} are the places, and other columns of numbers were left out", both, kind="places"
        )
    origins = [gathered.origins[at] for at in pair]
    return replace(gathered, values=gathered.values.take(pair, axis=1), origins=origins)

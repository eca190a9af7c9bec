"""How much time a job asks for: a coarse guess from the size of its data, doubled at each retry."""

import math
import re

from magscale.errors import InputError

# A scheduler kills a job that asked for too little, and a node may be slow.
MARGIN = 3
START_UP_MINUTES = 4
_MINUTES_IN = {"": 1, "m": 1, "h": 60, "d": 24 * 60}


def minutes_to_ask(seconds: float, max_seconds: float | None = None) -> int:
    """The runtime of a job whose solver is expected to take `seconds`."""
    solving = min(MARGIN * seconds, max_seconds or math.inf)
    return START_UP_MINUTES + max(1, math.ceil(solving / 60))


def parse_runtime(value: object) -> int:
    """Whole minutes, from a number of them or from text such as "4h"."""
    found = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([mhd]?)", str(value).strip().lower())
    minutes = math.floor(round(float(found[1]) * _MINUTES_IN[found[2]], 6)) if found else 0
    if minutes < 1:
        raise InputError(
            "max_runtime must be a number of minutes, 1 or more, or text such as 90m, 4h or 2d, "
            f"not {value!r:.40}."
        )
    return minutes

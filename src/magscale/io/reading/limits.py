"""The largest inputs that are read. docs/files.md lists the same numbers."""

from magscale.errors import InputError
from magscale.machine import require_memory

MAX_POINTS = 200_000_000
MAX_COLUMNS = 100_000
MAX_LINE_CHARACTERS = 8_000_000
MAX_UNPACKED_BYTES = 200 * 10**9
# Measurements shrink 2 to 50 times when compressed; only a run of one pattern nears 1,000.
MAX_EXPANSION = 200
EXPANSION_ALLOWANCE = 100 * 10**6


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is beyond the limits, before its memory is taken."""
    if rows > MAX_POINTS:
        raise InputError(
            f"{name} has {rows:,} rows or more, and the limit is {MAX_POINTS:,}. Take a sample."
        )
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Each point must be a row: transpose the table if its points are columns."
        )


def check_room(name: str, size: int) -> None:
    require_memory(size, f"Reading {name}", "Take a sample, or use a machine with more memory.")


def check_unpacked(name: str, unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**9} GB. "
            "Save it as an uncompressed file."
        )
    if unpacked > max(EXPANSION_ALLOWANCE, MAX_EXPANSION * packed):
        raise InputError(
            f"{name} unpacks to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If the data is real, save it as an uncompressed file."
        )

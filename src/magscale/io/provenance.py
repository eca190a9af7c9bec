"""What every stored file says about itself."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

import magscale
from magscale.errors import InputError

FORMAT_VERSION = 1
# What a figure or a page, which has no `Provenance`, says of the release that wrote it.
CREATOR = f"magscale {magscale.__version__}"


@dataclass(frozen=True)
class Provenance:
    """The kind of a table, and the inputs (name to SHA-256), options and software behind it."""

    kind: str
    inputs: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION
    magscale_version: str = magscale.__version__

    def to_json(self) -> str:
        return strict_json({"format_version": self.format_version, **vars(self)})

    @classmethod
    def from_json(cls, text: str | bytes, path: str | Path) -> "Provenance":
        record = json.loads(text)
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {record['format_version']}, and magscale "
                f"{magscale.__version__} reads up to version {FORMAT_VERSION}. Upgrade magscale."
            )
        return cls(**{entry.name: record[entry.name] for entry in fields(cls)})


def strict_json(value: object) -> str:
    """One line of ASCII that any JSON parser takes: NaN becomes null, and infinity "inf"."""
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return str(value) if isinstance(value, Path) else value

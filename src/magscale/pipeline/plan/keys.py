"""The key under which each job's files are stored: a hash of all that they depend on.

A change here would make every user's finished jobs run again.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from magscale.io.provenance import strict_json


def dataset_key(recipe: Mapping[str, Any], sha256: str | None) -> str:
    """`sha256` is that of the data set's file, if it has one."""
    # Release 0.1.0 put the time of some files in their recipe.
    return _key("dataset", {key: recipe[key] for key in recipe if key != "modified"}, sha256)


def answer_key(
    job: Mapping[str, Any], datasets: Sequence[str], software: str | None, root: str
) -> str:
    """An answer names its points by their paths, so it depends on the results folder `root`."""
    return _key("answer", job, datasets, software, root)


def check_key(answers: Sequence[str]) -> str:
    return _key("check", answers)


def study_key(study: str, settings: Mapping[str, Any]) -> str:
    """The `settings` include the defaults."""
    return _key("study", study, settings)


def _key(*parts: object) -> str:
    """The same for values that were read back from a stored file, and for 1 as for 1.0."""
    plain = json.loads(strict_json(parts), parse_float=_number)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def _number(text: str) -> float:
    return int(value) if (value := float(text)).is_integer() else value

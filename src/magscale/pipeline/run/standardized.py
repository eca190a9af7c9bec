"""A stored data set's points as its jobs measure them, for the code that is not the library."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from magscale.frontend.standardizing import Standardization
from magscale.io import Dataset


def as_measured(
    dataset: Dataset, options: Mapping[str, Any], known: Dataset | None = None
) -> Dataset:
    """The data set under a job's `options`. New points take the transform of the `known` ones."""
    if not options.get("standardize"):
        return dataset
    transform = Standardization.fitted_to([(known or dataset).values])
    return replace(dataset, values=transform.apply(dataset.values, options.get("merge")))

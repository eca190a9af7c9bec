"""Seeded subsamples of equal size, which let data sets of different sizes be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from magscale.api.results import MagnitudeFunction
from magscale.arrays import Indices
from magscale.errors import InputError
from magscale.messages import DATA, Option

SampleSize = int | str | None
DEFAULT_REPEATS, MOST_REPEATS = 5, 10_000


@dataclass(frozen=True)
class Sampling:
    """The arguments of `compare` with these names. Checked on construction, before any work."""

    sample_size: SampleSize = None
    repeats: int = DEFAULT_REPEATS
    seed: int = 0

    def __post_init__(self) -> None:
        size = self.sample_size
        named = size is None or (isinstance(size, str) and size in ("smallest", "all"))
        if not named and not _is_whole(size, least=2):
            raise self._refusal("sample_size", "'smallest', 'all' or a whole number of 2 or more")
        if not _is_whole(self.repeats, least=2) or self.repeats > MOST_REPEATS:
            raise self._refusal("repeats", f"a whole number from 2 to {MOST_REPEATS:,}")
        if not _is_whole(self.seed, least=0):
            raise self._refusal("seed", "a whole number of 0 or more")

    def _refusal(self, name: str, allowed: str) -> InputError:
        fault = f" must be {allowed}, not {getattr(self, name)!r:.40}."
        return InputError([Option(name), fault])

    @property
    def is_wanted(self) -> bool:
        return self.sample_size not in (None, "all")

    def rows_for(self, names: Sequence[str], sizes: Sequence[int]) -> int:
        """The rows of each subsample of data sets with these sizes."""
        smallest = min(sizes)
        rows = smallest if self.sample_size == "smallest" else int(self.sample_size or 0)
        if rows > smallest:
            fault = (
                f" has {smallest:,} rows, too few for a sample size of {rows:,}. Choose at most "
                f"{smallest:,}, or "
            )
            way_out = Option("sample_size", "smallest", "compare")
            raise InputError([DATA, fault, way_out, "."]).in_dataset(names[sizes.index(smallest)])
        return rows

    def draw(self, rows: int, size: int, repeat: int) -> Indices:
        """`size` of so many `rows`. The other data sets and their order have no say in which."""
        generator = np.random.default_rng([int(self.seed), repeat])
        return np.sort(generator.choice(rows, size, replace=False))


def mean_function(functions: Sequence[MagnitudeFunction]) -> MagnitudeFunction:
    """The mean magnitudes, the worst residuals, and the work of all."""
    stats = [function.stats for function in functions]
    total = replace(
        stats[0],
        seconds=sum(each.seconds for each in stats),
        float32_products=sum(each.float32_products for each in stats),
        float64_products=sum(each.float64_products for each in stats),
        trace=tuple(step for each in stats for step in each.trace),
    )
    return replace(
        functions[0],
        magnitudes=np.mean([function.magnitudes for function in functions], axis=0),
        residuals=np.max([function.residuals for function in functions], axis=0),
        stats=total,
    )


def _is_whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least

"""What `cutoff` and `weighting` return and report."""

from dataclasses import dataclass, field

from magscale.arrays import Floats


@dataclass(frozen=True)
class Step:
    """One evaluated scale. `progress` receives each, and `stats.trace` keeps them.

    The cutoff lies in [`lower`, `upper`] as far as the search knows. Steps on the way are solved
    loosely, and their `residual` is an estimate; only a result's own residual is a proof.
    """

    scale: float
    min_weight: float
    magnitude: float
    residual: float
    lower: float
    upper: float
    seconds: float


@dataclass(frozen=True)
class Stats:
    """How an answer was reached."""

    solver: str
    n: int
    distinct: int
    dimension: int | None
    threads: int
    seconds: float
    float32_products: int
    float64_products: int
    trace: tuple[Step, ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Weighting:
    """The solution of `Z w = 1` at one scale, with a weight for each input row, in order."""

    scale: float
    weights: Floats
    magnitude: float
    residual: float
    stats: Stats


@dataclass(frozen=True, eq=False)
class Cutoff(Weighting):
    """The weighting at the least scale from which no weight is negative."""

    @property
    def distribution(self) -> Floats:
        """The weights scaled to sum to 1: the distribution of greatest diversity."""
        return self.weights / self.magnitude

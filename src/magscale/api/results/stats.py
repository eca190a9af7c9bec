"""How an answer was reached."""

from dataclasses import dataclass, field

from magscale.present.progress import Step


@dataclass(frozen=True)
class Stats:
    """How an answer was reached. A result holds one as its `stats`.

    Attributes:
        solver: The solver that was used, "iterative" or "dense". It is "dense"
            if iteration gave way to that solver at any scale.
        n: The number of rows.
        distinct: The number of points, where rows that are copies count once.
        dimension: The number of columns. It is None for distances,
            similarities and graphs.
        threads: The number of threads.
        seconds: The wall time of the call.
        float32_products: How many products with the whole of `Z` were taken in
            float32. Products with a part of `Z` are not counted.
        float64_products: The same count for float64.
        trace: Each `Step` of the work, in order.
        ranks: The number of MPI ranks, which is 1 without `comm`.
        device: Where the products ran, "cpu" or "cuda".

    Example:
        >>> import magscale
        >>> stats = magscale.weighting([[0, 0], [0, 0], [3, 4]], 1.0).stats
        >>> stats.n, stats.distinct, stats.dimension
        (3, 2, 2)
    """

    __module__ = "magscale"

    solver: str
    n: int
    distinct: int
    dimension: int | None
    threads: int
    seconds: float
    float32_products: int
    float64_products: int
    trace: tuple[Step, ...] = field(repr=False)
    ranks: int = 1
    device: str = "cpu"

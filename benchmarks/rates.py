"""The product's speed with nothing skipped, beside the BLAS's and on one thread.

Prints a Markdown table. Run nothing else on the machine meanwhile.
"""

import argparse
import time
from functools import partial
from timeit import timeit

import numpy as np
from tables import machine, publish, table

from magscale.geometry import build_space
from magscale.machine import default_threads
from magscale.operators import Backend, Kernel, MatrixFreeOperator, Precision

SIZES = (20_000, 3), (20_000, 10), (20_000, 100), (12_000, 768)
ROUNDS = 7
GEMM_ROWS = 3000


def row(n: int, dimension: int, precision: str) -> str:
    """A pair costs `dimension` multiply-adds, as does an entry of a matrix product."""
    space = build_space(np.random.default_rng(0).standard_normal((n, dimension)), "euclidean")
    products = []
    for threads in 1, default_threads():
        operator = MatrixFreeOperator(space, Backend(threads, memory=0))
        plan = operator.plan(Kernel.SIMILARITY, 1.0, precision=Precision(precision))
        products.append(partial(plan.matmat, np.ones((1, n))))
    left = space.points[:GEMM_ROWS].astype(precision)
    gemm = partial(np.matmul, left, left.T.copy(), out=np.empty((len(left),) * 2, precision))

    def one_round() -> list[float]:
        seconds = [timeit(product, number=1) for product in products]
        gemm()  # wakes the BLAS's threads
        seconds.append(timeit(gemm, number=3) / 3)
        time.sleep(0.2)  # until they stop spinning
        return seconds

    # A shared core's speed drifts, so each ratio is taken within one round.
    alone, together, gemms = np.transpose([one_round() for _ in range(ROUNDS)])
    rates, gains = n * (n + 1) / 2 / together, alone / together
    share = f"{np.median(rates * gemms) / len(left) ** 2:.0%}" if dimension >= 100 else ""
    return (
        f"{n:,} | {dimension} | {precision} | {np.median(rates) / 1e9:.3f} | {share} | "
        f"{np.median(gains):.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publish", action="store_true", help="rewrite docs/performance.md")
    options = parser.parse_args()
    header = "n | m | precision | billion pairs a second | share of GEMM | gain over one thread"
    rows = (row(*size, precision) for size in SIZES for precision in ("float32", "float64"))
    print(content := f"{machine()}.\n\n{table(header, rows)}")
    if options.publish:
        publish({"rates": content})


if __name__ == "__main__":
    main()

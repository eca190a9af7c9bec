"""The product's speed with nothing skipped, beside the BLAS's and on one thread."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from magscale.geometry import build_space
from magscale.machine import default_threads
from magscale.operators import Backend, Kernel, MatrixFreeOperator, Precision


@dataclass(frozen=True)
class Rate:
    dimension: int
    precision: str
    pairs_per_second: float
    gemm_share: float
    thread_gain: float


def least_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    best = math.inf
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - started)
    return best


def measure_rate(n: int, dimension: int, precision: str) -> Rate:
    """A pair costs `dimension` multiply-adds, as does an entry of a matrix product."""
    space = build_space(np.random.default_rng(0).standard_normal((n, dimension)), "euclidean")

    def product_seconds(threads: int) -> float:
        operator = MatrixFreeOperator(space, Backend(threads, memory=0))
        plan = operator.plan(Kernel.SIMILARITY, 1.0, precision=Precision(precision))
        return least_seconds(lambda: plan.matmat(np.ones((1, n))))

    alone, together = product_seconds(1), product_seconds(default_threads())
    left = space.points[:3000].astype(precision)
    right, out = left.T.copy(), np.empty((len(left), len(left)), precision)
    gemm_rate = out.size / least_seconds(lambda: np.matmul(left, right, out=out), repeats=6)
    time.sleep(0.2)  # until the BLAS's threads stop spinning
    rate = n * (n + 1) / 2 / together
    return Rate(dimension, precision, rate, rate / gemm_rate, alone / together)

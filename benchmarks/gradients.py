"""What the gradient costs beyond the solve, in float64 products that measure every distance."""

import argparse
from timeit import timeit

import numpy as np
from tables import table

from magscale import _native
from magscale.geometry import build_space
from magscale.machine import default_threads, processor
from magscale.operators import Backend, Kernel, MatrixFreeOperator
from magscale.operators.gradient import pair_sums
from magscale.operators.memory import LEAST_EXACT_DIMENSION

REPEATS = 4


def cost(n, m, metric, kept):
    """The gradient's time over the product's. Neither skips a pair.

    With `kept`, the gradient reads the distances that a solve would have left it.
    """
    rng = np.random.default_rng(0)
    space, weights = build_space(rng.standard_normal((n, m)), metric), rng.random(n)
    backend = Backend(default_threads(), memory=0)
    plan = MatrixFreeOperator(space.subset(np.arange(n)), backend).plan(Kernel.SIMILARITY, 1 / m)
    if kept:
        solver_operator = MatrixFreeOperator(space, Backend(default_threads()))
        solver_operator.plan(Kernel.SIMILARITY, 1 / m).matmat(weights[None])
    times = [
        (
            timeit(lambda: pair_sums(space, backend, 1 / m, weights, 1e-300), number=1),
            timeit(lambda: plan.matmat(weights[None]), number=1),
        )
        for _ in range(REPEATS)
    ]
    gradient, product = np.min(times, axis=0)
    return f"{gradient / product:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=5000)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[3, 10, 30, 100, 384])
    parser.add_argument("--metrics", nargs="+", default=["euclidean", "chord", "cityblock"])
    given = parser.parse_args()
    print(f"{processor()}, {default_threads()} cores, {_native.instruction_set()} build.\n")
    rows = (
        f"{m} | {'kept' if kept else 'measured'} | "
        + " | ".join(cost(given.points, m, metric, kept) for metric in given.metrics)
        for m in given.dimensions
        for kept in ([True, False] if m >= LEAST_EXACT_DIMENSION else [False])
    )
    print(table(" | ".join(["m", "distances", *given.metrics]), rows))


if __name__ == "__main__":
    main()

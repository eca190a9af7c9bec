"""`select` beside exhaustive search, plain greedy, farthest points and random choice.

Prints Markdown tables. Every magnitude in them is from a dense solve by NumPy.
"""

import argparse
import itertools
import time
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist
from searches import in_new_process, unit_seconds
from tables import table

from magscale import select
from magscale.machine import default_threads, peak_memory, processor

SMALL_SETS = 100
RANDOM_DRAWS = 20
SEED = 1220


def magnitude(X, scale):
    return np.linalg.solve(np.exp(-scale * cdist(X, X)), np.ones(len(X))).sum()


def exhaustive(X, k, scale):
    subsets = np.array(list(itertools.combinations(range(len(X)), k)))
    matrices = np.exp(-scale * cdist(X, X))[subsets[:, :, None], subsets[:, None, :]]
    return subsets[np.linalg.solve(matrices, np.ones(k)).sum(axis=1).argmax()]


def distances_to(X, squares, row):
    return np.sqrt(np.maximum(squares + squares[row] - 2 * (X @ X[row]), 0))


def plain_greedy(X, k, scale):
    """The exact gain, from a pivoted Cholesky factor that grows by one row at a time."""
    squares, factor = np.einsum("ij,ij->i", X, X), np.empty((k, len(X)))
    residuals, pivots, rows = np.ones(len(X)), np.ones(len(X)), []
    for step in range(k):
        row = int((residuals**2 / np.where(pivots > 1e-6, pivots, np.inf)).argmax())
        column = np.exp(-scale * distances_to(X, squares, row))
        column[row] = 1
        factor[step] = (column - factor[:step, row] @ factor[:step]) / np.sqrt(pivots[row])
        residuals -= factor[step] * residuals[row] / np.sqrt(pivots[row])
        pivots -= factor[step] ** 2
        rows.append(row)
    return rows


def farthest_points(X, k):
    squares, nearest, rows = np.einsum("ij,ij->i", X, X), np.full(len(X), np.inf), [0]
    while len(rows) < k:
        nearest = np.minimum(nearest, distances_to(X, squares, rows[-1]))
        rows.append(int(nearest.argmax()))
    return rows


def rivals(X, k, scale, rng):
    """The magnitudes of plain greedy and of farthest points, and the mean of random choices."""
    draws = (rng.choice(len(X), k, replace=False) for _ in range(RANDOM_DRAWS))
    return (
        magnitude(X[plain_greedy(X, k, scale)], scale),
        magnitude(X[farthest_points(X, k)], scale),
        np.mean([magnitude(X[rows], scale) for rows in draws]),
    )


def small_table():
    rng, lines = np.random.default_rng(SEED), []
    for n, k, m in (20, 5, 2), (20, 5, 10), (18, 9, 3):
        shares = []
        for _ in range(SMALL_SETS):
            X = rng.standard_normal((n, m))
            chosen = select(X, k)
            found = magnitude(X[chosen.rows], chosen.scale), *rivals(X, k, chosen.scale, rng)
            best = magnitude(X[exhaustive(X, k, chosen.scale)], chosen.scale)
            shares.append(np.array(found) / best)
        cells = (f"{s.mean():.2%} ({(s > 1 - 1e-9).sum()})" for s in np.transpose(shares)[:3])
        lines.append(f"{k} of {n} | {m} | {' | '.join(cells)} | {np.mean(shares, axis=0)[3]:.2%}")
    return table("choice | m | `select` | plain greedy | farthest points | random", lines)


def medium_table(sentences):
    from sklearn.datasets import load_digits  # here, to keep it out of the peak memory

    rng, lines = np.random.default_rng(SEED), []
    for name, X, k in (
        ("uniform square", rng.random((10_000, 2)), 100),
        ("Gaussian, m = 10", rng.standard_normal((10_000, 10)), 100),
        ("digits, m = 64", load_digits().data, 50),
        ("sentences, m = 384", np.load(sentences).astype(float), 200),
    ):
        chosen = select(X, k)
        found = magnitude(X[chosen.rows], chosen.scale), *rivals(X, k, chosen.scale, rng)
        cells = " | ".join(f"{value:.2f}" for value in found)
        lines.append(
            f"{name} | {k} of {len(X):,} | {chosen.scale:g} | {chosen.stats.seconds:.2f} | {cells}"
        )
    header = "data | choice | scale | seconds | `select` | plain greedy | farthest points | random"
    return table(header, lines)


def embeddings(sentences, n):
    """The real embeddings, and then blends of two of them with the same length, in float64."""
    real, rng = np.load(sentences), np.random.default_rng(SEED)
    X = np.empty((n, real.shape[1]))
    X[: len(real)] = real[:n]
    for start in range(len(real), n, 1000):
        first, second = real[rng.integers(len(real), size=(2, min(1000, n - start)))]
        blend = first + rng.uniform(0.1, 0.5, (len(first), 1)) * second
        lengths = np.linalg.norm(first, axis=1) / np.linalg.norm(blend, axis=1)
        X[start : start + 1000] = blend * lengths[:, None]
    return X


def large_run(sentences, n, k):
    X = embeddings(sentences, n)
    started = time.perf_counter()
    chosen = select(X, k)
    seconds = time.perf_counter() - started
    return seconds, peak_memory(), chosen.scale, magnitude(X[chosen.rows], chosen.scale)


def large_table(sentences, n, k):
    unit = unit_seconds(SEED)
    seconds, peak, scale, found = in_new_process(large_run, sentences, n, k)
    cells = f"{scale:g} | {found:.2f} | {seconds:.1f} | {seconds / unit:.2f} | {peak / 1e9:.2f}"
    header = "choice | scale | magnitude | seconds | in U | peak GB"
    return f"U = {unit:.2f} s.\n\n{table(header, [f'{k:,} of {n:,} | {cells}'])}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sentences", type=Path, required=True, help="an npy file of embeddings")
    parser.add_argument("--tables", nargs="+", default=["small", "medium", "large"])
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("-k", type=int, default=1000)
    given = parser.parse_args()
    tables = {
        "small": small_table,
        "medium": lambda: medium_table(given.sentences),
        "large": lambda: large_table(given.sentences, given.points, given.k),
    }
    print(f"{processor()}, {default_threads()} cores.")
    for name in given.tables:
        print(f"\n{tables[name]()}", flush=True)


if __name__ == "__main__":
    main()

"""How often `compare` names a winner, between samples of one source and of two.

Prints the rates that docs/quality.md sums up, the greatest opposite lead that a verdict passes
over, and the time that the verdict adds.
"""

import argparse
import time
import warnings
from contextlib import suppress

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist, pdist
from tables import table

import magscale

CENTRES = 4 * np.random.default_rng(0).normal(size=(20, 8))
CLUSTER_SHARES = 0.7 ** np.arange(20) / (0.7 ** np.arange(20)).sum()


def gaussian(rng, n):
    return rng.normal(size=(n, 12))


def lognormal(rng, n):
    return rng.lognormal(size=(n, 5))


def cauchy(rng, n):
    return rng.standard_cauchy(size=(n, 2))


def clustered(rng, n):
    return rng.choice(CENTRES, n, p=CLUSTER_SHARES) + 0.2 * rng.normal(size=(n, 8))


def lognormal_distances(rng, n):
    return pdist(lognormal(rng, n))


def neighbour_graph(rng, n):
    """Each Gaussian point is joined to its ten nearest, by edges of their true length."""
    distances = cdist(*[gaussian(rng, n)] * 2)
    near = distances <= np.sort(distances, axis=1)[:, [10]]
    return np.where(near | near.T, distances, 0)


def random_graph(rng, n):
    return nx.fast_gnp_random_graph(n, 8 / n, int(rng.integers(2**31)))


def geometric_graph(rng, n):
    """Points of a square are joined if they are close: each to about twelve others."""
    distances = cdist(*[rng.random((n, 2))] * 2)
    return np.where(distances < np.sqrt(4 / n), distances, 0)


SMALLEST, GRAPH = {"sample_size": "smallest"}, {"metric": "shortest_path"}
# A column's title, the rows of each data set, and further arguments.
DESIGNS = [
    ("200 and 200", (200, 200), {}),
    ("20 and 20", (20, 20), {}),
    ("60 and 200", (60, 200), {}),
    ("the same, `smallest`", (60, 200), SMALLEST),
    ("`sample_size=50`", (200, 200), {"sample_size": 50}),
    ("four of 60", (60,) * 4, {}),
]
SOURCES = {
    "Gaussian, m = 12": (gaussian, {}),
    "lognormal, m = 5": (lognormal, {}),
    "Cauchy, m = 2": (cauchy, {}),
    "20 uneven clusters": (clustered, {}),
    "lognormal, `precomputed`": (lognormal_distances, {"metric": "precomputed"}),
    "lognormal, `seuclidean`": (lognormal, {"metric": "seuclidean"}),
    "geometric graph": (geometric_graph, GRAPH),
    "Erdős-Rényi graph, `resistance`": (random_graph, {"metric": "resistance"}),
}
WIDER = {
    "points": (gaussian, (400, 400), {}),
    "points, against 1,200 with `smallest`": (gaussian, (1200, 400), SMALLEST),
    "points, with `sample_size=100`": (gaussian, (400, 400), {"sample_size": 100}),
    "points, among three sets": (gaussian, (400, 400, 400), {}),
    "distances": (lambda rng, n: pdist(gaussian(rng, n)), (400, 400), {"metric": "precomputed"}),
    "graphs of nearest neighbours": (neighbour_graph, (400, 400), GRAPH),
}


def winners(rng, trials, source, sizes, arguments, width=None):
    """The winner of each trial. With `width`, the last data set is that many times as wide."""
    found = []
    while len(found) < trials:
        sets = [source(rng, n) for n in sizes]
        if width:
            sets[-1] = width * sets[-1]
        # A scale of the grid can fall beside a pole of a graph's magnitude, and gives no verdict.
        with suppress(magscale.ConvergenceError):
            found.append(magscale.compare(sets, threads=1, **arguments).winner)
    return found


def false_winners(rng, trials=200):
    rows = []
    for name, (source, metric) in SOURCES.items():
        found = (winners(rng, trials, source, sizes, metric | more) for _, sizes, more in DESIGNS)
        rows.append(" | ".join([name, *(f"{1 - each.count(None) / trials:.1%}" for each in found)]))
    return table(" | ".join(["source", *(title for title, *_ in DESIGNS)]), rows)


def power(rng, trials=100):
    rows = []
    for name, (source, sizes, arguments) in WIDER.items():
        found = winners(rng, trials, source, sizes, arguments, width=1.15)
        rows.append(f"{name} | {found.count(str(len(sizes) - 1)) / trials:.1%}")
    return table("a Gaussian 15% wider, as | is named", rows)


def varied_set(rng, dimension, n=150):
    points = rng.choice([rng.normal, rng.lognormal, rng.uniform])(size=(n, dimension))
    if rng.random() < 0.6:  # a part of the rows becomes a few tight clumps
        clumped = rng.integers(n // 10, n)
        centres = points[rng.integers(rng.integers(1, 20), size=clumped)]
        points[:clumped] = centres + 10 ** rng.uniform(-4, -1) * points[:clumped]
    return 10 ** rng.uniform(-0.5, 0.5) * points


def dense_magnitudes(points, scales):
    distances, ones = cdist(points, points), np.ones(len(points))
    return np.array([np.linalg.solve(np.exp(-t * distances), ones).sum() for t in scales])


def hidden_leads(rng, trials=300):
    """Each winner is held against dense solves on a far wider and finer grid."""
    leads = []
    for _ in range(trials):
        dimension = rng.choice([2, 5, 16, 64])
        sets = [varied_set(rng, dimension) for _ in range(2)]
        if winner := magscale.compare(sets, threads=1).winner:
            curves = [dense_magnitudes(points, np.geomspace(1e-3, 1e7, 150)) for points in sets]
            leads.append((curves[1 - int(winner)] / curves[int(winner)]).max())
    return (
        f"Of {trials} varied pairs, {len(leads)} have a winner. The greatest opposite lead that "
        f"one of those verdicts passes over is a factor of {max(leads, default=1):.2f}."
    )


def added_time(rng):
    """The CPU time of `compare` over that of its even grid alone, on one thread."""
    rows = []
    for shape in (100_000, 1), (1200, 2), (8000, 2), (4000, 5), (4000, 64):
        sets, started = rng.normal(size=(2, *shape)), time.process_time()
        end = np.median([magscale.convergence_scale(X, threads=1) for X in sets])
        for X in sets:
            magscale.magnitude_function(X, np.linspace(0, end, 30), threads=1)
        grid = time.process_time() - started
        repr(magscale.compare(sets, threads=1))
        rows.append(f"{shape} | {grid:.1f} s | {(time.process_time() - started) / grid - 1:.2f}")
    return table("two Gaussians of the shape | the grid | compare / the grid", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (false_winners, power, hidden_leads, added_time)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seed", type=int, default=8128)
    given = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # of the sizes that differ on purpose
    for name in [given.only] if given.only else parts:
        print(parts[name](np.random.default_rng(given.seed)), flush=True)

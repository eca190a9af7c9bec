"""How often `compare` names a winner, between samples of one source and of two.

Prints the Markdown table of docs/comparing.md, and how many verdicts hide an opposite lead.
"""

import argparse
import warnings
from functools import partial

import networkx as nx
import numpy as np
from performance import table
from scipy.spatial.distance import cdist, pdist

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


def random_tree(rng, n):
    return nx.from_prufer_sequence(rng.integers(n, size=n - 2).tolist())


SMALLEST, GRAPH = {"sample_size": "smallest"}, {"metric": "shortest_path"}
# A column's title, the rows of each data set, and further arguments.
DESIGNS = [
    ("300 and 300", (300, 300), {}),
    ("20 and 20", (20, 20), {}),
    ("100 and 300", (100, 300), {}),
    ("the same, `smallest`", (100, 300), SMALLEST),
    ("`sample_size=60`", (300, 300), {"sample_size": 60}),
    ("four of 100", (100,) * 4, {}),
]
SOURCES = {
    "Gaussian, m = 12": (gaussian, {}),
    "lognormal, m = 5": (lognormal, {}),
    "Cauchy, m = 2": (cauchy, {}),
    "20 uneven clusters": (clustered, {}),
    "lognormal, `precomputed`": (lognormal_distances, {"metric": "precomputed"}),
    "lognormal, `seuclidean`": (lognormal, {"metric": "seuclidean"}),
    "graph of nearest neighbours": (neighbour_graph, GRAPH),
    "Erdős-Rényi graph": (random_graph, GRAPH),
    "random tree": (random_tree, GRAPH),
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
    for _ in range(trials):
        sets = [source(rng, n) for n in sizes]
        if width:
            sets[-1] = width * sets[-1]
        yield magscale.compare(sets, threads=1, **arguments).winner


def false_winners(rng, trials):
    rows = []
    for name, (source, metric) in SOURCES.items():
        found = (winners(rng, trials, source, sizes, metric | more) for _, sizes, more in DESIGNS)
        rows.append([name, *(f"{1 - list(each).count(None) / trials:.1%}" for each in found)])
    return table(["source", *(title for title, *_ in DESIGNS)], rows)


def power(rng, trials):
    rows = []
    for name, (source, sizes, arguments) in WIDER.items():
        found = list(winners(rng, trials, source, sizes, arguments, width=1.15))
        rows.append([name, f"{found.count(str(len(sizes) - 1)) / trials:.1%}"])
    return table(["a Gaussian 15% wider, as", "is named"], rows)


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


def hidden_leads(rng, trials):
    """Each winner is held against dense solves on a far wider and finer grid."""
    leads = []
    for _ in range(trials):
        dimension = rng.choice([2, 5, 16, 64])
        sets = [varied_set(rng, dimension) for _ in range(2)]
        if winner := magscale.compare(sets, threads=1).winner:
            curves = list(map(partial(dense_magnitudes, scales=np.geomspace(1e-3, 1e7, 150)), sets))
            leads.append((curves[1 - int(winner)] / curves[int(winner)]).max())
    return (
        f"Of {trials} varied pairs, {len(leads)} have a winner. The greatest opposite lead that one "
        f"of those verdicts passes over is a factor of {max(leads, default=1):.2f}."
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (false_winners, power, hidden_leads)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=8128)
    given = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # of the sizes that differ on purpose
    for name in [given.only] if given.only else parts:
        print(parts[name](np.random.default_rng(given.seed), given.trials), flush=True)

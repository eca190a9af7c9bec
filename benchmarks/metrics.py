"""Times the metrics beyond plain coordinates: `python benchmarks/metrics.py [PART ...]`.

The parts are bits, places, sparse and stored. Times are given in U, or beside SciPy in the same
run. Each piece of work runs in a new process, so that its peak memory is its own.
"""

import sys
import time

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist
from searches import in_new_process, unit_seconds

import magscale
from magscale.machine import peak_memory, processor


def fingerprints(n, ones=50, width=2048):
    """Series of 20 molecules, each of which keeps about 70% of its scaffold's bits."""
    rng = np.random.default_rng(0)
    common = 1 / (8 + np.arange(width))
    chance = np.minimum(ones * common / common.sum(), 0.9)
    rows = np.empty((n, width), dtype=bool)
    for first in range(0, n, 20):
        scaffold, shape = rng.random(width) < chance, rows[first : first + 20].shape
        kept = rng.random(shape) < 0.7
        rows[first : first + 20] = np.where(kept, scaffold, rng.random(shape) < chance)
    return rows


def random_bits(n):
    return np.random.default_rng(0).integers(2, size=(n, 2048), dtype=np.uint8)


def places(n):
    """Spread evenly over the globe."""
    rng = np.random.default_rng(0)
    latitudes = np.degrees(np.arcsin(rng.uniform(-1, 1, n)))
    return np.column_stack([latitudes, rng.uniform(-180, 180, n)])


def unit_vectors(n):
    latitudes, longitudes = np.radians(places(n)).T
    radii = np.cos(latitudes)
    return np.column_stack(
        [radii * np.cos(longitudes), radii * np.sin(longitudes), np.sin(latitudes)]
    )


def documents(n, words=150, vocabulary=50_000):
    """Tf-idf vectors of words that are drawn by Zipf's law."""
    rng = np.random.default_rng(0)
    chance = 1 / (2 + np.arange(vocabulary))
    drawn = rng.choice(vocabulary, n * words, p=chance / chance.sum())
    counts = sparse.csr_array(
        (np.ones(n * words), (np.repeat(np.arange(n), words), drawn)), (n, vocabulary)
    )
    counts.data *= np.log((1 + n) / (1 + np.bincount(counts.indices)))[counts.indices] + 1
    return counts


def dense_rows(n):
    return np.random.default_rng(0).random((n, 384))


def weighting(X, **options):
    return magscale.weighting(X, 5.0, **options)


def _run(work, make, n, options):
    X = make(n)
    started = time.perf_counter()
    work(X, **options)
    return time.perf_counter() - started, peak_memory() / 1e6


def measure(work, make, n, **options):
    """The seconds and the peak megabytes."""
    return in_new_process(_run, work, make, n, options)


IN_U = {
    "bits": [
        (weighting, fingerprints, 4000, {"metric": "jaccard"}),
        (magscale.cutoff, fingerprints, 20_000, {"metric": "jaccard"}),
        (magscale.cutoff, fingerprints, 20_000, {"metric": "jaccard", "memory": 0}),
        (magscale.cutoff, fingerprints, 20_000, {"metric": "hamming"}),
        (magscale.cutoff, random_bits, 20_000, {"metric": "jaccard"}),
    ],
    "places": [
        (magscale.cutoff, places, 200_000, {"metric": "great_circle"}),
        (magscale.cutoff, unit_vectors, 200_000, {"metric": "euclidean"}),
    ],
    "sparse": [
        (magscale.cutoff, documents, 20_000, {"metric": "chord"}),
        (magscale.cutoff, documents, 20_000, {"metric": "cityblock"}),
    ],
}


def main(parts):
    print(processor())
    if timed := [case for part in parts for case in IN_U.get(part, [])]:
        u = unit_seconds(0)
        print(f"U = {u:.1f} s\n\n| work | data | rows | options | seconds | U | peak MB |")
        for work, make, n, options in timed:
            seconds, peak = measure(work, make, n, **options)
            case = f"{work.__name__} | {make.__name__} | {n:,} | {options}"
            print(f"| {case} | {seconds:.2f} | {seconds / u:.2f} | {peak:.0f} |", flush=True)
    if "stored" in parts:
        print("\n| metric | seconds for the space | pdist's | ratio |")
        for metric in "cosine", "correlation", "sqeuclidean", "braycurtis":
            own = measure(magscale.Space, dense_rows, 4000, metric=metric)[0]
            peer = measure(pdist, dense_rows, 4000, metric=metric)[0]
            print(f"| {metric} | {own:.2f} | {peer:.2f} | {peer / own:.1f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or [*IN_U, "stored"])

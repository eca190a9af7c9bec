"""Point clouds that are harder, or more like users' data, than Gaussians."""

from collections.abc import Callable

import numpy as np

from magscale.arrays import Floats
from magscale_paper.families import gaussian


def clusters(n: int, dimension: int, seed: int) -> Floats:
    """Fifty clusters, each a hundredth as wide as their spacing."""
    rng = np.random.default_rng(seed)
    centres = rng.standard_normal((50, dimension))
    return centres[rng.integers(50, size=n)] + 0.01 * rng.standard_normal((n, dimension))


def surface(n: int, dimension: int, seed: int) -> Floats:
    """A square bent through every axis by random waves."""
    rng = np.random.default_rng(seed)
    angles = rng.random((n, 2)) @ rng.normal(scale=4, size=(2, dimension))
    return np.cos(angles + rng.uniform(0, 2 * np.pi, dimension))


def lattice(n: int, dimension: int, seed: int) -> Floats:
    """The first `n` points of a cubic lattice, in a random order."""
    side = int(np.ceil(n ** (1 / dimension)))
    points = np.stack(np.unravel_index(np.arange(n), (side,) * dimension), axis=1)
    return np.random.default_rng(seed).permutation(points).astype(float)


def heavy_tails(n: int, dimension: int, seed: int) -> Floats:
    """Independent Cauchy coordinates."""
    return np.random.default_rng(seed).standard_cauchy((n, dimension))


def sphere(n: int, dimension: int, seed: int) -> Floats:
    """Gaussian rows scaled to unit length. In many dimensions the cutoff is 0."""
    return unit_length(gaussian(n, dimension, "isotropic", seed))


def uniform(n: int, dimension: int, seed: int) -> Floats:
    return np.random.default_rng(seed).random((n, dimension))


def tight_clusters(n: int, dimension: int, seed: int) -> Floats:
    """A hundred clusters, from a hundredth to a millionth as wide as the whole."""
    rng = np.random.default_rng(seed)
    centres, widths = rng.random((100, dimension)), np.geomspace(1e-2, 1e-6, 100)[:, None]
    labels = rng.integers(100, size=n)
    return centres[labels] + widths[labels] * rng.standard_normal((n, dimension))


def curve(n: int, dimension: int, seed: int) -> Floats:
    """Three turns of a spiral, which rises if there is a third axis."""
    share = np.random.default_rng(seed).random(n)
    turning = (0.2 + share) * np.exp(6j * np.pi * share)
    return np.column_stack([turning.real, turning.imag, share])[:, :dimension]


def near_copies(n: int, dimension: int, seed: int) -> Floats:
    """Uniform points, of which a tenth lie within 1e-9 of another."""
    points, copies = uniform(n, dimension, seed), n // 10
    points[:copies] = points[-copies:] + 1e-9 * uniform(copies, dimension, seed + 1)
    return points


def far_outliers(n: int, dimension: int, seed: int) -> Floats:
    """Uniform points, and ten that lie about a million widths away."""
    points = uniform(n, dimension, seed)
    points[:10] = 1e6 * unit_length(points[:10] - 0.5)
    return points


def places(shape: str, n: int, seed: int = 0) -> Floats:
    """Latitudes and longitudes in degrees. The far field's tests use these too."""
    rng = np.random.default_rng(seed)
    sides = rng.choice([-1, 1], n)
    if shape == "town":
        return np.array([48.1, 11.6]) + 0.05 * rng.standard_normal((n, 2))
    if shape == "antipodes":
        return np.column_stack([40 * sides, 10 + 90 * sides]) + rng.standard_normal((n, 2))
    if shape == "exact antipodes":
        half = np.array([40, 10]) + rng.standard_normal((n // 2, 2))
        return np.concatenate([half, half * [-1, 1] + [0, 180]])
    heights = {"uniform": (drawn := rng.random(n)), "poles": 1 - 1e-3 * drawn}[shape]
    return np.column_stack([sides * np.degrees(np.arcsin(heights)), rng.uniform(-180, 180, n)])


def unit_length(points: Floats) -> Floats:
    return points / np.linalg.norm(points, axis=1, keepdims=True)


SHAPES: dict[str, Callable[[int, int, int], Floats]] = {
    "isotropic": lambda n, dimension, seed: gaussian(n, dimension, "isotropic", seed),
    "decaying": lambda n, dimension, seed: gaussian(n, dimension, "decaying", seed),
    "clusters": clusters,
    "surface": surface,
    "lattice": lattice,
    "heavy tails": heavy_tails,
    "sphere": sphere,
    "uniform": uniform,
    "tight clusters": tight_clusters,
    "curve": curve,
    "near copies": near_copies,
    "far outliers": far_outliers,
}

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
}

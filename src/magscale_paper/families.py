"""The paper's Gaussian point clouds."""

from typing import Literal

import numpy as np

from magscale.arrays import Floats

Covariance = Literal["isotropic", "decaying"]


def gaussian(n: int, dimension: int, covariance: Covariance, seed: int) -> Floats:
    """`n` centred normal points, with variances 1 (isotropic) or 1, 1/2, 1/4, ... (decaying)."""
    points = np.random.default_rng(seed).standard_normal((n, dimension))
    if covariance == "decaying":
        points *= 2.0 ** (-np.arange(dimension) / 2)
    return points


def realisation(points: int, dimension: int, run: int, seed: int) -> Floats:
    """A sample of N(0, I), independent of those of any other size, dimension, run or seed."""
    (own_seed,) = np.random.SeedSequence([seed, points, dimension, run]).generate_state(1)
    return gaussian(points, dimension, "isotropic", int(own_seed))

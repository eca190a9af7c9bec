"""Seeded samples for the studies."""

import numpy as np

from magscale.arrays import Floats
from magscale_paper.families import gaussian


def realisation(points: int, dimension: int, run: int, seed: int) -> Floats:
    """A sample of N(0, I), independent of those of any other size, dimension, run or seed."""
    (own_seed,) = np.random.SeedSequence([seed, points, dimension, run]).generate_state(1)
    return gaussian(points, dimension, "isotropic", int(own_seed))

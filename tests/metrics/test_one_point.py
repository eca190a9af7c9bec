"""One distinct point has the magnitude 1, under every metric and whatever is asked."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import magscale

ROWS = np.tile([1.0, 0.0], (3, 1))
LINEAR = ["euclidean", "cityblock", "chord", "jaccard", "hamming"]
MATRICES = {
    "precomputed": np.zeros((3, 3)),
    "similarity": np.ones((3, 3)),
    **dict.fromkeys(["shortest_path", "resistance", "diffusion"], np.zeros((1, 1))),
}
CASES = [
    *((metric, ROWS) for metric in [*LINEAR, "great_circle", "cosine", "chebyshev", "dice"]),
    *((metric, csr_array(ROWS)) for metric in LINEAR),
    *MATRICES.items(),
]


@pytest.mark.parametrize("solver", ["auto", "iterative", "dense"])
@pytest.mark.parametrize(("metric", "X"), CASES)
def test_one_point(metric, X, solver):
    options = {"metric": metric, "solver": solver}
    ones = [
        *(magscale.weighting(X, scale, **options).magnitude for scale in (0, 1)),
        magscale.cutoff(X, **options).magnitude,
        *magscale.magnitude_function(X, [0, 1, 2], weights=True, **options).weights.sum(axis=1),
        *magscale.compare([X, X], [1], **options).magnitudes.ravel(),
        magscale.diversity(X, None, 1, 2, **options),
        magscale.spread(X, 1, **options),
        magscale.max_diversity(X, 1, **options).distribution.sum(),
        magscale.select(X, 1, **options).magnitude,
    ]
    zeros = [
        magscale.cutoff(X, **options).scale,
        magscale.convergence_scale(X, **options),
        magscale.magnitude_difference(X, X, **options),
    ]
    if metric not in MATRICES:
        zeros += [*magscale.novelty(X, X, 1, **options)]
        zeros += [magscale.magnitude_distance(X, X, 1, **options)]
    np.testing.assert_allclose(ones, 1, rtol=1e-14)
    np.testing.assert_allclose(zeros, 0, atol=1e-14)

"""Factorisations in panels, and the sizes at which OpenBLAS's own would crash."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

import magscale
from magscale import cholesky
from magscale_paper import scipy_search


@pytest.fixture
def small_panels(monkeypatch):
    """No Cholesky factorisation may have more than 16 rows."""
    real = lapack.dpotrf

    def limited(matrix, **options):
        assert len(matrix) <= 16
        return real(matrix, **options)

    monkeypatch.setattr(cholesky, "LARGEST_WHOLE", 16)
    monkeypatch.setattr(cholesky, "PANEL", 16)
    monkeypatch.setattr(lapack, "dpotrf", limited)


@pytest.mark.usefixtures("small_panels")
@pytest.mark.parametrize("n", [16, 17, 48, 75])
def test_panels_give_the_factor_and_leave_the_other_triangle(n):
    rows = np.random.default_rng(n).standard_normal((n, n + 5))
    matrix = rows @ rows.T
    work = np.asfortranarray(np.tril(matrix) + np.triu(np.full((n, n), 7.0), 1))
    assert cholesky.cholesky_in_place(work)
    np.testing.assert_allclose(np.tril(work), np.linalg.cholesky(matrix), atol=1e-12)
    assert np.all(work[np.triu_indices(n, 1)] == 7)
    matrix[-1, -1] = 0
    assert not cholesky.cholesky_in_place(np.asfortranarray(matrix))


@pytest.mark.usefixtures("small_panels")
def test_every_dense_path_works_in_panels():
    points = np.random.default_rng(0).standard_normal((50, 3))
    distances = cdist(points, points)
    expected = np.linalg.solve(np.exp(-distances), np.ones(50))
    np.testing.assert_allclose(magscale.weighting(points, 1.0).weights, expected, atol=1e-11)
    assert magscale.max_diversity(distances, 1.0, metric="precomputed").gap <= 1e-10
    ours = magscale.cutoff(distances, metric="precomputed").scale
    assert scipy_search.cutoff(points).scale == pytest.approx(ours, rel=1e-6)


@pytest.mark.slow
def test_a_size_that_crashes_openblas_on_avx512():
    code = """
import numpy as np, magscale
points = np.random.default_rng(0).standard_normal((17_000, 10))
result = magscale.weighting(points, 1.0, solver="dense", threads=2)
print(abs(1 - np.exp(-np.linalg.norm(points - points[-1], axis=1)) @ result.weights))
"""
    assert float(subprocess.check_output([sys.executable, "-c", code])) <= 1e-10

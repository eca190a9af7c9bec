"""Block conjugate gradients on small dense matrices."""

import numpy as np
import pytest

from magscale.solvers.iterative.block_cg import BlockCG, NotDefiniteError


def with_eigenvalues(values, seed=0):
    basis = np.linalg.qr(np.random.default_rng(seed).standard_normal((len(values),) * 2)).Q
    return basis * values @ basis.T


def run(cg, matrix, steps, derivative=None):
    for _ in range(steps):
        directions = cg.conjugate(cg.residual.copy())
        changes = None if derivative is None else directions @ derivative
        cg.advance(directions, directions @ matrix, changes)


def test_takes_one_step_for_each_distinct_eigenvalue():
    matrix = with_eigenvalues(np.repeat([1.0, 3.0, 10.0, 50.0], 10))
    cg = BlockCG(np.ones((1, 40)))
    run(cg, matrix, 3)
    assert np.abs(cg.residual).max() > 1e-3
    run(cg, matrix, 1)
    np.testing.assert_allclose(cg.solution[0], np.linalg.solve(matrix, np.ones(40)), atol=1e-12)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_right_sides_share_their_directions(count):
    matrix = with_eigenvalues(np.geomspace(1, 30, 30))
    right_sides = np.random.default_rng(count).standard_normal((count, 30))
    cg = BlockCG(right_sides)
    run(cg, matrix, 30 // count)  # by now they span the whole space
    np.testing.assert_allclose(cg.solution @ matrix, right_sides, atol=1e-8)
    np.testing.assert_allclose(cg.residual, right_sides - cg.solution @ matrix, atol=1e-12)


@pytest.mark.parametrize("count", [1, 2])
def test_solves_for_the_derivative_too(count):
    matrix = with_eigenvalues(np.linspace(1, 4, 200))
    derivative = with_eigenvalues(np.linspace(-1, 1, 200), seed=1)
    right_sides = np.random.default_rng(2).standard_normal((count, 200))
    cg = BlockCG(right_sides, differentiate=True)
    run(cg, matrix, 25, derivative)
    solution = np.linalg.solve(matrix, right_sides.T)
    expected = np.concatenate([solution.T, np.linalg.solve(matrix, -derivative @ solution).T])
    np.testing.assert_allclose(cg.solution, expected, atol=1e-9)


def test_a_direction_in_line_with_another_is_dropped():
    matrix, direction = with_eigenvalues(np.linspace(1, 4, 20)), np.linspace(1, 2, 20)
    cg, directions = BlockCG(np.ones((1, 20))), np.stack([direction, 3 * direction])
    cg.advance(directions, directions @ matrix)
    best = direction * direction.sum() / (direction @ matrix @ direction)
    np.testing.assert_allclose(cg.solution[0], best)


def test_the_last_step_gains_without_a_product():
    matrix = with_eigenvalues(np.linspace(1, 2, 300))
    cg = BlockCG(np.ones((1, 300)))
    run(cg, matrix, 5)
    before = np.abs(1 - cg.solution @ matrix).max()
    cg.last_step(cg.conjugate(cg.residual.copy()))
    assert np.abs(1 - cg.solution @ matrix).max() < before / 3


def test_negative_curvature_is_reported():
    with pytest.raises(NotDefiniteError):
        run(BlockCG(np.ones((1, 5))), -np.eye(5), 1)

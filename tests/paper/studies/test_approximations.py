"""The approximations that the paper rejects are built as it describes them."""

import numpy as np
import pytest
from marks import needs_usearch
from scipy import linalg
from scipy.spatial.distance import cdist, squareform

from magscale import InputError
from magscale_paper.families import realisation
from magscale_paper.studies import nystrom, scale_zero, sparsification

POINTS = realisation(96, 8, 0, 0)
DISTANCES = cdist(POINTS, POINTS)


def nearest_pattern(neighbours):
    nearest = DISTANCES.argsort().argsort() <= neighbours
    return nearest | nearest.T


@needs_usearch
def test_index_finds_the_true_neighbours_of_a_small_sample():
    np.testing.assert_array_equal(sparsification.neighbour_pattern(POINTS, 5), nearest_pattern(5))


@needs_usearch
def test_sparse_scales_are_where_definiteness_and_positivity_end():
    table = sparsification.measure(points=96, dimension=8, neighbours=5, runs=1)
    run, pattern = table.iloc[0], nearest_pattern(5)

    def sparse(scale):
        return np.exp(-scale * DISTANCES) * pattern

    def weights(matrix):
        return linalg.solve(matrix, np.ones(96))

    assert linalg.eigvalsh(sparse(run.definite_from))[0] == pytest.approx(0, abs=1e-5)
    assert linalg.eigvalsh(sparse(run.cutoff))[0] == pytest.approx(run.least_eigenvalue_at_cutoff)
    assert weights(sparse(run.sparse_cutoff)).min() == pytest.approx(0, abs=1e-8)
    assert all(weights(sparse(run.sparse_cutoff * k)).min() > 0 for k in np.geomspace(1.01, 9, 20))
    matrices = {
        "sparse cutoff": np.exp(-run.sparse_cutoff * DISTANCES),
        "sparse matrix": sparse(run.cutoff),
        "both": sparse(run.sparse_cutoff),
    }
    for name, matrix in matrices.items():
        found = table.weight[table.approximation == name]
        np.testing.assert_allclose(found, weights(matrix), atol=1e-8)


@needs_usearch
def test_keeping_every_neighbour_changes_nothing():
    table = sparsification.measure(points=40, dimension=3, neighbours=39, runs=1)
    np.testing.assert_allclose(table.weight, table.exact_weight, atol=1e-7)
    assert (table.definite_from == 0).all()


def test_nystrom_weights_solve_the_papers_block_matrix():
    z = np.exp(-0.3 * DISTANCES)
    main = z[:10, 10:].T @ linalg.pinv(z[:10, :10]) @ z[:10, 10:]
    main += np.eye(86) - np.diag(np.diag(main))
    block = np.block([[z[:10, :10], z[:10, 10:]], [z[:10, 10:].T, main]])
    np.testing.assert_allclose(block @ nystrom.nystrom_weights(z, np.arange(96) < 10), 1)


def test_greedy_landmarks_have_more_magnitude_than_uniform_ones():
    z, random = np.exp(-0.3 * DISTANCES), np.random.default_rng(0)

    def magnitude(chosen):
        return linalg.inv(z[np.ix_(chosen, chosen)]).sum()

    greedy = nystrom.greedy_landmarks(z, random.permutation(96), 10)
    assert len(set(greedy)) == 10
    assert magnitude(greedy) > max(magnitude(random.permutation(96)[:10]) for _ in range(50))


def test_corrections_match_the_moments_that_they_promise():
    is_landmark = np.arange(100) < 10
    weights = np.random.default_rng(0).normal(-5.0 * is_landmark, 1 + 3 * is_landmark)
    moments = nystrom.match_moments(weights, is_landmark)
    for group in (moments[is_landmark], moments[~is_landmark]):
        assert (group.mean(), group.std()) == pytest.approx((weights.mean(), weights[10:].std()))
    tail = nystrom.match_tail(weights, is_landmark)
    largest = np.sort(tail[10:])[-10:]
    np.testing.assert_array_equal(tail[10:], moments[10:])
    assert (tail[:10].mean(), tail[:10].std()) == pytest.approx((largest.mean(), largest.std()))


def test_scale_zero_solution_inverts_the_distance_matrix():
    table = scale_zero.measure(points=96, dimensions=[8], runs=1)
    found = table.value[(table.quantity == "solution") & (table.model == "Gaussian points")]
    np.testing.assert_allclose(found, np.sort(linalg.solve(DISTANCES, np.ones(96))), atol=1e-9)


def test_sherman_morrison_needs_the_factor_that_the_paper_omits():
    noise = squareform(np.random.default_rng(0).standard_normal(20 * 19 // 2))
    solutions = scale_zero.wigner_solutions(noise, centre=1000)
    direct = solutions["Wigner"]
    np.testing.assert_allclose(solutions["Sherman-Morrison"], direct)
    assert np.abs(solutions["Sherman-Morrison as printed"] / direct - 1).min() > 1
    assert np.abs(solutions["perturbation"] - direct).max() < 0.05 * direct.std()


@pytest.mark.parametrize(
    ("study", "settings", "advice"),
    [
        (sparsification, {"points": 10, "neighbours": 10}, "fewer neighbours"),
        pytest.param(
            sparsification,
            {"points": 8, "dimension": 2000, "neighbours": 3},
            "more points",
            marks=needs_usearch,
        ),
        (nystrom, {"points": 40, "landmarks": 21}, "fewer landmarks"),
    ],
)
def test_impossible_settings_name_the_way_out(study, settings, advice):
    with pytest.raises(InputError, match=advice):
        study.measure(**settings)

"""The studies that report exact answers, against closed forms and dense SciPy."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from scipy.spatial.distance import cdist

from magscale_paper.families import realisation
from magscale_paper.studies import cutoff_law, distances, lattice, spectra, three_points


def dense_weights(points, scale):
    return linalg.solve(np.exp(-scale * cdist(points, points)), np.ones(len(points)))


def test_lattice_weights_are_exact_at_the_easy_bound_and_the_cutoff():
    table = lattice.measure(draws=200)
    bound, cutoff = (rows for _, rows in table.groupby("at", sort=False))
    assert len(bound) < 200
    assert not bound.duplicated(["x", "y"]).any()
    assert bound.scale.iloc[0] == pytest.approx(np.log(len(bound) - 1))
    for rows in (bound, cutoff):
        expected = dense_weights(rows[["x", "y"]].to_numpy(), rows.scale.iloc[0])
        np.testing.assert_allclose(rows.weight, expected, atol=1e-8)
    assert 0 <= cutoff.weight.min() <= 1e-9
    assert cutoff.weight[cutoff.on_edge].mean() > cutoff.weight[~cutoff.on_edge].mean()


def test_three_points_match_the_formulas_as_the_paper_prints_them():
    table = three_points.measure(gap=0.01)
    with mpmath.workdps(40):
        for row in table.itertuples():
            e, gap = mpmath.exp(row.scale), mpmath.mpf(row.gap)
            denominator = e ** (gap + 2) - 2 * e**gap + e**2
            lone = float((e ** (gap + 2) - 2 * e ** (gap + 1) + e**2) / denominator)
            paired = float((e ** (gap + 2) - e ** (gap + 1)) / denominator)
            assert (row.w1, row.w2, row.w3) == pytest.approx((lone, paired, paired), abs=1e-8)
            assert (row.w1_formula, row.w2_formula) == pytest.approx((lone, paired), abs=1e-13)
    assert list(table.loc[0, ["w1", "w2", "w3"]]) == pytest.approx([0.5, 0.25, 0.25], abs=0.01)


def test_distances_follow_chi_and_approach_the_normal_law():
    summary = distances.summarise(distances.measure(pairs=5000, dimensions=[2, 64]))
    assert summary["mean"][0] == pytest.approx(np.sqrt(np.pi), abs=0.04)
    assert (summary.p_value_of_chi > 0.01).all()
    assert summary.gap_to_normal[0] > 0.1 > 0.04 > summary.gap_to_normal[1]


@pytest.mark.parametrize(("n", "m"), [(400, 100), (200, 200), (100, 400)])
def test_gram_limit_matches_a_sampled_wishart_matrix(n, m):
    sample = np.random.default_rng(n).standard_normal((n, m))
    gaps = spectra.gram_limit(n, m) - linalg.eigvalsh(sample @ sample.T / m)
    assert np.abs(gaps).mean() < 0.02


def test_spectra_have_the_right_trace_and_follow_the_limit():
    table = spectra.measure(points=128, dimension=64, runs=1)
    for (_, rows), trace in zip(table.groupby("matrix", sort=False), (128, 0), strict=True):
        assert rows.eigenvalue.sum() == pytest.approx(trace, abs=1e-9)
        bulk = rows.iloc[:-1]
        assert (bulk.eigenvalue - bulk.limit).abs().mean() < 0.25 * bulk.eigenvalue.std()


def test_cutoff_law_rows_are_zeros_of_the_least_weight():
    table = cutoff_law.measure(points=[40, 80], dimensions=[3, 8], runs=2)
    assert table.cutoff.nunique() == 8
    for row in table.itertuples():
        sample = realisation(row.points, row.dimension, row.run, 0)
        assert dense_weights(sample, row.cutoff).min() == pytest.approx(0, abs=1e-8)


def planted_law(constant, m_exponent, n_exponent):
    n, m = np.meshgrid([256, 1024, 4096, 16384], [16, 32, 64, 128, 256])
    grid = pd.DataFrame({"points": n.ravel(), "dimension": m.ravel()})
    return grid.assign(cutoff=constant * grid.dimension**m_exponent * grid.points**n_exponent)


def test_summary_accepts_the_papers_law_and_rejects_another():
    holds = cutoff_law.summarise(planted_law(1.834, -2 / 3, 1 / 4))
    assert (holds["within_10%_of_law"] == holds.cells).all()
    fails = cutoff_law.summarise(planted_law(5, -0.5, 0.2))
    assert (fails["within_10%_of_law"] == 0).all()
    fitted = fails[["constant", "m_exponent", "n_exponent"]]
    np.testing.assert_allclose(fitted, [[5, -0.5, 0.2]] * len(fails))


def test_standard_errors_match_the_scatter_of_repeated_fits():
    grid, random = cutoff_law.cells(planted_law(2, -0.6, 0.25)), np.random.default_rng(0)
    noisy = (grid["mean"] * random.lognormal(0, 0.05, len(grid)) for _ in range(200))
    fits = pd.DataFrame(cutoff_law.fit(grid.assign(mean=means)) for means in noisy)
    for name in ("constant", "m_exponent", "n_exponent"):
        assert fits[f"{name}_error"].mean() == pytest.approx(fits[name].std(), rel=0.15)


def test_one_size_alone_gives_no_fit():
    grid = cutoff_law.cells(planted_law(2, -0.6, 0.25))
    assert cutoff_law.fit(grid[grid.points == 256]) == {}

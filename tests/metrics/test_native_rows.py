"""Bits, sparse rows and places, which the native product measures itself, against SciPy."""

import pickle
import tracemalloc

import mpmath
import numpy as np
import pandas as pd
import pytest
from metrics import spaces
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform

import magscale
from magscale import _native
from magscale.geometry import build_space
from magscale.geometry.spaces.row_sets import RowSet
from magscale.operators import Backend, Kernel, Precision, ProductCounts, cuda, operator_for

SPARSE_METRICS = ["euclidean", "cityblock", "chord", "jaccard", "hamming"]


def bits(n, width, density=0.3):
    return np.random.default_rng(width).random((n, width)) < density


def documents(n, metric, width=300):
    """Rows with common and rare columns, among which are close pairs."""
    rng = np.random.default_rng(n)
    rows = (rng.random((n, width)) < 0.9 / (1 + np.arange(width) / 4)) * rng.normal(size=(n, width))
    rows[-10:] = rows[:10] * (1 + 1e-3 * rng.normal(size=(10, width)))
    return rows != 0 if metric in ("jaccard", "hamming") else rows


def places(n, spread=1.0):
    rng = np.random.default_rng(n)
    latitudes = np.degrees(np.arcsin(rng.uniform(-1, 1, n)))
    return np.column_stack([latitudes, rng.uniform(-180, 180, n)]) * spread


def vincenty(places):
    latitude, longitude = np.radians(places).T
    sin, cos, turn = np.sin(latitude), np.cos(latitude), longitude[:, None] - longitude
    across = np.hypot(cos * np.sin(turn), np.outer(cos, sin) - np.outer(sin, cos) * np.cos(turn))
    return np.arctan2(across, np.outer(sin, sin) + np.outer(cos, cos) * np.cos(turn))


def reference(data, metric):
    if metric == "great_circle":
        return vincenty(data)
    rows = data.toarray() if sparse.issparse(data) else data
    if metric == "chord":
        return squareform(pdist(rows / np.linalg.norm(rows, axis=1, keepdims=True)))
    return squareform(pdist(rows, metric))


def measured(data, metric):
    space = build_space(data, metric)
    assert isinstance(space, RowSet)
    distances = space.distances_between(None, None, 2) * space.unit
    return distances[np.ix_(space.point_of_row, space.point_of_row)]


def example(kind, n):
    form, metric = kind.split()
    if form == "sparse":
        return sparse.csr_array(documents(n, metric)), metric
    return places(n) if form == "places" else bits(n, 96, 0.15), metric


KINDS = [
    "bits jaccard",
    "bits hamming",
    "places great_circle",
    *(f"sparse {m}" for m in SPARSE_METRICS),
]


@pytest.fixture(params=_native.instruction_sets())
def every_build(request, monkeypatch):
    monkeypatch.setenv("MAGSCALE_SIMD", request.param)


@pytest.mark.usefixtures("every_build")
@pytest.mark.parametrize(("n", "width"), [(200, 1), (200, 166), (50, 2048), (50, 1000), (5, 17000)])
def test_bits_are_counted_exactly(n, width):
    rows = bits(n, width, np.linspace(0, 1, n)[:, None])  # from no ones to all
    assert_array_equal(measured(rows, "jaccard"), reference(rows, "jaccard"))
    assert_allclose(measured(rows, "hamming"), reference(rows, "hamming"), rtol=3e-16)


@pytest.mark.usefixtures("every_build")
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("most", [1023, 1024])
def test_few_ones_are_counted_from_their_lists(most, form):
    rows = bits(60, 2048, 0.02)
    rows[[7, 23, 39]] = np.arange(2048) < np.array([[most], [most - 1], [most - 2]])
    assert_array_equal(measured(form(rows), "jaccard"), reference(rows, "jaccard"))
    assert_array_equal(measured(form(rows), "hamming"), reference(rows, "hamming"))


@pytest.mark.usefixtures("every_build")
@pytest.mark.parametrize("kind", KINDS)
def test_products(kind):
    data, metric = example(kind, 200)
    space = build_space(data, metric)
    rows = np.unique(space.point_of_row, return_index=True)[1]
    distances = reference(data, metric)[np.ix_(rows, rows)] / space.unit
    scale, vector = 2 / np.median(distances), np.random.default_rng(0).normal(size=(1, space.n))
    expected, some = vector @ np.exp(-scale * distances), np.arange(3, space.n, 5)
    for precision, error in (Precision.FLOAT64, 1e-12), (Precision.FLOAT32, 1e-4):
        plan = operator_for(space, Backend(2), ProductCounts()).plan(
            Kernel.SIMILARITY, scale, precision=precision
        )
        product = plan.matmat(vector)
        assert_allclose(product.values, expected, atol=error)
        assert 0 < product.closest <= 1.001 * distances[distances > 1e-12].min()
        assert_allclose(
            plan.matmat(vector, space.as_targets(some)).values, expected[:, some], atol=error
        )


@pytest.mark.parametrize(
    "kind", [KINDS[0], *(pytest.param(kind, marks=pytest.mark.slow) for kind in KINDS[1:])]
)
def test_cutoff_agrees_with_the_stored_matrix(kind):
    data, metric = example(kind, 430)
    distances = reference(data, metric)
    result = magscale.cutoff(data, metric=metric, solver="iterative", memory=0)
    assert result.stats.solver == "iterative"
    assert spaces.residual(distances, result) <= 1e-10
    below = np.linalg.lstsq(np.exp(-result.scale * (1 - 1e-6) * distances), np.ones(430))[0]
    assert below.min() < 0 == result.weights.min()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["bits jaccard", "places great_circle", "sparse cityblock"])
def test_small_scales_and_the_maximum(kind):
    data, metric = example(kind, 420)
    distances, options = reference(data, metric), {"metric": metric, "solver": "iterative"}
    scales = np.array([1e-3, 0.1, 1]) / distances.mean()
    expected = [np.linalg.solve(np.exp(-t * distances), np.ones(420)).sum() for t in scales]
    assert_allclose(
        magscale.magnitude_function(data, scales, **options).magnitudes, expected, rtol=1e-9
    )
    shares = magscale.max_diversity(data, scales[2], **options).distribution
    near = np.exp(-scales[2] * distances) @ shares
    assert near.min() >= (1 - 1e-9) * (shares @ near)


@pytest.mark.parametrize(
    "kind", ["bits jaccard", "bits hamming", "places great_circle", "sparse euclidean"]
)
def test_merge(kind):
    data, metric = example(kind, 60)
    distances = reference(data, metric)
    merge = np.sort(squareform(distances, checks=False))[12] * (1 + 1e-7)
    parts = sparse.csgraph.connected_components(distances <= merge)[0]
    assert magscale.weighting(data, 1, metric=metric, merge=merge).stats.distinct == parts < 60


@pytest.mark.parametrize("kind", ["bits jaccard", "places great_circle", "sparse chord"])
def test_one_and_two_rows(kind):
    data, metric = example(kind, 20)
    assert magscale.cutoff(data[[3, 3]], metric=metric).weights.tolist() == [0.5, 0.5]
    assert magscale.cutoff(data[:2], metric=metric).scale == 0
    two = magscale.weighting(data[:2], 2, metric=metric).magnitude
    assert two == pytest.approx(1 + np.tanh(reference(data, metric)[0, 1]))


def test_a_row_of_zeros_is_a_point_at_distance_1_from_all_others():
    rows = [[0, 0, 0], [1, 1, 0], [0, 0, 0]]
    for form in rows, sparse.csr_array(rows):
        result = magscale.weighting(form, 1, metric="tanimoto")
        assert_allclose(result.weights, np.array([0.5, 1, 0.5]) / (1 + np.exp(-1)))


def test_forms_of_bits_agree():
    class Fingerprint:  # as RDKit's
        def __init__(self, row):
            self.text = "".join("01"[int(bit)] for bit in row)

        def ToBitString(self):
            return self.text

    rows = bits(30, 70)
    expected = magscale.weighting(rows, 2, metric="jaccard").weights
    objects = [Fingerprint(row) for row in rows]
    forms = [rows.astype(np.float32), np.asfortranarray(rows), pd.DataFrame(rows * 1), objects]
    for form in *forms, pd.Series(objects), pd.Series(list(rows)), rows.tolist():
        assert_array_equal(magscale.weighting(form, 2, metric="tanimoto").weights, expected)


def test_hamming_on_other_values_counts_the_columns_that_differ():
    rows = np.random.default_rng(0).integers(4, size=(30, 20))
    result = magscale.weighting(rows, 3, metric="hamming")
    assert spaces.residual(reference(rows, "hamming"), result) <= 1e-12


@pytest.mark.slow
def test_a_hypercube_has_the_cutoff_0():
    corners = (np.arange(512)[:, None] >> np.arange(9)) & 1
    result = magscale.cutoff(corners, metric="hamming", solver="iterative")
    assert result.scale == 0
    assert_allclose(result.weights, 1 / 512)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_close_sparse_rows_keep_their_digits(unit, metric):
    rows = documents(60, metric)
    rows[20:30] = rows[:10] * (1 + np.geomspace(1e-12, 1e-1, 10))[:, None]
    rows[30] = 0
    unit = 2.0 ** np.round(np.log2(unit))
    assert_allclose(
        measured(sparse.coo_matrix(rows * unit), metric) / unit, reference(rows, metric), rtol=1e-13
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_sparse_copies(dtype):
    rows = sparse.csr_array(documents(40, "chord").astype(dtype))
    multiples, rounded = (
        sparse.vstack([rows, other])
        for other in (rows * dtype(0.3), rows * dtype(1 / 7) * dtype(7))
    )
    for metric in "chord", "cosine":
        assert magscale.weighting(multiples, 1, metric=metric).stats.distinct == 40
    assert magscale.weighting(rounded, 1).stats.distinct == 40
    assert build_space(rounded, "euclidean", merge=0).n > 40


@pytest.mark.parametrize("metric", ["cosine", "hamming", "chebyshev"])
def test_sparse_rows_under_a_stored_metric(metric):
    rows = documents(60, "cosine")
    result = magscale.weighting(sparse.csc_array(rows), 5, metric=metric)
    assert spaces.residual(reference(rows, metric), result) <= 1e-10


def test_sparse_rows_are_read_as_scipy_means_them_and_left_unchanged():
    # Out of order, with a stored zero and an entry in two parts.
    rows = sparse.csr_array(([1.0, 2, 0, 1, 1], [2, 0, 1, 0, 0], [0, 3, 5]), shape=(2, 3))
    assert magscale.weighting(rows, 2).magnitude == pytest.approx(1 + np.tanh(1))
    assert (rows.indices.tolist(), rows.data.tolist()) == ([2, 0, 1, 0, 0], [1, 2, 0, 1, 1])
    assert magscale.cutoff(sparse.csr_array((3, 5))).stats.distinct == 1


def test_sparse_rows_are_never_made_dense():
    n, width = 1500, 10**10
    rows = sparse.csr_array((np.ones(n), np.arange(n) * 10**6, np.arange(n + 1)), shape=(n, width))
    tracemalloc.start()
    result = magscale.weighting(rows, 1, metric="cityblock", memory=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.magnitude == pytest.approx(n / (1 + (n - 1) * np.exp(-2)))
    assert result.stats.dimension == width
    assert peak < 4 * n**2


@pytest.mark.parametrize(
    ("rows", "metric", "message"),
    [
        ([[1, 0], [0, 0]], "cosine", "Row 1 of X is all zeros.*'cosine'"),
        ([[1, 0], [0, np.inf]], "euclidean", "infinity in row 1, column 1"),
        ([[1, 0], [0, 1j]], "chord", "real numbers"),
        (sparse.eye_array(10**4, 10**9), "braycurtis", "Making the sparse rows dense.* GB"),
    ],
)
def test_unusable_sparse_rows(rows, metric, message):
    with pytest.raises(magscale.InputError, match=message):
        magscale.cutoff(sparse.csr_array(rows), metric=metric)


@pytest.mark.usefixtures("every_build")
def test_arcs_are_accurate_near_0_and_near_the_antipode():
    start, steps = places(100), np.geomspace(1e-9, 10, 100)[:, None]
    start[:, 0] *= 0.8
    rows = np.vstack([start, start + steps, start * [-1, 1] + [0, 180] + steps])
    distances = measured(rows, "great_circle")
    assert_allclose(distances, vincenty(rows), rtol=0, atol=1e-14)
    with mpmath.workdps(40):
        (a, b), (c, d) = ([mpmath.radians(angle) for angle in rows[row]] for row in (0, 200))
        exact = mpmath.acos(
            mpmath.sin(a) * mpmath.sin(c) + mpmath.cos(a) * mpmath.cos(c) * mpmath.cos(b - d)
        )
    assert distances[0, 200] == pytest.approx(float(exact), abs=1e-15, rel=0)


def test_far_places_are_skipped():
    rows = places(2000)
    space, ones = build_space(rows, "great_circle"), np.ones((1, 2000))
    plan = operator_for(space, Backend(2), ProductCounts()).plan(Kernel.SIMILARITY, 40, atol=1e-6)
    product = plan.matmat(ones)
    vectors = space.rows[space.point_of_row]
    arcs_from_the_first = 2 * np.arcsin(np.minimum(cdist(vectors[:50], vectors) / 2, 1))
    missed = (
        np.exp(-40 * arcs_from_the_first).sum(axis=1) - product.values[0, space.point_of_row[:50]]
    )
    assert 1e-13 < missed.max() <= product.skipped_bound[0] <= 1e-6


def test_poles_and_the_date_line():
    rows = [[90, 0], [90, 77], [10.3, 180], [10.3, -180], [5, 350.1], [5, -9.9]]
    assert magscale.weighting(rows, 1, metric="great_circle").stats.distinct == 3


def test_a_parallel_is_not_flattened_and_the_equator_is_a_circle():
    parallel = np.column_stack([np.full(12, 50.0), np.arange(12) * 30.0])
    assert_allclose(measured(parallel, "great_circle"), vincenty(parallel), atol=1e-15)
    result = magscale.cutoff(parallel * [0, 1], metric="great_circle")
    assert result.scale == 0
    assert_allclose(result.weights, 1 / 12)


@pytest.mark.parametrize("length", [1e-2, 10, 170])
@pytest.mark.parametrize("n", [30, pytest.param(600, marks=pytest.mark.slow)])
def test_places_on_a_meridian_are_a_line(n, length):
    latitudes = np.random.default_rng(0).uniform(-80, length - 80, n)
    result = magscale.cutoff(np.column_stack([latitudes, np.full(n, 33.0)]), metric="great_circle")
    assert result.scale == 0
    assert len(result.stats.trace) < 30


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([[10, 20], [120, 30]], "latitude 120 in row 1, column 0.*before the longitude"),
        ([[1, 2, 3]], "3 columns.*takes two"),
        (pd.DataFrame({"lon": [1, 2], "lat": [3, 4]}), "longitude first"),
        ([[1, np.nan]], "NaN in row 0, column 1"),
    ],
)
def test_unusable_places(data, message):
    with pytest.raises(magscale.InputError, match=message):
        magscale.cutoff(data, metric="great_circle")


def test_columns_named_like_places_get_a_hint(recwarn):
    frame = pd.DataFrame(places(5), columns=["Latitude", "Longitude"])
    for metric in "euclidean", "great_circle":
        magscale.spread(frame, 1, metric=metric)
    assert not recwarn
    with pytest.warns(RuntimeWarning, match="'Latitude' and 'Longitude'.*metric='great_circle'"):
        magscale.spread(frame, 1)


@pytest.mark.parametrize("kind", [*KINDS, "sparse chebyshev"])
def test_new_points(kind):
    data, metric = example(kind, 80)
    Z = np.exp(-3 * reference(data, metric))
    expected = 1 - Z[50:, :50] @ np.linalg.solve(Z[:50, :50], np.ones(50))
    assert_allclose(magscale.novelty(data[:50], data[50:], 3, metric=metric), expected, atol=1e-12)
    first, second, both = (
        magscale.weighting(data[rows], 3, metric=metric).magnitude
        for rows in (slice(50), slice(50, None), slice(None))
    )
    apart = magscale.magnitude_distance(data[:50], data[50:], 3, metric=metric)
    assert apart == pytest.approx(2 * both - first - second)


def test_sparse_rows_have_no_gradient():
    with pytest.raises(magscale.InputError, match="toarray"):
        magscale.magnitude_gradient(sparse.eye_array(3), 1)


@pytest.mark.parametrize("kind", ["bits hamming", "places great_circle", "sparse chord"])
def test_a_space_is_kept_resumed_and_chosen_from(kind, tmp_path):
    data, metric = example(kind, 40)
    space = pickle.loads(pickle.dumps(magscale.Space(data, metric=metric)))
    first = magscale.cutoff(space, checkpoint=tmp_path / "search")
    again = magscale.cutoff(data, metric=metric, checkpoint=tmp_path / "search")
    assert again.scale == pytest.approx(first.scale, rel=1e-9)
    stored = magscale.select(reference(data, metric), 5, 2, metric="precomputed")
    assert magscale.select(space, 5, 2).magnitude == pytest.approx(stored.magnitude)


@pytest.mark.parametrize("kind", ["bits jaccard", "places great_circle", "sparse euclidean"])
def test_with_a_gpu_they_run_on_the_cpu_and_say_so(kind, monkeypatch):
    monkeypatch.setattr(cuda, "open_device", lambda rank=0: _native.emulated_device())
    data, metric = example(kind, 60)
    result = magscale.weighting(data, 9, metric=metric, solver="iterative", device="cuda")
    assert result.stats.device == "cpu"
    assert spaces.residual(reference(data, metric), result) <= 1e-10

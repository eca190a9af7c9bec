"""Edge cases that have answers, and bad input that gets a clear refusal."""

import pickle

import numpy as np
import pandas as pd
import pytest
from core.oracle import SOLVERS
from scipy import sparse

import magscale
from magscale import machine
from magscale.errors import message_of
from magscale.geometry.copies.points import rounding_groups
from magscale.messages import Option

SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])


def spoilt(value):
    points = SQUARE.copy()
    points[2, 1] = value
    return points


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("copies", [1, 3])
def test_one_point(copies, solver):
    points = [[4.0, 2.0]] * copies
    found = magscale.cutoff(points, solver=solver)
    assert found.scale == 0
    for result in (found, magscale.weighting(points, 3.0, solver=solver)):
        assert result.weights.tolist() == [1 / copies] * copies
        assert (result.magnitude, result.residual) == (1, 0)


@pytest.mark.parametrize("solver", SOLVERS)
def test_two_points(solver):
    points = [[0, 0], [3, 4]]
    found = magscale.cutoff(points, solver=solver)
    assert found.scale == 0
    np.testing.assert_allclose(found.weights, 0.5, atol=1e-12)
    weights = magscale.weighting(points, 0.1, solver=solver).weights
    np.testing.assert_allclose(weights, 1 / (1 + np.exp(-0.5)), atol=1e-12)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("size", "scale"), [(1, 1e300), (1e308, 1e308), (1e-300, 1e305)])
def test_extreme_scales_and_sizes(size, scale, solver):
    result = magscale.weighting((2 * SQUARE - 1) * size, scale, solver=solver)
    np.testing.assert_allclose(result.weights, 1, atol=1e-12)


def test_negative_zero_is_zero():
    assert magscale.weighting([[0.0, 1.0], [-0.0, 1.0], [2.0, 2.0]], 1.0).stats.distinct == 2


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        pd.DataFrame,
        lambda x: pd.DataFrame(x).convert_dtypes(),
        lambda x: x.astype(np.uint8),
        lambda x: x.astype(bool),
        lambda x: x.astype(">f4"),
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    ],
)
def test_any_array_like_is_taken(convert):
    weights = magscale.weighting(convert(SQUARE), 1.0, solver="iterative").weights
    np.testing.assert_allclose(weights, 1 / (1 + 2 * np.exp(-1) + np.exp(-np.sqrt(2))))


def test_the_input_is_left_alone():
    points = np.random.default_rng(0).standard_normal((500, 3))
    points.flags.writeable = False
    assert magscale.cutoff(points).scale > 0


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (spoilt(np.nan), "NaN in row 2, column 1"),
        (spoilt(-np.inf), "infinity in row 2, column 1"),
        (np.ma.masked_invalid(spoilt(np.nan)), "masked value in row 2"),
        ([], "empty"),
        (np.zeros((0, 3)), "empty"),
        (np.zeros((3, 0)), "empty"),
        ([1.0, 2.0], r"shape.*reshape\(-1, 1\)"),
        (np.zeros((2, 2, 2)), r"not \(2, 2, 2\)"),
        (3.0, "shape"),
        (None, "not a number"),
        ([[1.0, 2.0], [3.0]], "differ in length"),
        ([["a", "b"]], "real numbers"),
        (SQUARE + 1j, "real numbers"),
        (pd.DataFrame({"x": [1.0, 2.0], "name": ["1", "2"]}), "row 0, column 'name'"),
        (sparse.csr_array((0, 3)), "empty"),
    ],
)
def test_bad_points_are_named(data, message):
    with pytest.raises(magscale.InputError, match=message):
        magscale.cutoff(data)
    with pytest.raises(ValueError, match=message):
        magscale.weighting(data, 1.0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("scale", value) for value in (-1.0, np.nan, np.inf, "1", None, [1.0])),
        *(("tol", value) for value in (0, -1e-3, np.nan, 2, "tight")),
        *(("threads", value) for value in (0, -1, 1.5, 10**9)),
        ("solver", "quick"),
        ("metric", "furlongs"),
        ("progress", "yes"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(magscale.InputError, match=name):
        magscale.weighting(SQUARE, **{"scale": 1.0, name: value})


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_tolerance_beyond_float64_is_an_error(solver):
    points = np.random.default_rng(1).standard_normal((200, 3))
    with pytest.raises(magscale.ConvergenceError, match="larger tol"):
        magscale.weighting(points, 1.0, tol=1e-18, solver=solver)
    with pytest.raises(magscale.ConvergenceError, match="larger tol"):
        magscale.cutoff(points, tol=1e-18, solver=solver)


def test_a_dense_job_beyond_memory_is_refused_with_its_estimate(monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 64e9)
    points = np.random.default_rng(2).standard_normal((200_000, 2))
    with pytest.raises(
        magscale.InputError, match=r"200,000 points needs about [\d,.]+ GB.*iterative"
    ):
        magscale.cutoff(points, solver="dense")


def test_a_refusal_for_memory_names_options_as_parts(monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 0)
    with pytest.raises(magscale.InputError, match="Pass merge=0, take") as caught:
        rounding_groups(np.zeros((10**6, 1)), np.arange(2), None)
    assert Option("merge", 0) in message_of(caught.value).parts
    with pytest.raises(magscale.InputError, match="dense for metric='canberra' needs") as caught:
        magscale.weighting(sparse.eye_array(10**4), 1.0, metric="canberra")
    assert Option("metric", "canberra") in message_of(caught.value).parts


@pytest.mark.parametrize(
    ("membership", "limit_file"),
    [
        ("0::/batch/job", "batch/memory.max"),
        ("0::/", "memory.max"),
        ("4:memory:/batch/job", "memory/batch/job/memory.limit_in_bytes"),
        ("4:memory:/seen/only/by/the/host", "memory/memory.limit_in_bytes"),
    ],
)
def test_cgroup_limits_are_respected(membership, limit_file, tmp_path, monkeypatch):
    (tmp_path / "own").write_text(f"3:cpuset:/\n{membership}\n")
    (tmp_path / limit_file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / limit_file).write_text("100000000\n")
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)
    with pytest.raises(magscale.InputError, match=r"0\.[01] GB is available"):
        magscale.cutoff(np.random.default_rng(3).standard_normal((4000, 2)), solver="dense")


@pytest.mark.parametrize(
    ("data", "metric", "fields"),
    [
        (spoilt(np.nan), "euclidean", ("not finite", 2, 1, (2,))),
        (pd.DataFrame({"x": [1.0], "name": ["a"]}), "euclidean", ("not a number", 0, 1, (0,))),
        ([[1, 1], [0, 0]], "chord", ("undefined distance", 1, None, (1,))),
        ([[0, 1], [2, 0]], "precomputed", ("not a distance", 0, 1, (0, 1))),
        ([1, 2, 3], "euclidean", ("shape", None, None, ())),
    ],
)
def test_errors_carry_their_kind_and_place_even_through_a_pickle(data, metric, fields):
    with pytest.raises(magscale.InputError) as caught:
        magscale.compare({"set": data}, [1.0], metric=metric)
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert (error.kind, error.row, error.column, error.rows) == fields
        assert (error.dataset, str(error)) == ("set", str(caught.value))


def test_a_metric_that_is_no_name_is_quoted_briefly():
    with pytest.raises(magscale.InputError, match=r"not \[0, 1, 2.{32}\. For a distance"):
        magscale.cutoff([[0.0], [1.0]], metric=list(range(1000)))

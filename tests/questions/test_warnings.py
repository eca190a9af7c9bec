"""Each warning points at the caller's line, has a kind, and carries its rows and options."""

import pickle

import numpy as np
import pandas as pd
import pytest
from planted import planted_wine
from scipy.spatial.distance import cdist

import magscale
from magscale.api import call, space
from magscale.errors import message_of
from magscale.machine import parse_size, require_memory
from magscale.messages import Position, compose
from magscale.operators import Backend
from magscale.operators.collective import Leader
from magscale.present.wording import as_flag, as_key

POINTS = np.random.default_rng(0).normal(size=(40, 2))
TWINS = np.vstack([POINTS, POINTS + 1e-7])
PLACES = pd.DataFrame(POINTS, columns=["latitude", "longitude"])
NAMED = pd.DataFrame(POINTS[:3], index=list("abc"))
# The graph K(6, 6), whose Z is indefinite at small scales.
SIDE = np.repeat([0, 1], 6)
BIPARTITE = np.where(SIDE[:, None] == SIDE, 2.0, 1.0) - 2 * np.eye(12)
CENTRES, OFFSETS = np.random.default_rng(9).standard_normal((2, 150, 2))
CLUMP = np.vstack([POINTS, POINTS[7] + 1e-6 * OFFSETS[:9]])
BLURRED = np.vstack([CENTRES, CENTRES + 1e-11 * OFFSETS])
SINGULAR = {"weights": True, "metric": "sqeuclidean"}


def only_warning(function, *arguments, **keywords):
    with pytest.warns(RuntimeWarning) as caught:
        function(*arguments, **keywords)
    assert [warning.filename for warning in caught] == [__file__]
    return message_of(caught[0].message)


@pytest.fixture(params=[False, True], ids=["alone", "with comm"])
def options(request, monkeypatch):
    """A leader with no other ranks puts the frames of a collective call on the stack."""
    if not request.param:
        return {}
    monkeypatch.setattr(Leader, "__init__", lambda self: None)
    monkeypatch.setattr(call, "MpiBackend", lambda leader, threads, *rest: Backend(1, *rest))
    return {"comm": Leader()}


@pytest.mark.parametrize(
    ("kind", "function", "arguments", "keywords"),
    [
        ("near copies", magscale.convergence_scale, [TWINS], {}),
        ("near copies", magscale.magnitude_function, [TWINS], {"steps": 2}),
        ("near copies", magscale.magnitude_difference, [TWINS, POINTS], {"steps": 2}),
        ("near copies", magscale.cutoff, [CLUMP], {}),
        ("near copies", magscale.novelty, [CLUMP, CLUMP], {}),
        ("uncertain cutoff", magscale.cutoff, [BLURRED], {}),
        ("zero cutoff", magscale.novelty, [[[0], [1]], [[2]]], {}),
        ("no limit at zero", magscale.magnitude_function, [POINTS, [0]], SINGULAR),
        ("indefinite", magscale.select, [BIPARTITE, 8, 0.3], {"metric": "precomputed"}),
        ("geographic columns", magscale.spread, [PLACES, 1], {}),
        ("dominant column", magscale.weighting, [planted_wine(), 1], {}),
        ("unequal sizes", magscale.compare, [[POINTS, POINTS[:9]], [1]], {}),
        ("missing counts", magscale.diversity, [NAMED, {"a": 1}, 1, 1], {}),
        ("missing counts", magscale.metacommunity, [NAMED, NAMED[:2] ** 2, 1, 1], {}),
    ],
)
def test_a_warning_points_at_the_caller(kind, function, arguments, keywords, options):
    assert only_warning(function, *arguments, **keywords, **options).kind == kind


def test_a_space_warns_at_the_line_that_makes_it():
    assert only_warning(magscale.Space, PLACES).kind == "geographic columns"


def test_a_warning_passes_through_the_detector_to_the_line_that_fits_it(monkeypatch):
    from magscale import sklearn

    # The detector states its metric, and so would not meet the warnings about columns.
    monkeypatch.setattr(space, "UnstatedMetric", str)
    assert only_warning(sklearn.MagnitudeDetector().fit, planted_wine()).kind == "dominant column"


def test_a_warning_passes_through_a_pipeline_of_scikit_learn():
    from sklearn.pipeline import make_pipeline

    from magscale.sklearn import MagnitudeDetector

    def fit(X):
        make_pipeline(MagnitudeDetector(metric="dice")).fit(X)

    with pytest.warns(RuntimeWarning, match="0 and 1") as caught:
        fit(np.random.default_rng(0).random((40, 3)))
    assert {warning.filename for warning in caught} == {__file__}


def test_the_errors_about_memory_carry_their_options():
    with pytest.raises(magscale.InputError) as caught:
        parse_size("{lots}")
    assert message_of(caught.value).spelled(as_flag).startswith("--memory must be")
    with pytest.raises(magscale.InputError) as caught:
        require_memory(1e30, "Reading {a}", compose("Lower {steps}."))
    text = message_of(caught.value).spelled(as_flag)
    assert text.startswith("Reading {a} needs about")
    assert text.endswith(" Lower --steps.")


def test_a_label_keeps_its_case_at_the_start_of_a_message():
    error = magscale.InputError([Position(0, 1, column_label="'pH'"), " is missing."])
    assert str(error).startswith("Row 0, column 'pH' is missing.")


@pytest.mark.parametrize("name", ["compare", "magnitude_difference"])
def test_a_function_that_a_release_pickled_opens(name):
    function = getattr(magscale, name)
    assert pickle.loads(f"cmagscale.api.comparison\n{name}\n.".encode()) is function
    assert pickle.loads(pickle.dumps(function)) is function


def test_each_front_end_spells_the_way_out():
    message = only_warning(magscale.convergence_scale, TWINS)
    assert "give merge=1e-06. If they are not, merge=0 " in str(message)
    assert "give --merge 1e-06. If they are not, --merge 0 " in message.spelled(as_flag)
    sizes = only_warning(magscale.compare, [POINTS, POINTS[:9]], [1])
    assert "`compare: {sample_size: smallest}`" in sizes.spelled(as_key)


def test_a_subsamples_rows_are_named_as_in_the_whole():
    message = only_warning(magscale.compare, [TWINS], steps=2, sample_size=70, repeats=2)
    assert str(message).startswith("In a subsample: ")
    first, second = message.positions[0].rows
    assert cdist(TWINS, TWINS)[first, second] < 1e-6


@pytest.mark.parametrize("counts", [{"c": 3, "a": 1}, pd.Series({"c": 3, "a": 1})])
def test_a_row_without_a_count_has_0(counts):
    with pytest.warns(RuntimeWarning, match="no counts for 'b'"):
        value = magscale.diversity(NAMED, counts, 1, 2)
    p = np.array([0.25, 0, 0.75])
    assert value == pytest.approx(1 / (p @ np.exp(-cdist(NAMED, NAMED)) @ p))


@pytest.mark.parametrize(
    ("counts", "message"), [({}, "0 in every row"), ({"b": 1, "c": np.nan}, "nan in row 2")]
)
def test_the_other_counts_are_still_checked(counts, message):
    with pytest.warns(RuntimeWarning), pytest.raises(magscale.InputError, match=message):
        magscale.diversity(NAMED, counts, 1, 2)


@pytest.mark.parametrize("counts", [{"x": 1, "y": 2, "z": 3}, pd.Series([1, 2, 3], list("xyz"))])
def test_counts_under_other_labels_are_refused(counts):
    with pytest.raises(magscale.InputError, match=r"'x', 'y', 'z'.* To match by position") as error:
        magscale.diversity(NAMED, counts, 1, 2)
    assert error.value.kind == "labels"

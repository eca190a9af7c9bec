"""Labels are followed, and other libraries' containers are read."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.spatial.distance import cdist

import magscale

FIELD = Path(__file__).with_name("field")
TRAITS = pd.read_csv(FIELD / "traits.csv", index_col=0)
COUNTS = pd.read_csv(FIELD / "counts.csv", index_col=0)["count"]
SIX = np.load(FIELD / "six_points.npy")
DIVERSITY, MAGNITUDE = pytest.approx(2.468475419, abs=1e-9), pytest.approx(1.627969964, abs=1e-9)


class DistanceMatrix:
    """What magscale uses of scikit-bio's."""

    def __init__(self, data, ids):
        self._data, self.ids = data, tuple(ids)

    def redundant_form(self):
        return self._data


class Tensor:
    """Like torch's, it becomes an array only without a gradient and in one of NumPy's types."""

    layout = "torch.strided"

    def __init__(self, values, attached=True, narrow=True):
        self._values, self._attached, self._narrow = values, attached, narrow

    def detach(self):
        return Tensor(self._values, False, self._narrow)

    def double(self):
        return Tensor(self._values, self._attached, False)

    def cpu(self):
        return self

    def is_floating_point(self):
        return True

    def __array__(self, dtype=None, copy=None):
        if self._attached or self._narrow:
            raise RuntimeError("no array")
        return self._values


LABELLED = [TRAITS, magscale.Space(TRAITS), DistanceMatrix(cdist(TRAITS, TRAITS), TRAITS.index)]


@pytest.mark.parametrize("X", LABELLED)
@pytest.mark.parametrize("p", [COUNTS, COUNTS.to_dict(), COUNTS.sort_index().tolist()])
def test_counts_are_matched_by_label(X, p):
    assert magscale.diversity(X, p, 5, 1) == DIVERSITY


def test_row_numbers_are_labels_too():
    numbered = COUNTS.sort_index().reset_index(drop=True).sort_values()
    assert magscale.diversity(TRAITS.reset_index(drop=True), numbered, 5, 1) == DIVERSITY
    assert magscale.diversity(TRAITS.to_numpy(), numbered.to_dict(), 5, 1) == DIVERSITY


def test_position_decides_where_one_side_has_no_labels_or_both_have_the_same():
    ordered, same = COUNTS.sort_index(), list("aabbcc")
    for X, p in [
        (TRAITS.to_numpy(), ordered),
        (TRAITS.reset_index(drop=True), ordered),
        (TRAITS, ordered.reset_index(drop=True)),
        (TRAITS.set_axis(same), ordered.set_axis(same)),
    ]:
        assert magscale.diversity(X, p, 5, 1) == DIVERSITY


@pytest.mark.parametrize(
    ("X", "p", "message"),
    [
        (TRAITS, COUNTS.rename({"C": "c"}), "counts for 'c', but X has no such row"),
        (TRAITS, {**COUNTS, "G": 1}, "counts for 'G', but X has no such row"),
        (TRAITS, pd.concat([COUNTS, COUNTS[:1]]), "repeats the label 'D'"),
        (TRAITS.to_numpy(), COUNTS.to_dict(), "X has no labels"),
    ],
)
def test_labels_that_do_not_match_are_named(X, p, message):
    with pytest.raises(magscale.InputError, match=message) as caught:
        magscale.diversity(X, p, 5, 1)
    assert caught.value.kind == "labels"


@pytest.mark.parametrize("X", LABELLED)
def test_frames_keep_the_labels(X):
    for result in magscale.cutoff(X), magscale.weighting(X, 1), magscale.max_diversity(X, 1):
        assert pickle.loads(pickle.dumps(result)).to_frame().index.tolist() == list("ABCDEF")


def test_the_index_of_a_condensed_vector_is_not_of_rows():
    pairs = pd.Series([3.0, 4.0, 5.0], index=["ab", "ac", "bc"])
    assert magscale.weighting(pairs, 1, metric="precomputed").labels is None


def test_frames_keep_an_index_of_several_levels():
    index = pd.MultiIndex.from_product([["x", "y"], [1, 2, 3]], names=["site", "plot"])
    frame = magscale.weighting(TRAITS.set_axis(index), 1).to_frame()
    pd.testing.assert_index_equal(frame.index, index)


@pytest.mark.parametrize(
    "X",
    [
        pd.Series(list(SIX)),
        pd.DataFrame({"vector": SIX.tolist()}),
        pd.Series(SIX.tolist(), dtype=pd.ArrowDtype(pa.list_(pa.float64()))),
        pa.array(SIX.tolist(), pa.list_(pa.float64(), 3)),
        pa.chunked_array([SIX[:2].tolist(), SIX[2:].tolist()]),
        pa.table({"vector": SIX.tolist()}),
        Tensor(SIX),
        [Tensor(row) for row in SIX],
    ],
)
def test_columns_of_vectors_and_tensors(X):
    assert magscale.weighting(X, 1).magnitude == MAGNITUDE


@pytest.mark.parametrize(
    ("X", "message", "kind"),
    [
        (pd.Series([[1, 2], [3, 4], [5]]), "length 1 in row 2, and the first has 2", "shape"),
        (pa.array([[1, 2], None]), "None in row 1", "not a number"),
        (pa.array([[1.0, 2.0], [3.0, None]]), "NaN in row 1, column 1", "not finite"),
        (pd.DataFrame({"n": [1], "v": [[1, 2]]}), "'v'.*column of vectors alone", "not a number"),
    ],
)
def test_a_bad_column_of_vectors_is_named(X, message, kind):
    with pytest.raises(magscale.InputError, match=message) as caught:
        magscale.weighting(X, 1)
    assert caught.value.kind == kind


def test_a_distance_matrix_is_never_read_as_coordinates():
    matrix = DistanceMatrix(cdist(SIX, SIX), "abcdef")
    assert magscale.weighting(matrix, 1).magnitude == MAGNITUDE
    assert magscale.weighting(matrix, 1, metric="precomputed").magnitude == MAGNITUDE
    with pytest.raises(magscale.InputError, match="holds distances"):
        magscale.weighting(matrix, 1, metric="euclidean")

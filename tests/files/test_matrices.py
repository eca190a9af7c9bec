"""Distance matrices, with and without names."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from files.conftest import shown
from scipy.spatial.distance import squareform

CONDENSED = np.array([1.0, 2, 2.5, 2, 3, 1.5])
MATRIX = squareform(CONDENSED)
NAMINGS = {"text": list("abcd"), "default": [0, 1, 2, 3], "numbers": [11, 25, 7, 40]}


@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("corner", [None, "id"])
@pytest.mark.parametrize("name", ["d.csv", "d.xlsx"])
def test_names_are_no_distances(read, naming, index, header, corner, name):
    names = NAMINGS[naming]
    frame = pd.DataFrame(MATRIX, pd.Index(names, name=corner), names)
    save = frame.to_csv if name == "d.csv" else frame.to_excel
    dataset = read(lambda path: save(path, index=index, header=header), name, precomputed=True)
    assert np.array_equal(dataset.values, MATRIX)
    if index or (header and naming == "text"):
        [label] = dataset.labels.values()
        assert label.to_pylist() == list(map(str, names))


@pytest.mark.parametrize(
    "text",
    [
        "0,1\n1,0\n",
        "0,1\n0,1\n1,0\n",
        '"a" "b"\n"a" 0 1\n"b" 1 0\n',
        '"1" "2"\n"1" 0 1\n"2" 1 0\n',
        '"","1","2"\n"1",0,1\n"2",1,0\n',
        "\ta\tb\na\t0\t1\nb\t1\t0\n",
        ",b,a\na,1,0\nb,0,1\n",
    ],
)
def test_two_points(read, text):
    assert read(text, precomputed=True).values.tolist() == [[0, 1], [1, 0]]


def test_first_row_like_a_default_header_is_kept(read):
    assert read("0,1,2\n1,0,1\n2,1,0\n", precomputed=True).values.shape == (3, 3)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("d.npy", np.save),
        ("d.txt", np.savetxt),
        ("d.mat", lambda path, array: scipy.io.savemat(path, {"D": array})),
        ("d.parquet", lambda path, array: pd.DataFrame(array).to_parquet(path)),
    ],
)
@pytest.mark.parametrize("form", [MATRIX, CONDENSED], ids=["square", "condensed"])
def test_infinity_is_a_distance(read, name, save, form):
    distances = np.where(form == 3, np.inf, form)
    dataset = read(lambda path: save(path, distances), name, precomputed=True)
    assert np.array_equal(dataset.values, distances)
    assert len(dataset.kept) == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1,2\n1,0,3\n", "must be square"),
        ("1\n2\n3\n4\n", "n(n-1)/2"),
        ("1\nnan\n3\n", "line 2, column 1: the distance is missing"),
        (",a,b\na,0,\nb,,0\n", "line 2, column 3 ('b'): the distance is missing"),
        (",a,b,c\na,0,1,\nb,1,0,3\nc,2,3,0\n", "line 2, column 4 ('c'): the distance is missing"),
    ],
)
def test_faults(refusal, text, cause):
    assert cause in refusal(text, precomputed=True)


def test_drop_missing_drops_the_point_without_distances(read):
    matrix = MATRIX.copy()
    matrix[1] = matrix[:, 1] = np.nan
    dataset = read(lambda path: np.savetxt(path, matrix), precomputed=True, drop_missing=True)
    assert dataset.kept.tolist() == [True, False, True, True]
    assert np.array_equal(dataset.values, MATRIX[np.ix_([0, 2, 3], [0, 2, 3])])


def test_matrix_read_as_points_is_announced(read):
    assert "--metric precomputed" in shown(read(lambda path: np.savetxt(path, MATRIX)).warnings[0])

"""Matrix Market's text, as its specification and its users write it."""

import io
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal
from scipy import sparse

import magscale
from magscale import InputError
from magscale.frontend.reading import reading_for
from magscale.io import ReadOptions, read_dataset

FIELD = Path(__file__).parent / "field"
BANNER = "%%MatrixMarket matrix coordinate real general\n"
SYMMETRIC = BANNER.replace("general", "symmetric")
BODY = "2 3 2\n1 3 1500\n2 1 0.25\n"
MATRIX = [[0, 0, 1500], [0.25, 0, 0]]


@pytest.mark.parametrize(
    ("name", "metric", "magnitude"),
    [
        ("one_percent.mtx", "shortest_path", 2.386351472),
        ("fortran_values.mtx", "euclidean", 1.716665571),
    ],
)
def test_field_files(name, metric, magnitude):
    values = read_dataset(FIELD / name, ReadOptions(**reading_for(metric))).values
    assert magscale.weighting(values, 1, metric=metric).magnitude == pytest.approx(magnitude)


@pytest.mark.parametrize(
    "content",
    [
        BANNER[1:] + BODY,
        BANNER.upper() + BODY,
        "\n " + BANNER.lower() + "\n% a\n\n" + BODY.replace("\n", "\n\n"),
        BANNER + " 2\t3  2 \n  1\t3\t+1.5D+03\n% between\n2 1   2.5d-1 % after\n",
        BANNER + "2 3 2\n1 3 1500\n2 1 0,25\n",
        BANNER + "2 3 3\n1 3 1000\n2 1 .25\n1 3 5e2\n",
        (BANNER + BODY).replace("\n", "\r"),
        *(
            f"{BANNER}% é\n{BODY}".replace("\n", "\r\n").encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
    ],
    ids=range(12),
)
def test_spellings(read, content):
    assert read(content).values.toarray().tolist() == MATRIX


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("kind", [float, int])
def test_what_scipy_writes(read, symmetry, form, kind):
    rng = np.random.default_rng(0)
    half = (rng.normal(0, 9, (6, 6)) * (rng.random((6, 6)) < 0.5)).astype(kind)
    matrix = {"general": half[:4], "symmetric": half + half.T}.get(symmetry, half - half.T)
    scipy.io.mmwrite(stream := io.BytesIO(), form(matrix), symmetry=symmetry, precision=17)
    whole = stream.getvalue()
    assert_array_equal(sparse.coo_array(read(whole).values).toarray(), matrix)
    for size in range(15, whole.rindex(b"\n", 0, -1), 23):
        with pytest.raises(InputError):
            read(whole[:size])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BANNER + "2 2 2\n1 1 2.5\n2 2 1,5\n", "line 4: '1,5' is not a number"),
        (BANNER + "2 2 1\n1 1 1,500\n", "line 3: '1,500' is not a number"),
        (BANNER + "2 2 1\n\n1 1 1.5x\n", "line 4: '1.5x' is not a number"),
        (BANNER + "2 2 1\n1 1 1.0-100\n", "line 3: '1.0-100' is not a number"),
        (BANNER + "2 2 1\n1 1 0x10\n", "line 3: '0x10' is not a number"),
        (BANNER + "2 2 1\n1 1 1 5\n", "line 3: this Matrix Market file"),
        (BANNER + "2 2 2\n1 1 1\n2 2\n", "line 4: this Matrix Market file"),
        (BANNER.replace("real", "pattern") + "2 2 1\n1 1 5\n", "asks for two indices on a line"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1\n", "line 4: this Matrix Market file"),
        (BANNER + "2 2 3\n1 1 1\n2 2 1\n", "promises 3 entries, and ends after 2"),
        (BANNER + "2 2 1\n0 1 1\n", "the row is 0"),
        (BANNER + "2 2 1\n1 1.5 1\n", "the column is 1.5"),
        (BANNER + "2 2\n1 1 1\n", "line 2: this Matrix Market file"),
        (BANNER.replace("real", "text") + BODY, "the banner must have the form"),
        (SYMMETRIC + BODY, "must be square"),
        (SYMMETRIC + "2 2 2\n1 2 1\n2 1 1\n", "row 2, column 1: the entry and its mirror image"),
        (SYMMETRIC.replace("sym", "skew-sym") + "2 2 1\n1 1 1\n", "0 on its diagonal"),
        ("%%MatrixMarket matrix array real general\n90000 90000\n1\n", "promises"),
    ],
    ids=range(18),
)
def test_faults(refusal, text, cause):
    assert cause in refusal(text)


def test_the_decimal_mark_can_be_given(read):
    assert read(BANNER + "1 1 1\n1 1 1,500\n", decimal=",").values.toarray() == 1.5


def test_a_matrix_without_entries(read):
    assert read(BANNER + "2 3 0\n").values.toarray().tolist() == [[0] * 3] * 2


def test_a_comment_that_names_the_format_heads_a_table(read):
    assert read("% MatrixMarket was the source\n1.5 2\n3 4\n").values.tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(("metric", "joined"), [("shortest_path", 2), ("resistance", 5)])
def test_repeated_entries_of_a_graph(read, metric, joined):
    for banner in BANNER, SYMMETRIC:
        text = banner + "2 2 5\n1 2 3\n1 2 2\n2 1 2\n2 1 3\n2 1 0\n"
        assert read(text, **reading_for(metric)).values.toarray().tolist() == [
            [0, joined],
            [joined, 0],
        ]


def test_half_a_graph_is_mirrored(read):
    dataset = read(BANNER + "3 3 2\n1 2 3\n2 3 1\n", **reading_for("shortest_path"))
    assert dataset.values.toarray().tolist() == [[0, 3, 0], [3, 0, 1], [0, 1, 0]]


def test_entries_without_a_banner_are_announced(read):
    body = "2 3 3\n1 3 1000\n2 1 .25\n1 3 5e2\n"
    hint = str(read(body).warnings[0]).split("'")[1]
    assert read(f"{hint}\n{body}").values.toarray().tolist() == MATRIX
    for table in body + "1 1 1\n", body.replace("2 1", "3 1"), body.replace("2 1", "1.5 1"):
        assert "matrix" not in [warning.kind for warning in read(table).warnings]

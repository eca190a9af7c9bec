"""Sparse matrices, similarities, graphs and places in files."""

import gzip
import io

import numpy as np
import pytest
import scipy.io
from files.conftest import shown
from numpy.testing import assert_array_equal
from scipy import sparse

from magscale import InputError
from magscale.geometry.spaces.sphere import geographic_columns

ROWS = np.array([[0, 1.5, 0, 2], [0, 0, 0, 0], [3, 0, 0, 4]])
BANNER = "%%MatrixMarket matrix coordinate real general\n"
SIMILARITIES = {"precomputed": True, "holds": "similarities"}
EDGES = {"precomputed": True, "holds": "edges"}


def saved(save, *arguments):
    save(stream := io.BytesIO(), *arguments)
    return stream.getvalue()


FORMS = {
    **{
        form: saved(sparse.save_npz, sparse.csr_array(ROWS).asformat(form))
        for form in ("csr", "csc", "coo", "bsr", "dia")
    },
    "mtx": saved(scipy.io.mmwrite, sparse.coo_array(ROWS)),
    "mtx.gz": gzip.compress(saved(scipy.io.mmwrite, sparse.coo_array(ROWS))),
    "no last line end": BANNER + "% a comment\r\n3 4 4\r\n3 4 4\r\n1 2 1.5\r\n1 4 2\r\n3 1 3 ",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_sparse_file_stays_sparse(read, form):
    dataset = read(FORMS[form])
    assert_array_equal(dataset.values.toarray(), ROWS)
    assert dataset.warnings == ()
    assert dataset.locate(2, 0).text == "row 3, column 1"


def test_matrix_markets_other_layouts(read):
    assert_array_equal(read(saved(scipy.io.mmwrite, ROWS)).values, ROWS)
    path = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"
    assert read(path, **EDGES).values.toarray().tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


def test_a_sparse_matrix_may_be_wider_than_a_table(read):
    assert read(BANNER + "2 3000000000 1\n2 2999999999 1\n").values.shape == (2, 3 * 10**9)


def test_a_graph_in_a_matlab_file_stays_sparse(read):
    content = saved(scipy.io.savemat, {"A": sparse.eye_array(200_000, format="csc")})
    assert read(content, **EDGES).values.nnz == 200_000


def test_columns_of_a_sparse_file_are_chosen_by_position(read):
    dataset = read(FORMS["csr"], id=("1",), abundance="4")
    assert_array_equal(dataset.values.toarray(), ROWS[:, 1:3])
    assert dataset.labels["column_1"].to_pylist() == [0, 0, 3]
    assert dataset.abundance.tolist() == [2, 0, 4]
    assert dataset.locate(0, 0).text == "row 1, column 2"


def test_missing_values_in_a_sparse_file(read, refusal):
    content = BANNER + "3 2 3\n1 1 1\n2 2 nan\n3 2 5\n"
    assert "row 2, column 2: the value is missing" in refusal(content)
    dataset = read(content, drop_missing=True)
    assert dataset.values.toarray().tolist() == [[1, 0], [0, 5]]
    assert dataset.locate(1, None).text == "row 3"


def test_cell_rangers_rows_are_genes(read):
    assert "transpose" in shown(read(BANNER + "%metadata_json: {}\n2 2 1\n1 1 1\n").warnings[0])


def damaged_npz():
    arrays = {
        "data": [1.0],
        "indices": [10**6],
        "indptr": [0, 1],
        "format": b"csc",
        "shape": [2, 1],
    }
    return saved(lambda stream: np.savez(stream, **arrays))


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (BANNER + "2 2 1\n3 1 1\n", {}, "damaged"),
        (BANNER + "2 2 99999999999\n1 1 1\n", {}, "promises 99,999,999,999"),
        (BANNER + "9999999999 2 1\n1 1 1\n", {}, "the limit is"),
        (BANNER + "0 0 0\n", {}, "empty"),
        (BANNER.replace("real", "complex") + "1 1 1\n1 1 1 1\n", {}, "complex"),
        (damaged_npz(), {}, "damaged"),
        (FORMS["csr"], {"precomputed": True}, "--metric shortest_path"),
        (FORMS["csr"], EDGES, "square matrix, and the file has 3 rows and 4 columns"),
        ("1,2,1,1\n2,3,1,1\n", EDGES, "list of edges"),
        ("0.5\n0.2\n0.1\n", SIMILARITIES, "square matrix"),
    ],
    ids=range(10),
)
def test_unusable(refusal, content, options, cause):
    assert cause in refusal(content, **options)


@pytest.mark.slow
def test_a_damaged_matrix_market_file_is_read_or_refused(read):
    rng, whole, refused = np.random.default_rng(0), FORMS["mtx"], 0
    for _ in range(150):
        content = bytearray(whole[: rng.integers(len(whole) - 20, len(whole) + 1)])
        content[rng.integers(15, len(content))] = rng.choice(list(b"\0\n\r -e9.%\xff"))
        try:
            assert read(bytes(content)).values.ndim == 2
        except InputError:
            refused += 1
    assert refused > 75


@pytest.mark.parametrize(
    "text",
    [
        "1,0,0\n0.5,1,0\n0.25,0.5,1\n",
        ",c,a,b\na,0,1,0\nb,0,0.5,1\nc,1,0.25,0.5\n",
        "7,8,9\n1,0,0\n0.5,1,0\n0.25,0.5,1\n",
    ],
)
def test_an_asymmetric_similarity_is_not_mirrored(read, text):
    assert read(text, **SIMILARITIES).values.tolist() == [[1, 0, 0], [0.5, 1, 0], [0.25, 0.5, 1]]


def test_half_a_square_of_similarities_is_mirrored(read):
    dataset = read(",a,b,c\na,1,,\nb,0.5,1,\nc,0,0.25,1\n", **SIMILARITIES)
    assert dataset.values.tolist() == [[1, 0.5, 0], [0.5, 1, 0.25], [0, 0.25, 1]]


def test_similarities_read_as_points_get_a_hint(read):
    assert "--metric similarity" in shown(read("1,0.5,0\n0.5,1,0.2\n0,0.2,1\n").warnings[0])


def test_a_graphs_columns_follow_the_names_of_its_rows(read):
    dataset = read(",c,b,a\na,0,1,0\nb,2,0,1\nc,0,2,0\n", **EDGES)
    assert dataset.values.tolist() == [[0, 1, 0], [1, 0, 2], [0, 2, 0]]


@pytest.mark.parametrize(
    ("header", "geographic"),
    [
        ("lon,lat", True),
        ("Longitude (deg),Latitude (deg)", True),
        ("decimalLongitude,decimalLatitude", True),
        ("pickup_lng,pickup_lat", True),
        ("length,latency", False),
        ("long,flat", False),
    ],
)
def test_the_reader_and_the_library_know_the_same_names(read, header, geographic):
    warnings = read(f"{header}\n170.5,10.5\n-170.5,20.5\n").warnings
    assert any("--metric great_circle" in shown(warning) for warning in warnings) == geographic
    assert geographic_columns(header.split(",")) == ((1, 0) if geographic else None)


def test_places_are_found_by_name(read, refusal):
    text = "city,people,lon,lat\na,,170,10\nb,5,-170,10\nc,7,-171,10\n"
    dataset = read(text, holds="places")
    assert dataset.values.tolist() == [[10, 170], [10, -170], [10, -171]]
    assert (dataset.coordinates, dataset.warnings) == (("lat", "lon"), ())
    assert dataset.locate(1, 0).text == "line 3, column 4 ('lat')"
    assert "--columns" in refusal("lat_a,lon_a,lat_b,lon_b\n1,2,3,4\n", holds="places")

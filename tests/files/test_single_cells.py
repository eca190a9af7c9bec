"""h5ad files, and AnnData objects in the library."""

import csv
import gzip
import json
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csc_matrix, csr_matrix, issparse
from scipy.spatial.distance import cdist

import magscale
from magscale.cli import main
from magscale.pipeline.run.datasets import load_dataset, store_dataset

h5py = pytest.importorskip("h5py")
pytestmark = pytest.mark.filterwarnings("ignore:The '.*' option is deprecated")

RNG = np.random.default_rng(1)
X, PCA = RNG.poisson(1.5, (6, 4)).astype("f4"), RNG.normal(size=(6, 2))
CELLS, KINDS = ["007", "1.10", "c", "d", "é", "f"], ["T", "B", None, "T", "B", "T"]
GENES = ["CD4", "CD8", "LYZ", "MS4A1"]
FORMS = [np.array, csr_matrix, csc_matrix]


@pytest.fixture
def anndata():
    """Its releases for Python 3.11 cannot write the strings of pandas 3."""
    with pd.option_context("future.infer_string", False):
        yield pytest.importorskip("anndata")


@pytest.fixture
def cells(anndata):
    def cells(form=np.array):
        obs = {"kind": pd.Categorical(KINDS), "note": list("uvwxyz"), "batch": np.arange(6)}
        return anndata.AnnData(
            form(X),
            obs=pd.DataFrame(obs, index=CELLS),
            var=pd.DataFrame(index=GENES),
            obsm={"X_pca": PCA, "both": PCA + 1, "frame": pd.DataFrame(PCA, CELLS, ["u", "v"])},
            layers={"counts": form(2 * X), "both": X},
        )

    return cells


def dense(values):
    return values.toarray() if issparse(values) else values


def weights(points):
    return np.linalg.solve(np.exp(-cdist(points, points)), np.ones(len(points)))


def edited(adata, edit):
    def save(path):
        adata.write_h5ad(path)
        with h5py.File(path, "r+") as file:
            edit(file)

    return save


@pytest.mark.parametrize("form", FORMS)
def test_x_comes_with_its_names(read, cells, form, tmp_path, monkeypatch):
    cells(form).write_h5ad(tmp_path / "a.h5ad", compression="gzip")
    monkeypatch.setitem(sys.modules, "anndata", None)
    dataset = read(gzip.compress((tmp_path / "a.h5ad").read_bytes()))
    store_dataset(dataset, {"name": "a"}, tmp_path / "points.npy")
    for each in dataset, load_dataset(tmp_path / "points.npy")[0]:
        assert_array_equal(dense(each.values), X)
        assert issparse(each.values) == (form is not np.array)
        assert list(each.coordinates) == GENES
        labels = {name: label.to_pylist() for name, label in each.labels.items()}
        assert labels == {"index": CELLS, "kind": KINDS, "note": list("uvwxyz")}
        assert "'obsm/X_pca'" in str(each.notes[0])


@pytest.mark.parametrize(
    ("item", "values"),
    [("X", X), ("X_pca", PCA), ("obsm/X_pca", PCA), ("counts", 2 * X), ("frame", PCA)],
)
def test_item_chooses_a_matrix(read, cells, item, values):
    dataset = read(cells(csr_matrix).write_h5ad, item=item)
    assert_array_equal(dense(dataset.values), values)
    assert dataset.labels["index"].to_pylist() == CELLS


def test_a_choice_that_is_not_clear(refusal, cells):
    assert refusal(cells().write_h5ad, item="both").endswith("'obsm/both', 'layers/both'.")
    assert "'obsm/X_pca'" in refusal(cells().write_h5ad, item="X_umap")
    assert "--item" in refusal(edited(cells(), lambda file: file.pop("X")))


@pytest.mark.parametrize("form", FORMS[:2])
def test_options_name_genes_and_labels(read, cells, form):
    dataset = read(cells(form).write_h5ad, columns=("CD*",), exclude=("note",), id=("batch,kind",))
    assert_array_equal(dense(dataset.values), X[:, :2])
    assert dataset.coordinates == ("CD4", "CD8")
    assert list(dataset.labels) == ["index", "kind", "batch"]


@pytest.mark.parametrize("form", FORMS[:2])
def test_a_bad_value_has_a_place(read, refusal, cells, form):
    adata = cells()
    adata.X = form(np.where(np.arange(24).reshape(6, 4) == 6, np.nan, X))
    assert "row 2, column 3 ('LYZ')" in refusal(adata.write_h5ad)
    table = read(adata.write_h5ad, drop_missing=True).result_table({"weight": np.ones(5)})
    assert table["index"].filter(table["dropped"]).to_pylist() == ["1.10"]


def test_only_the_chosen_matrix_is_read(read, refusal, cells):
    def link(file):
        del file["X"]
        file["X"] = h5py.ExternalLink("other.h5ad", "X")

    assert_array_equal(read(edited(cells(), link), item="X_pca").values, PCA)
    assert "is not followed" in refusal(edited(cells(), link))


@pytest.mark.parametrize(
    ("path", "value"), [("X/indices", 99), ("X/indptr", 3), ("obs/kind/codes", 9)]
)
def test_damage_is_refused(refusal, cells, path, value):
    def spoil(file):
        file[path][-1] = value

    assert "damaged" in refusal(edited(cells(csr_matrix), spoil))


def test_nullable_strings(read, cells, anndata):
    adata = cells()
    adata.obs["note"] = pd.array([*"uvwxy", None], "string[python]")
    with anndata.settings.override(allow_write_nullable_strings=True):
        dataset = read(lambda path: adata.write_h5ad(path, convert_strings_to_categoricals=False))
    assert dataset.labels["note"].to_pylist() == [*"uvwxy", None]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("backed", [False, True])
@pytest.mark.parametrize("rows", [None, slice(1, 5), [0, 2, 3, 5]])
def test_the_library_takes_an_anndata(cells, anndata, tmp_path, form, backed, rows):
    adata = cells(form)
    if backed:
        adata.write_h5ad(tmp_path / "a.h5ad")
        adata = anndata.read_h5ad(tmp_path / "a.h5ad", backed="r")
    part, rows = (adata, slice(None)) if rows is None else (adata[rows], rows)
    if not hasattr(part, "X"):  # some releases cannot slice a sparse file with a new SciPy
        with pytest.raises(magscale.InputError, match="Update anndata"):
            magscale.Space(part)
        return
    space = pickle.loads(pickle.dumps(magscale.Space(part)))
    for data, points in (part, X), (space, X), (part.X, X), (part.obsm["X_pca"], PCA):
        assert_allclose(magscale.weighting(data, 1.0).weights, weights(points[rows]), rtol=1e-7)
    for data in part, space:
        assert list(magscale.weighting(data, 1.0).to_frame().index) == list(np.array(CELLS)[rows])
    scores = 1 - np.exp(-cdist(X, X[rows])) @ weights(X[rows])
    assert_allclose(magscale.novelty(part, adata, 1.0), scores, atol=1e-7)


def test_a_slice_of_distances(anndata):
    part = anndata.AnnData(cdist(PCA, PCA))[:4, :4]
    for data in part, part.X:
        result = magscale.weighting(data, 1.0, metric="precomputed")
        assert_allclose(result.weights, weights(PCA[:4]))


@pytest.mark.parametrize("form", FORMS)
def test_counts_are_matched_by_name(cells, form):
    points = pd.DataFrame(PCA, CELLS)
    given = magscale.metacommunity(points, cells(form)[::-1], 1.0, [2])
    shares = X.astype(float) / X.sum(axis=0)
    alpha = 1 / np.diag(shares.T @ np.exp(-cdist(PCA, PCA)) @ shares)
    assert list(given.names) == GENES
    assert_allclose(given.communities["normalized_alpha"], [alpha])


def test_an_anndata_that_does_not_fit(cells, anndata):
    with pytest.raises(magscale.InputError, match="obsm"):
        magscale.weighting(anndata.AnnData(obs=cells().obs), 1.0)
    with pytest.raises(magscale.InputError, match="one order"):
        magscale.novelty(cells(), cells()[:, ::-1], 1.0)


@pytest.mark.slow
def test_the_detector_compares_the_genes(cells):
    detector = pytest.importorskip("magscale.sklearn").MagnitudeDetector
    by_name, by_position = (detector(novelty=True).fit(data) for data in (cells(), X))
    assert_allclose(by_name.score_samples(cells()[:2]), by_position.score_samples(X[:2]))
    with pytest.raises(ValueError, match="same order"):
        by_name.predict(cells()[:, ::-1])


def test_thousands_of_genes_stay_out_of_a_result(anndata, tmp_path):
    genes = pd.DataFrame(index=[f"ENSG{at:011}" for at in range(12_000)])
    anndata.AnnData(csr_matrix(np.tile(X, 3000)), var=genes).write_h5ad(tmp_path / "a.h5ad")
    path = tmp_path / "weights.csv"
    assert main(["weighting", str(tmp_path / "a.h5ad"), "--scale", "1", "-o", str(path)]) == 0
    with path.open() as stream:  # this reader, like a spreadsheet, limits the size of a cell
        provenance = json.loads(next(csv.DictReader(stream))["provenance"])
    assert provenance["summary"]["coordinates"] == ["12,000 sparse columns"]

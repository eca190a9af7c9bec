"""svmlight, alone and beside another file with other indices."""

import gzip
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from magscale.cli import main
from magscale.io.reading.text import lines

datasets = pytest.importorskip("sklearn.datasets")

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((12, 5)).round(5) * (RANDOM.random((12, 5)) < 0.7)


def dump(points, classes=None, **options):
    classes = np.arange(len(points)) % 2 if classes is None else classes
    return lambda path: datasets.dump_svmlight_file(points, classes, str(path), **options)


def weights(points):
    return np.linalg.solve(np.exp(-cdist(points, points)), np.ones(len(points)))


def test_field_file(capsys):
    file = str(Path(__file__).parent / "field/rows.svm")
    assert main(["weighting", file, "--scale", "1", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["magnitude"] == pytest.approx(4.275441632, abs=1e-9)
    assert (report["dimension"], report["labels"], report["warnings"]) == (4, ["class"], [])


@pytest.mark.parametrize("zero_based", [True, False])
@pytest.mark.parametrize("chunk", [800, 2**21])
def test_what_scikit_learn_writes(read, monkeypatch, zero_based, chunk):
    monkeypatch.setattr(lines, "CHUNK_CHARACTERS", chunk)
    dataset = read(dump(X, zero_based=zero_based, query_id=range(12), comment="a: b"))
    np.testing.assert_array_equal(dataset.values.toarray(), X)
    assert dataset.labels["class"].to_pylist() == [0, 1] * 6
    assert dataset.labels["qid"].to_pylist() == list(range(12))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_classes_comments_and_empty_rows(read, encoding):
    text = "# é\r\n1,3 1:1 3:2 # é\r\n\r\n2\r\n 2:.5\r\n"
    dataset = read(gzip.compress(text.encode(encoding)))
    assert dataset.values.toarray().tolist() == [[1, 0, 2], [0, 0, 0], [0, 0.5, 0]]
    assert dataset.labels["class"].to_pylist() == ["1,3", "2", None]
    assert dataset.labels["comment"].to_pylist() == ["é", None, None]


@pytest.mark.parametrize("line", ["1 2:", "1 2", "1 2:x", "1 3:1 2:1", "1 9999999999:1", "1 2:nan"])
def test_a_bad_line_is_named(refusal, line):
    assert "line 4" in refusal(f"# c\n+1 1:1\n-1 2:1\n{line}\n")


def test_a_file_that_is_cut_inside_a_line(read, refusal):
    text = "1 1:0.5 2:1.5\n0 1:2 2:4\n1 1:0.25 12:7.5"
    for end in range(text.rindex("\n") + 2, len(text) + 1):
        assert "line 3: the line has no end" in refusal(text[:end])
    for end in "\n", " # a comment":
        assert read(text + end).values[2, 11] == 7.5


@pytest.mark.parametrize(
    "text", ["1.5 12:30\n2.5 13:45\n", "1.5,1:2\n2.5,1:3\n", "x score\n1.5 3:1\n2.5 0:2\n"]
)
def test_tables_with_colons_are_no_svmlight(read, text):
    assert read(text, columns=("1",)).values.tolist() == [[1.5], [2.5]]


def test_a_wide_table_with_times_is_no_svmlight(read):
    assert read(("1234," * 60 + "12:30\n") * 2).values.shape == (2, 60)


def test_a_precomputed_kernel_is_pointed_out(read):
    text = "".join(f"1 0:{at} 1:1 2:{at} 3:4\n" for at in (1, 2, 3))
    assert "precomputed kernels" in str(read(text).warnings[0])
    assert read(text, exclude=("1",)).values.toarray()[:, 0].tolist() == [1, 1, 1]


def test_without_scikit_learn(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.datasets", None)
    assert "its extra sklearn" in refusal("1 1:2\n")


@pytest.mark.parametrize("empty", [(0, 4), (4, 0), ([0, 4], []), ([], [0, 4])])
def test_two_files_have_the_same_columns(tmp_path, monkeypatch, capsys, empty):
    monkeypatch.chdir(tmp_path)
    known, new = X[:8].copy(), X[8:].copy()
    known[:, empty[0]] = new[:, empty[1]] = 0
    dump(known)("a")
    dump(new)("b")
    assert main(["novelty", "a", "b", "--scale", "1", "-o", "scores.csv"]) == 0
    for name, points in ("a.npy", known), ("b.npy", new):
        np.save(name, points)
    assert main(["novelty", "a.npy", "b.npy", "--scale", "1", "-o", "dense.csv"]) == 0
    np.testing.assert_allclose(*(pd.read_csv(f)["novelty"] for f in ("scores.csv", "dense.csv")))

    capsys.readouterr()
    assert main(["magnitude", "a", "b", "--scale", "1", "--standardize", "--json"]) == 0
    found = [each["magnitudes"][0] for each in json.loads(capsys.readouterr().out)["datasets"]]
    deviations = np.vstack([known, new]).std(axis=0)
    assert found == pytest.approx([weights(each / deviations).sum() for each in (known, new)])


def test_positions_must_mean_the_same_in_both_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a").write_text("1 0:1 1:2 2:3\n1 1:1\n")
    Path("b").write_text("1 1:2 2:3\n")
    line = ["novelty", "a", "b", "--scale", "1", "--exclude", "1", "--json"]
    assert main(line) != 0
    assert "Add the pair 0:0" in capsys.readouterr().err
    Path("b").write_text("1 0:0 1:2 2:3\n")
    assert main(line) == 0
    assert json.loads(capsys.readouterr().out)["max_novelty"] == pytest.approx(0, abs=1e-9)

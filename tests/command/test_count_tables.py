"""`magscale diversity` with several columns of counts, or a table of them."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from magscale.io import FORMAT_VERSION, read_result

POINTS, COUNTS = np.array([[0, 0], [1, 0], [0, 2]]), np.array([[4, 1], [0, 2], [3, 5]])
TRAITS = "species,x,y\nant,0,0\nbee,1,0\ncat,0,2\n"
TOGETHER = "species,x,wood,y,field\nant,0,4,0,1\nbee,1,0,0,2\ncat,0,3,2,5\n"
ASKED = "--scale 0.5 --order 2,0 --json"


def assert_measures(report, names=("wood", "field"), counts=COUNTS):
    Z, shares = np.exp(-0.5 * cdist(POINTS, POINTS)), counts / counts.sum(axis=0)
    pooled = counts.sum(axis=1) / counts.sum()
    alpha = [1 / np.diag(shares.T @ Z @ shares), (shares / (Z @ shares)).sum(axis=0)]
    assert (report["names"], report["orders"]) == (list(names), [2, 0])
    np.testing.assert_allclose(report["communities"]["normalized_alpha"], alpha, rtol=1e-12)
    np.testing.assert_allclose(report["overall"]["gamma"][0], 1 / (pooled @ Z @ pooled))
    np.testing.assert_allclose(report["shares"], counts.sum(axis=0) / counts.sum())


@pytest.fixture
def with_table(run):
    def ask(table, traits=TRAITS, flags=ASKED):
        Path("traits.csv").write_text(traits)
        Path("counts.csv").write_text(table)
        return run(f"diversity traits.csv --counts counts.csv {flags}")

    return ask


@pytest.mark.parametrize("columns", ["wood,field", "*d", "3,5"])
def test_several_columns(run, columns):
    Path("all.csv").write_text(TOGETHER)
    outcome = run(f"diversity all.csv --abundance {columns} {ASKED}")
    assert_measures(outcome.json)
    assert (outcome.json["coordinates"], outcome.err) == (["x", "y"], "")


@pytest.mark.parametrize("name", ["wood,all", "wo*"])
def test_a_name_or_pattern_for_one_column_is_one_distribution(run, name):
    Path("all.csv").write_text(TOGETHER.replace("wood", '"wood,all"'))
    report = run(f"diversity all.csv --exclude field --abundance {name} {ASKED}").json
    assert len(report["diversities"]) == 2
    assert "communities" not in report


@pytest.mark.parametrize(
    ("table", "transposed", "matched_by"),
    [
        ("name,wood,field\ncat,3,5\nant,4,1\nbee,0,2\n", False, "name"),
        ("genus,name,wood,field\nant,cat,3,5\nant,ant,4,1\nant,bee,0,2\n", False, "name"),
        ("site\tbee\tcat\tant\nwood\t0\t3\t4\nfield\t2\t5\t1\n", True, "name"),
        (",wood,field\nbee,0,2\ncat,3,5\nant,4,1\nTotal,7,8\n", False, "name"),
        ("wood,field\n4,1\n0,2\n3,5\n", False, "position"),
    ],
)
def test_a_table_either_way_round(with_table, table, transposed, matched_by):
    report = with_table(table).json
    assert_measures(report)
    assert (report["transposed"], report["matched_by"]) == (transposed, matched_by)


def test_a_pipe_cannot_be_read_twice(run):
    reading, writing = os.pipe()
    os.write(writing, TOGETHER.encode())
    os.close(writing)
    outcome = run(f"diversity /dev/fd/{reading} --abundance wood,field {ASKED}")
    os.close(reading)
    assert outcome.code == 2
    assert "Save it as a file" in outcome.err


def test_names_may_be_numbers(with_table):
    traits = "otu,x,y\n11,0,0\n7,1,0\n300,0,2\n"
    by_row = with_table("otu,wood,field\n7,0,2\n300,3,5\n11,4,1\n", traits, f"--id otu {ASKED}")
    assert_measures(by_row.json)
    assert by_row.err == ""
    assert_measures(with_table("plot,cat,bee,ant\n8,3,0,4\n2,5,2,1\n").json, names="82")


def test_a_matrix_and_an_array(run):
    np.save("distances.npy", cdist(POINTS, POINTS))
    np.save("counts.npy", COUNTS.T)
    line = f"diversity distances.npy --metric precomputed --counts counts.npy {ASKED}"
    assert_measures(run(line).json, names="12")


def test_named_similarities_and_sparse_counts(run, with_table):
    Z = np.exp(-cdist(POINTS, POINTS))
    rows = [",".join([name, *map(str, row)]) for name, row in zip("abc", Z, strict=True)]
    matrix, flags = "\n".join([",a,b,c", *rows, ""]), f"--metric similarity {ASKED}"
    assert_measures(with_table("site,c,a,b\nwood,3,4,0\nfield,5,1,2\n", matrix, flags).json)
    sparse.save_npz("counts.npz", sparse.csr_array(COUNTS.T))
    assert_measures(run(f"diversity traits.csv --counts counts.npz {flags}").json, names="12")


def test_points_without_counts_and_dropped_rows(with_table, run):
    outcome = with_table("name,wood,field\ncat,3,5\nant,4,1\n")
    assert_measures(outcome.json, counts=COUNTS * [[1], [0], [1]])
    assert "no counts for 'bee'" in outcome.err
    Path("all.csv").write_text(TOGETHER.replace("bee", "elk,,9,1,9\nfly,5,,5,9\nbee"))
    assert_measures(run(f"diversity all.csv --abundance wood,field --drop-missing {ASKED}").json)


@pytest.mark.parametrize("name", ["out.parquet", "out.csv", "out.npy"])
def test_the_table_is_printed_and_stored(with_table, name):
    table = "name,wood,=field\ncat,3,5\nant,4,1\nbee,0,2\n"
    report = with_table(table).json
    text = with_table(table, flags=f"--scale 0.5 --order 2,inf -o {name}").out
    assert f"{report['overall']['gamma'][0]:.6g}" in text
    stored, provenance = read_result(name)
    assert stored["community"].to_pylist() == ["", "", "wood", "wood", "=field", "=field"]
    assert stored["order"].to_pylist() == [2, np.inf] * 3
    assert stored["rho"][4].as_py() == report["communities"]["rho"][0][1]
    assert (provenance.kind, provenance.format_version) == ("communities", FORMAT_VERSION)
    assert list(provenance.inputs) == ["traits.csv", "counts.csv"]


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        ("n,wood,field\nant,1,0\nbee,1,0\ncat,1,0\n", "", "community 'field' is empty"),
        ("n,ant,bee,cat\nwood,1,2,1\nfield,1,-1,3\n", "", "-1.0 in line 3, column 3 ('bee')"),
        ("n,wood\nant,1\nelk,2\ncat,1\n", "", "counts for 'elk', but traits.csv has no such row"),
        ("n,ant,elk,cat\nwood,1,2,1\n", "", "counts for 'elk'"),
        ("n,wood\nant,1\nant,2\ncat,1\n", "", "counts.csv repeats the label 'ant'"),
        ("n,wood\nAnt,1\nBee,2\nCat,1\n", "", "no name in counts.csv is a label in traits.csv"),
        ("n,ant,bee,cat\nwood,1,2,1\nwood,1,1,3\n", "", "several communities named 'wood'"),
        ("wood,field\n1,2\n3,4\n", "", "traits.csv has 3 rows"),
        ("n,wood\nant,1\n", "--abundance marsh", "--abundance names 'marsh'"),
        ("n,wood\nant,1\n", "--uniform", "--counts and --uniform"),
        ("n,wood\nant,1\n", "-o counts.csv", "counts.csv"),
    ],
)
def test_faults_are_named(with_table, table, flags, message):
    outcome = with_table(table, flags=f"--scale 1 {flags}")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert Path("counts.csv").read_text() == table


def test_an_empty_name_of_a_table_does_not_make_counts_of_the_coordinates(run):
    Path("traits.csv").write_text(TRAITS)
    outcome = run("diversity traits.csv --counts= --scale 1")
    assert (outcome.code, outcome.out) == (2, "")


def test_a_warning_about_the_counts_is_not_put_down_to_the_points(with_table):
    outcome = with_table("species,wood,field\nant,4,1\nbee,0,2\n")
    assert outcome.err.startswith("warning: counts.csv has no counts for 'cat'")

"""`magscale novelty` and `magscale select`, against dense algebra."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from magscale.io import FORMAT_VERSION, file_sha256, read_result

CROSS = np.array([[0, 0], [3, 0], [0, 3], [-3, 0], [0, -3], [1, 1]])
NEW = np.array([[0.5, 0.25], [40.5, 2.5], [5.5, 1.5]])
NEW_CSV = "n,x,y\np,0.5,0.25\n=q,40.5,2.5\nr,5.5,1.5\n"


def weights(points, scale):
    return np.linalg.solve(np.exp(-scale * cdist(points, points)), np.ones(len(points)))


def scores(scale):
    return 1 - np.exp(-scale * cdist(NEW, CROSS)) @ weights(CROSS, scale)


@pytest.mark.parametrize("suffix", ["parquet", "csv", "npy"])
def test_novelty_has_a_row_for_each_new_row(run, suffix):
    Path("new.csv").write_text(NEW_CSV.replace("r,", "gap,,1\nr,"))
    report = run(f"novelty cross.csv new.csv --drop-missing --json -o out.{suffix}").json
    table, provenance = read_result(f"out.{suffix}")
    assert report["scale"] == pytest.approx(run("cutoff cross.csv --json").json["scale"])
    assert table["n"].to_pylist() == ["p", "=q", "gap", "r"]
    assert table["dropped"].to_pylist() == [False, False, True, False]
    np.testing.assert_allclose(table["novelty"].to_numpy()[[0, 1, 3]], scores(report["scale"]))
    assert [(row["row"], row["labels"]["n"]) for row in report["most_novel"]] == [
        *((1, "=q"), (3, "r"), (0, "p"))
    ]
    assert (report["n"], report["new"]["n"], report["new"]["dropped"]) == (6, 3, 1)
    assert (provenance.kind, provenance.format_version) == ("novelty", FORMAT_VERSION)
    assert provenance.inputs == {name: file_sha256(name) for name in ("cross.csv", "new.csv")}


@pytest.mark.parametrize(
    "text", [NEW_CSV, "y,x\n0.25,0.5\n2.5,40.5\n1.5,5.5\n", "0.5,0.25\n40.5,2.5\n5.5,1.5\n"]
)
def test_columns_are_matched_by_name_or_without_names_by_position(run, text):
    Path("new.csv").write_text(text)
    outcome = run("novelty cross.csv new.csv --scale 0.5 -o out.csv")
    np.testing.assert_allclose(pd.read_csv("out.csv")["novelty"], scores(0.5))
    assert "row (from 0)" in outcome.out


def test_rows_that_tie_at_1_are_counted(run):
    Path("new.csv").write_text(NEW_CSV)
    assert "2 rows score 1" in run("novelty cross.csv new.csv --scale 20").out
    assert "score 1" not in run("novelty cross.csv new.csv --scale 0.1").out


def test_new_distances_are_matched_to_the_names_of_a_matrix(run):
    names = list("abcdef")
    pd.DataFrame(cdist(CROSS, CROSS), names, names).to_csv("known.csv")
    pd.DataFrame(cdist(NEW, CROSS), list("pqr"), names)[names[::-1]].to_csv("new.csv")
    assert run("novelty known.csv new.csv --metric precomputed --scale 2 -o out.csv").code == 0
    np.testing.assert_allclose(pd.read_csv("out.csv")["novelty"], scores(2))


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        ("x,z\n1.5,2.5\n", "", "new.csv lacks the coordinates 'y' of cross.csv"),
        ("x,y,z\n1.5,2.5,0.5\n", "", "new.csv has the coordinates 'z', which cross.csv lacks"),
        ("1.5,2.5,0.5\n", "", "new.csv has 3 columns, and needs the 2"),
        ("x,y\n1.5,2.5\n", "-o new.csv", "new.csv"),
        ("x,y\n1.5,2.5\n", "--metric chord", "line 2 of cross.csv is all zeros"),
        ("x,y\n1.5,2.5\n", "--scale -1", "--scale must be finite and not negative"),
    ],
)
def test_novelty_refuses_by_name(run, text, more, message):
    Path("new.csv").write_text(text)
    outcome = run(f"novelty cross.csv new.csv {more}")
    assert outcome.code == 2
    assert message in outcome.err
    assert Path("new.csv").read_text() == text


def test_a_fault_in_the_new_file_is_named_by_its_line(run):
    Path("new.csv").write_text(NEW_CSV)
    assert "line 2 of cross.csv is all zeros" in run("novelty new.csv cross.csv --metric chord").err


@pytest.mark.parametrize("suffix", ["parquet", "csv", "npy"])
def test_select_stores_the_chosen_rows_with_their_labels(run, suffix):
    Path("gaps.csv").write_text(Path("cross.csv").read_text().replace("b,", "gap,,1\nb,"))
    report = run(f"select gaps.csv -k 4 --drop-missing --json -o out.{suffix}").json
    table, provenance = read_result(f"out.{suffix}")
    chosen = table.to_pandas().sort_values("row")
    assert list(chosen) == ["n", "row", "weight"]
    assert (chosen["row"].tolist(), chosen["n"].tolist()) == ([2, 3, 4, 5], list("bcde"))
    np.testing.assert_allclose(chosen["weight"], weights(CROSS[1:5], report["scale"]))
    assert report["magnitude"] == pytest.approx(chosen["weight"].sum())
    assert [row["row"] for row in report["chosen"]] == table["row"].to_pylist()
    assert (provenance.kind, provenance.options["k"], report["default_scale"]) == (
        "select",
        4,
        True,
    )


def test_select_reports_its_default_scale_which_repeats_the_choice(run):
    report = run("select cross.csv -k 3 --json").json
    assert f"scale (the default) {report['scale']:g}" in " ".join(
        run("select cross.csv -k 3").out.split()
    )
    again = run(f"select cross.csv -k 3 --scale {report['scale']} --json").json
    assert (again["chosen"], again["default_scale"]) == (report["chosen"], False)


@pytest.mark.parametrize("keep", ["--keep f,a", "--keep-rows 5,0", "--keep f --keep-rows 0,5"])
def test_kept_rows_come_first(run, keep):
    report = run(f"select cross.csv -k 3 {keep} --json").json
    assert ([row["row"] for row in report["chosen"][:2]], report["kept"]) == ([5, 0], 2)


def test_a_label_keeps_all_its_rows_and_may_clash_with_a_column(run):
    Path("sets.csv").write_text('row,set,x\np,new,0.5\nq,"a,b",1.5\nr,new,9.5\ns,"a,b",1.75\n')
    assert run("select sets.csv -k 3 --keep a,b -o out.csv").code == 0
    assert pd.read_csv("out.csv")["input_row"].tolist() == ["q", "s", "r"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cross.csv -k 7", "k is 7, but cross.csv has only 6 rows"),
        ("cross.csv -k 0", "-k takes whole numbers from 1"),
        ("cross.csv -k 1 --keep a,b", "--keep names 2 rows, but -k is 1"),
        ("cross.csv -k 2 --keep a,zz", "--keep names 'zz', which is no label in cross.csv"),
        ("two.csv -k 2 --keep 0", "two.csv has none"),
        ("cross.csv -k 2 --keep-rows 6", "numbered 0 to 5"),
        ("cross.csv -k 2 --keep-rows 1.5", "whole numbers from 0"),
        ("gaps.csv -k 2 --keep-rows 1 --drop-missing", "cannot be kept, since it was dropped"),
    ],
)
def test_select_refuses_by_name(run, line, message):
    Path("gaps.csv").write_text("x,y\n0.5,0\n,1\n3.5,1\n")
    outcome = run(f"select {line}")
    assert outcome.code == 2
    assert message in outcome.err

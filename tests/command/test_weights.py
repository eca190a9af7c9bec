"""`magscale cutoff` and `magscale weighting`, and the options that all subcommands share."""

import hashlib
import io
import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist

import magscale
from magscale.io import read_provenance

CROSS = np.array([[0, 0], [3, 0], [0, 3], [-3, 0], [0, -3], [1, 1]], float)
CROSS_CUTOFF = 0.2538182805699114
LOADERS = {"w.parquet": pd.read_parquet, "w.csv": pd.read_csv, "w.npy": np.load}


def dense_weights(points, scale, metric="euclidean"):
    return np.linalg.solve(np.exp(-scale * cdist(points, points, metric)), np.ones(len(points)))


@pytest.mark.parametrize("solver", ["dense", "iterative"])
def test_cutoff_as_json(run, solver):
    outcome = run(f"cutoff cross.csv --json --solver {solver} --threads 1")
    report = outcome.json
    assert report["scale"] == pytest.approx(CROSS_CUTOFF, rel=1e-8)
    assert report["magnitude"] == pytest.approx(dense_weights(CROSS, CROSS_CUTOFF).sum())
    assert (report["n"], report["dimension"], report["solver"]) == (6, 2, solver)
    assert (report["threads"], report["version"]) == (1, magscale.__version__)
    assert report["residual"] <= 1e-10
    assert min(report["seconds"], report["evaluations"], report["peak_memory_bytes"] - 1e7) > 0
    assert outcome.err == ""


@pytest.mark.parametrize("name", LOADERS)
def test_output_has_each_row_in_order_and_says_where_it_came_from(run, name):
    report = run(f"weighting cross.csv --scale 0.5 --tol 1e-11 --json -o {name}").json
    table = LOADERS[name](name)
    assert list(table["n"]) == list("abcdef")
    assert np.asarray(table["weight"]) == pytest.approx(dense_weights(CROSS, 0.5))
    provenance = read_provenance(name)
    digest = hashlib.sha256(Path("cross.csv").read_bytes()).hexdigest()
    assert provenance.inputs == {"cross.csv": digest}
    assert (provenance.options["scale"], provenance.options["tol"]) == (0.5, 1e-11)
    assert provenance.summary == report


def test_summary_names_coordinates_copies_and_dropped_rows(run):
    Path("a.csv").write_text("id,x,y\n1,0,0\n2,3,4\n3,,1\n4,3,4\n")
    outcome = run("weighting a.csv --scale 1 --id id --drop-missing -o w.csv")
    assert "3 in 2 dimensions; 1 row is a copy; 1 row dropped" in outcome.out
    assert "coordinates  x, y\n" in outcome.out
    assert "warning: a.csv: left out 1 of 4 rows" in outcome.err
    table, weight = pd.read_csv("w.csv"), 1 / (1 + math.exp(-5))
    expected = [weight, weight / 2, math.nan, weight / 2]
    assert list(table["weight"]) == pytest.approx(expected, nan_ok=True)
    assert list(table["dropped"]) == [False, False, True, False]


def test_every_reading_flag_reaches_the_reader(run):
    Path("a.csv").write_bytes("1:2:3:4\nЖ:0,000:0:7\nЮ:3,000:4:9\n".encode("cp1251"))
    flags = "--header --delimiter : --decimal , --encoding cp1251 --columns 2-4 --exclude 4"
    report = run(f"weighting a.csv --scale 1 --json -o w.csv {flags}").json
    assert report["magnitude"] == pytest.approx(2 / (1 + math.exp(-5)))
    assert list(pd.read_csv("w.csv")["1"]) == ["Ж", "Ю"]
    np.savez("a.npz", a=CROSS, b=CROSS[:3])
    assert run("cutoff a.npz --item b --json").json["n"] == 3


def test_cutoff_of_zero_is_explained(run):
    assert "0: no weight is negative at any scale" in run("cutoff two.csv").out


def test_standard_input(run, monkeypatch):
    piped = io.BytesIO(pd.DataFrame(CROSS).to_parquet())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped))
    assert run("cutoff - --json").json["scale"] == pytest.approx(CROSS_CUTOFF)


def test_other_metrics_and_matrices(run):
    expected = dense_weights(CROSS, 1, "cityblock").sum()
    np.savetxt("condensed.txt", pdist(CROSS, "cityblock"))
    pd.DataFrame(cdist(CROSS, CROSS, "cityblock")).to_csv("square.csv")
    for source in "cross.csv cityblock", "condensed.txt precomputed", "square.csv precomputed":
        file, metric = source.split()
        report = run(f"weighting {file} --metric {metric} --scale 1 --json -o w.npy").json
        assert (report["magnitude"], len(np.load("w.npy"))) == (pytest.approx(expected), 6)
    Path("apart.csv").write_text("0,inf\ninf,0\n")
    assert run("weighting apart.csv --metric precomputed --scale 1 --json").json["magnitude"] == 2


def test_library_faults_are_placed_in_the_file(run):
    Path("d.csv").write_text("# distances\n,a,b\na,0,1\nb,2,0\n")
    assert "d.csv is not symmetric: line 3, column 3 ('b')" in (
        run("cutoff d.csv --metric precomputed").err
    )
    assert "line 2 of cross.csv is all zeros" in run("cutoff cross.csv --metric chord").err


def test_trace_has_a_row_for_each_evaluation(run):
    report = run("cutoff cross.csv --json --trace t.parquet").json
    trace = pd.read_parquet("t.parquet")
    assert len(trace) == report["evaluations"]
    assert {"scale", "min_weight", "residual", "lower", "upper", "seconds"} <= set(trace)
    assert trace["scale"].iloc[-1] == pytest.approx(CROSS_CUTOFF)


def test_checkpoint_is_resumed_and_belongs_to_its_data(run):
    first, again = (run("cutoff cross.csv --json --checkpoint state").json for _ in range(2))
    assert again["scale"] == pytest.approx(first["scale"], rel=1e-8)
    assert again["float64_products"] < first["float64_products"]
    other = run("cutoff two.csv --checkpoint state")
    assert (other.code, "other data" in other.err) == (2, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("cutoff absent.csv", "absent.csv"),
        ("cutoff cross.csv --columns z", "no such column"),
        ("cutoff cross.csv --solver fast", "solver must be"),
        ("cutoff cross.csv --metric chords", "Did you mean 'chord'"),
        ("cutoff cross.csv --threads 0", "threads"),
        ("cutoff cross.csv --tol nan", "tol"),
        ("cutoff cross.csv --decimal ;", "--decimal"),
        ("cutoff cross.csv --delimiter ab", "--delimiter"),
        ("cutoff cross.csv --encoding hex", "--encoding"),
        ("cutoff cross.csv --bogus", "bogus"),
        ("weighting cross.csv", "scale"),
        ("weighting cross.csv --scale -1", "--scale must be"),
        ("", "Missing command"),
    ],
)
def test_bad_input_or_usage(run, line, cause):
    outcome = run(line)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.parametrize(
    "flags",
    [
        "-o cross.csv",
        "--trace ./cross.csv",
        "--checkpoint cross.csv",
        "-o absent/w.csv",
        "-o w.xlsx",
        "-o w.csv --trace w.csv",
        "-o w.csv --checkpoint w.csv",
    ],
)
def test_outputs_are_checked_before_the_solve(run, monkeypatch, flags):
    monkeypatch.setattr(magscale, "cutoff", lambda *_, **__: pytest.fail("it solved"))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(f"cutoff cross.csv {flags}").code == 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_missed_tolerance_is_a_failure_that_writes_nothing(run):
    np.save("a.npy", np.random.default_rng(0).normal(size=(50, 2)))
    outcome = run("weighting a.npy --scale 1 --tol 1e-30 -o w.csv")
    assert (outcome.code, outcome.out, Path("w.csv").exists()) == (1, "", False)
    assert outcome.err.startswith("error: ")


def test_names_cannot_steer_the_terminal(run):
    Path("a.csv").write_text("\x1b[2J[bold]x,y\n0.5,0\n3,4\n")
    assert "\\x1b[2J[bold]x, y" in run("cutoff a.csv").out
    assert "\x1b" not in run("cutoff", "\x1b[2J.csv").err


def test_version(run):
    assert run("--version").out == f"magscale {magscale.__version__}\n"


def test_a_warning_of_the_solver_reaches_stderr_and_the_json(run):
    points, offsets = np.random.default_rng(9).standard_normal((2, 150, 2))
    np.save("pairs.npy", np.r_[points, points + 1e-11 * offsets])
    outcome = run("cutoff pairs.npy --json")
    assert outcome.err.startswith("warning: Rounding leaves the cutoff sure only")
    assert outcome.json["warnings"] == [outcome.err.removeprefix("warning: ").strip()]

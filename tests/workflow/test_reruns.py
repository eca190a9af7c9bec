"""Whole runs, one after another in one folder: none loses a file or solves what is known."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.spatial.distance import cdist
from workflow.starting import ROOT

from magscale.io import read_provenance, read_result

POINTS = np.array([[0.0, 0], [1, 0], [0, 2], [3, 3]])
WEIGHTS = "weights/a/magscale.parquet"
TARGET = Path("results", WEIGHTS)
SOLVING = "rule find_cutoff:"


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    left_out = "logs", "store", "previous", "about-this-folder.txt"
    return {
        str(name): path.read_bytes()
        for path in files
        if (name := path.relative_to(folder)).parts[0] not in left_out and path.name[0] != "."
    }


def assert_answers(table, points, metric="euclidean"):
    weights, origin = read_result(table)
    similarity = np.exp(-origin.summary["scale"] * cdist(points, points, metric))
    np.testing.assert_allclose(similarity @ weights["weight"].to_numpy(), 1, atol=1e-10)


@pytest.fixture
def run(snakemake, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", POINTS)

    def run(*flags, succeeds=True, **config):
        keys = (f"{key}={value}" for key, value in ({"input": "a.npy"} | config).items())
        return snakemake(None, *flags, "--config", *keys, succeeds=succeeds)

    return run


def test_a_first_run_stops_at_the_users_files_and_names_them(run):
    mine = ["figures/thesis.pdf", "summary.txt", "report.html", "previous/a", WEIGHTS]
    for name in (*mine, "notes.txt"):
        Path("results", name).parent.mkdir(parents=True, exist_ok=True)
        Path("results", name).write_text("mine")
    output = run("--no-hooks", succeeds=False)
    assert all(f"results/{name}" in output for name in mine)
    assert "notes.txt" not in output
    assert [path.read_text() for path in Path("results").rglob("*") if path.is_file()] == [
        "mine"
    ] * 6


@pytest.mark.slow
def test_no_run_loses_the_one_before_and_going_back_is_free(run):
    run()
    first = contents("results")
    np.save("b.npy", np.eye(3))
    assert "describes 'a.npy', which this run leaves out" in run("--dry-run", input="b.npy")
    assert "Nothing to be done" in run()

    run(metric="cityblock")
    second = contents("results")
    assert contents("results/previous") == first != second
    Path("results/report.html").rename("kept.html")
    assert "is all zeros" in run("--no-hooks", metric="chord", succeeds=False)
    assert contents("results/previous") == second

    shutil.rmtree(".snakemake")
    assert SOLVING not in run()
    assert (contents("results"), contents("results/previous")) == (first, second)
    assert "Removed the files of 2 of 7 jobs" in run("clear_old_answers")
    assert SOLVING not in run("--dry-run", metric="cityblock")
    assert SOLVING in run("--dry-run", metric="chord")

    np.save("a.npy", POINTS * np.nan)
    run(succeeds=False)
    assert contents("results") == first

    np.save("a.npy", POINTS)
    Path("results").rename("my results")
    assert SOLVING not in run(results="my results")
    assert_answers(Path("my results", WEIGHTS), POINTS)
    shutil.rmtree("my results/store")
    assert SOLVING not in run("--dry-run", results="my results")


@pytest.mark.slow
def test_one_target_follows_its_settings_without_snakemakes_records(run):
    for metric in "euclidean", "cityblock", "euclidean":
        shutil.rmtree(".snakemake", ignore_errors=True)
        output = run(TARGET, metric=metric)
        assert_answers(TARGET, POINTS, metric)
    assert SOLVING not in output
    assert Path("results/logs/find_cutoff/a/magscale.log").is_file()

    earlier = TARGET.read_bytes()
    Path("results/previous").rename("kept")
    run(TARGET, "--forcerun", "find_cutoff")
    assert Path("results/previous", WEIGHTS).read_bytes() == earlier != TARGET.read_bytes()


@pytest.mark.slow
def test_deleting_its_file_tries_a_job_without_an_answer_again(run):
    run(TARGET, metric="chord")
    assert read_provenance(TARGET).summary["status"] == "refused"
    assert "Nothing to be done" in run(TARGET, metric="chord")
    TARGET.unlink()
    assert SOLVING in run(TARGET, metric="chord")


@pytest.mark.slow
def test_an_edited_result_is_neither_replaced_nor_taken_for_an_answer(run):
    run(TARGET)
    points = Path("results/datasets/a/points.npy")
    np.save(points, 2 * POINTS)
    assert f"would replace {points}, which" in run(TARGET, "--forceall", succeeds=False)
    points.rename("mine.npy")
    run(TARGET)
    np.testing.assert_array_equal([np.load(points), np.load("mine.npy")], [POINTS, 2 * POINTS])

    pq.write_table(pq.read_table(TARGET).slice(1), TARGET)  # this keeps its provenance
    Path("results").rename("moved")
    moved = Path("moved", WEIGHTS)
    assert f"would replace {moved}, which" in run(moved, results="moved", succeeds=False)
    moved.unlink()
    run(moved, results="moved")
    assert_answers(moved, POINTS)


@pytest.mark.slow
def test_a_run_that_fails_leaves_the_earlier_answer_of_another_beside_it(snakemake, run):
    np.save("b.npy", POINTS)
    Path("config.yaml").write_text("{datasets: [{input: a.npy}, {input: b.npy}], compare: false}")
    other = "results/weights/b/magscale.parquet"
    snakemake(None, TARGET, other)
    earlier = TARGET.read_bytes(), Path(other).read_bytes()

    np.save("b.npy", POINTS * np.nan)
    # It fails only once the other run has ended.
    Path("Waiting").write_text(
        f"include: {str(ROOT / 'workflow/Snakefile')!r}\nonstart:\n"
        "    shell('touch started; until [ -e done ]; do sleep 0.1; done')\n"
    )
    with subprocess.Popen(
        [sys.executable, "-m", "snakemake", "-sWaiting", "-c1", other]
    ) as failing:
        try:
            while failing.poll() is None and not Path("started").exists():
                time.sleep(0.1)
            snakemake(None, TARGET, "--config", "metric=cityblock")
        finally:
            Path("done").touch()
    assert failing.returncode == 1
    assert_answers(TARGET, POINTS, "cityblock")
    assert (Path("results/previous", WEIGHTS).read_bytes(), Path(other).read_bytes()) == earlier


@pytest.mark.slow
def test_a_file_that_changes_during_a_run_is_not_stored_under_its_old_key(snakemake, run):
    np.save("b.npy", 2 * POINTS)
    Path("Changing").write_text(
        f"include: {str(ROOT / 'workflow/Snakefile')!r}\nonstart:\n    shell('cp b.npy a.npy')\n"
    )
    flags = TARGET, "--config", "input=a.npy"
    output = snakemake(None, *flags, snakefile="Changing", succeeds=False)
    assert "a.npy has changed since the run began" in output
    assert not list(Path("results").rglob("*.npy"))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("rsync"), reason="the storage plugin needs rsync")
def test_a_storage_plugin_gets_whole_runs_and_a_changed_input(run):
    pytest.importorskip("snakemake_storage_plugin_fs")
    flags = "--default-storage-provider", "fs", "--default-storage-prefix", "far"
    run(*flags)
    first = contents("far/results")
    assert b"1 job: 1 ok" in first["summary.txt"]
    np.save("a.npy", 2 * POINTS[1:])
    run(*flags)
    assert_answers("far" / TARGET, 2 * POINTS[1:])
    assert contents("far/results/previous") == first
    assert "Nothing to be done" in run(*flags)
    Path("far/results/summary.txt").write_text("mine")
    assert "would replace far/results/summary.txt" in run(*flags, succeeds=False)

"""A user's own file, and the default configuration, through Snakemake."""

import html
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from workflow.starting import bare_path

MARKUP = "<b>bold</b> & $x^$"


def write_sites(path):
    points = np.random.default_rng(1).standard_normal((30, 2))
    sites = pd.DataFrame({"site": MARKUP, MARKUP: points[:, 0], "y": points[:, 1], "batch": 7})
    sites.loc[4, "y"] = None
    sites.to_csv(path, index=False)
    return np.delete(points, 4, axis=0)


def test_names_stay_text_and_rows_keep_their_places(snakemake, tmp_path):
    name = "Ann's {2nd} <i>try & $(echo more)"
    points = write_sites(tmp_path / f"{name}.csv")
    snakemake(tmp_path, "--config", f"input={name}.csv", "exclude=batch", "drop_missing=true")

    (job,) = pd.read_parquet(tmp_path / "results/metrics.parquet").itertuples()
    assert (job.dataset, job.n, job.dimension, job.status) == (name, 29, 2, "ok")
    rows = pd.read_parquet(tmp_path / job.file)
    assert list(rows["site"]) == [MARKUP] * 30
    assert list(rows.index[rows["dropped"]]) == [4]
    similarity = np.exp(-job.scale * cdist(points, points))
    np.testing.assert_allclose(similarity @ rows["weight"].dropna(), 1, atol=1e-10)

    page = (tmp_path / "results/report.html").read_text()
    assert "<i>" not in page
    assert "<b>" not in page
    assert name in html.unescape(page)
    assert MARKUP in html.unescape(page)


def test_a_bad_file_fails_the_run_with_its_place(snakemake, tmp_path):
    write_sites(tmp_path / "my sites.csv")
    output = snakemake(tmp_path, "--config", "input=my sites.csv", succeeds=False)
    assert "error: my sites.csv" in output
    assert "line 6" in output
    assert "Traceback" not in output


def test_a_mistyped_key_stops_before_any_job(snakemake, tmp_path):
    output = snakemake(tmp_path, "--config", "inptu=a.csv", succeeds=False)
    assert "Unknown key 'inptu'. Did you mean 'input'?" in output
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_a_file_that_no_solver_answers_fails_the_run_after_the_report(snakemake, tmp_path):
    np.save(tmp_path / "a.npy", np.eye(4, 3))
    output = snakemake(tmp_path, "--config", "input=a.npy", "metric=chord", succeeds=False)
    assert "error: a (cutoff, magscale) has no answer" in output
    assert "is all zeros" in (tmp_path / "results/report.html").read_text()


@pytest.mark.slow
def test_a_changed_file_reruns_only_its_own_jobs(snakemake, planned_rules, tmp_path):
    dates = {"my points.npy": 4e9, "{braced}.npy": 1e9}
    datasets = [*({"input": name} for name in dates), {"sklearn": "iris"}]
    (tmp_path / "config.yaml").write_text(json.dumps({"datasets": datasets}))
    for name in dates:
        np.save(tmp_path / name, np.eye(3))
    snakemake(tmp_path)
    for name in dates:
        np.save(tmp_path / name, np.eye(3))
    assert "Nothing to be done" in snakemake(tmp_path)

    for count, (name, dated) in enumerate(dates.items(), start=1):
        np.save(tmp_path / name, np.eye(4))
        os.utime(tmp_path / name, (dated, dated))
        rerun = planned_rules(snakemake(tmp_path, *["--dry-run"] * (count < len(dates))))
        assert (rerun["import_dataset"], rerun["find_cutoff"]) == (count, count)
        assert "generate_dataset" not in rerun
    metrics = pd.read_parquet(tmp_path / "results/metrics.parquet")
    assert metrics[["n", "distinct"]].to_numpy().tolist() == [[4, 4], [4, 4], [150, 149]]
    # The two files are alike, so they are compared, and again when they change.
    assert rerun["compare_datasets"] == 1
    assert (tmp_path / "results/summary.txt").read_text().startswith("Neither ")


@pytest.mark.slow
def test_the_default_configuration(root, tmp_path):
    # In a new process, as `make run` starts it.
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--directory", tmp_path]
    run = subprocess.run(
        command, cwd=root, env=os.environ | bare_path(), capture_output=True, text=True, timeout=900
    )
    assert run.returncode == 0, run.stderr
    assert "9 jobs: 9 ok" in run.stderr
    metrics = pd.read_parquet(tmp_path / "results/metrics.parquet")
    assert metrics["n"].max() == 30_000
    assert (metrics["true_residual"] <= 1e-10).all()
    assert metrics["scale_difference"].max() < 1e-8

"""Sparse rows, bits, places, graphs and similarities, in the command and the workflow's jobs."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from matplotlib.figure import Figure
from scipy import sparse

import magscale
from magscale.cli import main
from magscale.io import Provenance, file_sha256, read_provenance, read_result
from magscale.pipeline.check.cutoffs import check_cutoffs
from magscale.pipeline.check.residuals import true_residuals
from magscale.pipeline.plan.resources import Size, resources_for
from magscale.pipeline.run.datasets import (
    import_dataset,
    is_read_differently,
    load_dataset,
    store_dataset,
)
from magscale.pipeline.run.job import Job
from magscale.pipeline.run.supervise import run_job
from magscale.present.points import Points, draw_points
from magscale.questions import CUTOFF

RANDOM = np.random.default_rng(0)
COUNTS = RANDOM.poisson(0.7, (30, 12)) + np.eye(30, 12)[np.arange(30) % 12]
COUNTS[7] = COUNTS[2]
UPPER = np.triu(RANDOM.uniform(0.1, 1, (30, 30)) * (RANDOM.random((30, 30)) < 0.08), 1)
CASES = {
    **{
        f"{metric} sparse": sparse.csr_array(COUNTS)
        for metric in ("euclidean", "cityblock", "chord", "cosine", "braycurtis")
    },
    **{f"{metric} sparse": sparse.csr_array(np.sign(COUNTS)) for metric in ("jaccard", "hamming")},
    **{f"{metric} dense": np.sign(COUNTS) for metric in ("tanimoto", "hamming")},
    **{
        f"{metric} sparse": sparse.csr_array(UPPER + UPPER.T)
        for metric in ("shortest_path", "resistance", "diffusion")
    },
    "great_circle dense": RANDOM.uniform(-90, 90, (30, 2)) * [1, 2],
    "similarity sparse": sparse.csr_array(UPPER + UPPER.T + np.eye(30)),
    "similarity dense": UPPER + UPPER.T + np.eye(30),
}


def saved(case):
    path = Path("data.mtx")
    scipy.io.mmwrite(path, CASES[case])
    return str(path), case.split()[0]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("case", CASES)
def test_the_command_and_the_check_agree_with_the_library(case, capsys):
    file, metric = saved(case)
    assert main(["cutoff", file, "--metric", metric, "-o", "weights.npy", "--json"]) == 0
    scale, weights = json.loads(capsys.readouterr().out)["scale"], np.load("weights.npy")["weight"]
    assert scale == pytest.approx(magscale.cutoff(CASES[case], metric=metric).scale, rel=1e-8)
    (right, wrong), _ = true_residuals(
        CASES[case], metric, [(scale, weights), (scale, 1.01 * weights)]
    )
    assert right <= 1e-10
    assert wrong == pytest.approx(0.01)


def imported(workload, case, **config):
    file, metric = saved(case)
    jobs = workload(datasets=[{"input": file}], metric=metric, **config)
    recipe, points = json.loads(jobs.dataset_recipe("data")), Path("points.npy")
    store_dataset(import_dataset(recipe), recipe, points)
    return jobs, points


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "merge"),
    [
        ("chord sparse", 0.62),
        ("tanimoto dense", 0.25),
        ("resistance sparse", 0),
        ("great_circle dense", 0.2),
        ("similarity sparse", 0.1),
    ],
)
def test_the_jobs(workload, case, merge):
    jobs, points = imported(workload, case, merge=merge)
    run_job(jobs.job(CUTOFF, ["data"]), [points], 1, Path("weights.parquet"))
    check_cutoffs(points, [Path("weights.parquet")], Path("check.parquet"))
    assert read_result("check.parquet")[0]["true_residual"][0].as_py() <= 1e-10
    table, provenance = read_result("weights.parquet")
    assert (provenance.summary["distinct"] < 29) == bool(merge)
    dataset, weights = load_dataset(points)[0], table["weight"].to_numpy()
    drawn = Points.of_dataset(dataset, case.split()[0])
    assert "weight" in draw_points(Figure().subplots(), drawn, weights, "weight")


def test_the_papers_solver_refuses_sparse_rows(workload):
    jobs, points = imported(workload, "euclidean sparse", solvers=["magscale", "scipy"])
    run_job(jobs.job(CUTOFF, ["data"], "scipy"), [points], 1, Path("weights.parquet"))
    assert read_provenance("weights.parquet").summary["reason"] == "scipy takes no sparse matrix."


@pytest.mark.parametrize(
    ("metric", "facts", "stored"),
    [
        ("hamming", {"dimension": 64, "binary": True}, False),
        ("hamming", {"dimension": 64}, True),
        ("chord", {"dimension": 10**6, "entries": 10**6}, False),
        ("similarity", {"dimension": None, "entries": 10**6}, False),
        ("similarity", {"dimension": None}, True),
    ],
)
def test_a_job_asks_for_a_matrix_only_if_it_stores_one(metric, facts, stored):
    job = Job(CUTOFF.key, {}, "magscale", metric, 1e-10, None, None)
    needs = resources_for(CUTOFF, job, [Size.of({"n": 10**5, **facts})], cores=2, memory=0)
    assert (needs.mem_mb > 8 * 10**4) == stored


@pytest.mark.parametrize("text", ["a,v\n1,tensor([1. 2.])\n2,tensor([3. 4.])\n", "(a:1,b:2);\n"])
def test_stored_points_that_the_file_no_longer_gives(tmp_path, text):
    (file := tmp_path / "data.csv").write_text(text)
    recipe, points = {"name": "a", "input": str(file), "reading": {}}, tmp_path / "points.npy"
    origin = Provenance("dataset", {str(file): file_sha256(file)}, recipe)
    np.save(points, [[1.0], [2.0]])
    assert is_read_differently(points, origin)
    file.write_text(text + "\n")  # the file's hash then makes it a new input
    assert not is_read_differently(points, origin)

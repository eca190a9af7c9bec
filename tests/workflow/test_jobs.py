"""A job's outcome is stored whatever becomes of its worker."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import magscale
from magscale.io import read_result, write_result
from magscale.pipeline.check.cutoffs import check_cutoffs
from magscale.pipeline.plan.programs import PROGRAMS
from magscale.pipeline.run import supervise

POINTS = np.random.default_rng(0).standard_normal((80, 2))


def use_worker(monkeypatch, code):
    command = (sys.executable, "-c", code)
    monkeypatch.setitem(PROGRAMS, "magscale", replace(PROGRAMS["magscale"], command=command))


@pytest.mark.parametrize(
    ("code", "changes", "status", "reason"),
    [
        ("1 / 0", {}, "failed", "ZeroDivisionError"),
        ("import os; os.kill(os.getpid(), 9)", {}, "failed", "SIGKILL"),
        ("pass", {}, "failed", "without an answer"),
        ("import time; time.sleep(600)", {"max_seconds": 0.2}, "time limit", "max_seconds, 0.2"),
        ("1 / 0", {"max_points": 79}, "size limit", "80 points exceed max_points, 79"),
    ],
)
def test_no_answer_is_a_status(solve, monkeypatch, tmp_path, code, changes, status, reason):
    use_worker(monkeypatch, code)
    summary = solve(POINTS, **changes)
    assert summary["status"] == status
    assert reason in summary["reason"]
    assert len(read_result(tmp_path / "magscale.parquet")[0]) == 0
    assert not list(tmp_path.glob(".task-*"))


def test_a_job_too_large_for_memory_is_refused(solve):
    summary = solve(np.arange(2e6).reshape(-1, 2), "scipy")
    assert summary["status"] == "refused"
    assert "GB of memory" in summary["reason"]


REFUSES = """
import sys, magscale
from magscale.pipeline.run.worker import serve
def solve(*_):
    raise magscale.InputError({!r}, kind={!r})
serve(sys.argv[1], solve)
"""


def test_the_kind_of_a_refusal_decides_a_retry_and_not_its_words(solve, monkeypatch):
    site = supervise.Site(retries_left=1)
    use_worker(monkeypatch, REFUSES.format("Too large.", "memory"))
    with pytest.raises(SystemExit, match="tried again, with more memory"):
        solve(POINTS, site=site)
    use_worker(monkeypatch, REFUSES.format("No column 'GB of memory'.", "input"))
    assert solve(POINTS, site=site)["status"] == "refused"


def test_a_solver_that_cannot_converge_is_not_retried(solve, monkeypatch):
    fails = REFUSES.format("Stalled.", "convergence").replace("InputError", "ConvergenceError")
    site = supervise.Site(retries_left=1)
    use_worker(monkeypatch, fails)
    summary = solve(POINTS, site=site)
    assert (summary["status"], summary["reason"]) == ("failed", "Stalled.")
    use_worker(monkeypatch, "import os; os.kill(os.getpid(), 9)")
    with pytest.raises(SystemExit, match="tried again, with more memory"):
        solve(POINTS, site=site)


def test_scipy_takes_no_other_metric(solve):
    assert solve(POINTS, "scipy", metric="cityblock")["status"] == "refused"


@pytest.mark.parametrize("solver", ["scipy", "strumpack"])
def test_a_program_that_cannot_merge_says_so(solve, solver):
    summary = solve(POINTS, solver, further={"merge": 0.01})
    assert summary["status"] == "refused"
    assert "`merge` must be 0" in summary["reason"]


def test_the_worker_is_told_its_budget(solve, monkeypatch):
    use_worker(
        monkeypatch, "import json, sys; sys.exit(str(json.load(open(sys.argv[1]))['memory']))"
    )
    summary = solve(POINTS, memory=2_000_000)
    assert (summary["reason"], summary["memory_budget_mb"]) == ("2000000", 2)


def test_the_check_exposes_a_wrong_answer(solve, tmp_path):
    solve(POINTS, "scipy")
    table, provenance = read_result(tmp_path / "scipy.parquet")
    weights = table["weight"].to_numpy()
    wrong = replace(
        provenance,
        options={**provenance.options, "solver": "dense"},
        summary={**provenance.summary, "scale": provenance.summary["scale"] * 1.5},
    )
    write_result(tmp_path / "dense.parquet", {"weight": 1 - weights}, wrong)

    files = [tmp_path / "dense.parquet", tmp_path / "scipy.parquet"]
    check_cutoffs(tmp_path / "points.npy", files, tmp_path / "check.parquet")
    bad, good = read_result(tmp_path / "check.parquet")[0].to_pylist()
    assert good["true_residual"] < 1e-13
    assert good["reference"] is None
    assert bad["true_residual"] > 0.1
    assert bad["reference"] == "scipy"
    assert bad["scale_difference"] == pytest.approx(0.5)
    assert bad["weight_difference"] == pytest.approx(np.abs(1 - 2 * weights).max())
    assert bad["kendall_tau"] == pytest.approx(-1)


@pytest.mark.parametrize("metric", ["euclidean", "chord", "precomputed"])
def test_the_check_measures_merged_rows_as_the_one_that_stands_for_them(solve, tmp_path, metric):
    data = np.vstack([POINTS, POINTS[:9] + 1e-6, POINTS[:4] - 1e-6])
    if metric == "precomputed":
        data = cdist(data, data)
    assert solve(data, metric=metric, further={"merge": 1e-5})["distinct"] == len(POINTS)
    files = [tmp_path / "magscale.parquet"]
    check_cutoffs(tmp_path / "points.npy", files, tmp_path / "check.parquet")
    (row,) = read_result(tmp_path / "check.parquet")[0].to_pylist()
    assert row["true_residual"] < 1e-10


KILLED_AT_THE_THIRD_SCALE = """
import os, sys, numpy, magscale
from pathlib import Path
from magscale.pipeline.run.job import Task
task, steps = Task.load(Path(sys.argv[1])), []
def step(step):
    steps.append(step)
    if len(steps) == 3:
        os.kill(os.getpid(), 9)
magscale.cutoff(numpy.load(task.points[0]), checkpoint=task.checkpoint, progress=step)
"""


@pytest.mark.parametrize(("points", "resumed"), [(POINTS, True), (2 * POINTS, False)])
def test_a_killed_search_resumes_unless_its_data_changed(
    solve, monkeypatch, tmp_path, points, resumed
):
    monkeypatch.setattr(supervise, "is_long", lambda *_: True)
    with monkeypatch.context() as patch:
        use_worker(patch, KILLED_AT_THE_THIRD_SCALE)
        assert "SIGKILL" in solve(POINTS)["reason"]
    assert list(tmp_path.glob("checkpoints/*.npz"))

    summary = solve(points, memory=0)  # another budget is no other search
    assert (summary["status"], summary["resumed"]) == ("ok", resumed)
    assert summary["scale"] == pytest.approx(magscale.cutoff(points).scale, rel=1e-8)
    # That of the other data stays, for a run that goes back to it.
    assert len(list(tmp_path.glob("checkpoints/*.npz"))) == (not resumed)

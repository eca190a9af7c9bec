"""The command and the workflow take one path from options to answer."""

import json
import math
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

import magscale
from magscale.api.comparison import common_grid
from magscale.cli import main
from magscale.frontend.count_layout import CountLayout
from magscale.frontend.shared_options import SharedOptions
from magscale.io import read_result
from magscale.pipeline.plan.schema import load_schema
from magscale.pipeline.report.outcome import Outcome
from magscale.pipeline.report.summary import troubles
from magscale.pipeline.run.datasets import import_dataset, store_dataset
from magscale.pipeline.run.job import FURTHER_OPTIONS, Job, Task
from magscale.pipeline.run.library_worker import answer_task
from magscale.pipeline.run.measurements import gather_questions
from magscale.pipeline.run.supervise import run_job
from magscale.questions import COMPARE, CUTOFF, QUESTIONS, novelty, question_of
from magscale.questions.communities import COMMUNITIES

POINTS = np.random.default_rng(0).standard_normal((12, 2))
ARGUMENTS = {
    "weighting": {"scale": 1},
    "diversity": {"scale": 1, "orders": [1]},
    "max_diversity": {"scale": 1},
    "select": {"k": 3},
}


@pytest.fixture
def ask(workload, tmp_path, monkeypatch):
    """Imports files as the workflow does, and returns what runs one job on them."""
    monkeypatch.chdir(tmp_path)

    def prepare(question, files, **config):
        jobs = workload(datasets=[{"input": file} for file in files], **config)
        points = [Path(name, "points.npy") for name in jobs.entries]
        for name, path in zip(jobs.entries, points, strict=True):
            recipe = json.loads(jobs.dataset_recipe(name))
            path.parent.mkdir()
            store_dataset(import_dataset(recipe), recipe, path)

        def run():
            run_job(
                jobs.job(question_of(question, len(points)), list(jobs.entries)),
                points,
                1,
                Path("answer.parquet"),
            )
            table, provenance = read_result("answer.parquet")
            return table, provenance.summary

        return run

    return prepare


def test_every_question_and_shared_option_is_a_key_of_the_configuration(root):
    schema = load_schema(root / "workflow/schemas/config.schema.yaml")
    keys = {question.key for question in QUESTIONS} - {CUTOFF.key} | {*FURTHER_OPTIONS, "memory"}
    assert keys <= schema["properties"].keys()
    assert keys <= schema["properties"]["datasets"]["items"]["properties"].keys()


@pytest.mark.parametrize("question", QUESTIONS, ids=lambda question: type(question).__name__)
def test_every_option_reaches_every_call_of_the_library(monkeypatch, question):
    names = ["a", "b"][: 2 if question is COMPARE else len(question.inputs)]
    calls = []

    def spy_on(function):
        def spy(*arguments, **keywords):
            calls.append({name: keywords[name] for name in SharedOptions().library_keywords()})
            return function(*arguments, **keywords)

        return spy

    for name in {each.key for each in QUESTIONS} | {"convergence_scale", "metacommunity"}:
        monkeypatch.setattr(magscale, name, spy_on(getattr(magscale, name)))
    for name in "convergence_scale", "magnitude_function":
        monkeypatch.setattr(common_grid, name, getattr(magscale, name))
    monkeypatch.setattr(novelty, "weighting_and_novelty", spy_on(novelty.weighting_and_novelty))
    arguments = ARGUMENTS.get(question.key, {})
    if question is COMMUNITIES:
        layout = CountLayout(False, list(range(len(POINTS))), [0, 1], ["x", "y"], "position")
        arguments = arguments | {"layout": asdict(layout)}
    job = Job(question.key, arguments, "dense", "cityblock", 1e-7, None, None)
    job = replace(job, further={"merge": 0.0})
    answer_task("dense", Task(job, names, [], None, 1, None, "", 5000), [abs(POINTS)] * len(names))
    expected = SharedOptions(
        metric="cityblock", solver="dense", tol=1e-7, threads=1, memory="5000", merge=0.0
    ).library_keywords()
    assert calls
    assert calls == [expected] * len(calls)


def test_a_further_option_is_in_a_recipe_only_where_it_is_configured(workload, monkeypatch):
    jobs = workload(datasets=[{"sklearn": "iris"}])
    before = jobs.job_recipe(CUTOFF, ["iris"])
    for module in "run.job", "plan.workload":
        monkeypatch.setattr(f"magscale.pipeline.{module}.FURTHER_OPTIONS", ("later",))
    assert jobs.job_recipe(CUTOFF, ["iris"]) == before
    jobs.entries["iris"].options["later"] = 3
    record = json.loads(jobs.job_recipe(CUTOFF, ["iris"]))
    assert record == json.loads(before) | {"later": 3}
    assert Job.from_record(record).further == {"later": 3}


@pytest.mark.slow
def test_a_worker_loads_no_table_library_into_the_memory_that_it_measures():
    script = "import sys, magscale.pipeline.run.library_worker; sys.exit('pyarrow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_curve_without_slopes_has_no_dimension_in_either(ask, capsys):
    # The graph K(3, 2) has a negative magnitude just below the scale log(2) / 2.
    side = np.array([0, 0, 0, 1, 1])
    np.save("graph.npy", np.where(side[:, None] == side, 2.0, 1.0) - 2 * np.eye(5))
    scales = [math.log(2) / 2 - 0.006, math.log(2) / 2 - 0.003]
    line = f"magnitude graph.npy --metric precomputed --json --scale {scales[0]},{scales[1]}"
    assert main(line.split()) == 0
    report = json.loads(capsys.readouterr().out)
    config = {"metric": "precomputed", "magnitude_function": {"scales": scales}}
    table, summary = ask("magnitude_function", ["graph.npy"], **config)()
    assert max(report["magnitudes"]) < 0
    assert table["magnitude"].to_pylist() == pytest.approx(report["magnitudes"])
    assert summary["status"] == "ok"
    assert summary["magnitude_dimension"] is report["magnitude_dimension"] is None


def test_a_job_names_the_line_as_the_command_does_unless_the_file_has_changed(ask, capsys):
    Path("good.csv").write_text("x,y\n1,0\n0,1\n")
    Path("bad.csv").write_text("# note\nx,y\n1,2\n,1\n0,0\n")
    assert main(["magnitude", "good.csv", "bad.csv", "--metric", "chord", "--drop-missing"]) == 2
    run = ask("compare", ["good.csv", "bad.csv"], metric="chord", drop_missing=True, compare=True)
    summary = run()[1]
    assert summary["status"] == "refused"
    for message in capsys.readouterr().err, summary["reason"]:
        assert "line 5 of bad.csv is all zeros" in message
    Path("bad.csv").write_text("x,y\n1,2\n3,4\n5,6\n")
    assert "In data set 'bad': row 3 of bad.csv is all zeros" in run()[1]["reason"]


def test_a_warning_of_the_library_reaches_the_report(ask):
    Path("counts.csv").write_text("x,y,z\n1,0,2\n0,1,1\n1,1,0\n")
    ask("weighting", ["counts.csv"], metric="jaccard", weighting={"scale": 1})()
    gather_questions([Path("answer.parquet")], {}, Path("questions.parquet"))
    (line,) = troubles(Outcome([], read_result("questions.parquet")[0].to_pylist(), {}))
    assert line.startswith("counts (weighting, magscale): The jaccard distance is meant for 0")


def test_a_warning_about_counts_names_the_data_set_once(ask):
    Path("a.csv").write_text("name,x\nant,0\nbee,1\n")
    Path("sites.csv").write_text("name,wood\nant,1\n")
    ask("diversity", ["a.csv"], counts="sites.csv", diversity={"scale": 1})()
    gather_questions([Path("answer.parquet")], {}, Path("questions.parquet"))
    (line,) = troubles(Outcome([], read_result("questions.parquet")[0].to_pylist(), {}))
    assert line.startswith("a, a-counts (diversity, magscale): sites.csv has no counts for 'bee'")

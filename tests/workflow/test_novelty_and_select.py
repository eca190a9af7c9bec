"""The questions `novelty` and `select`: their configuration, jobs and figures."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from magscale import InputError
from magscale.io import read_result
from magscale.pipeline.report.answers import load_result
from magscale.pipeline.report.outcome import StoredJob
from magscale.pipeline.run.datasets import import_dataset, store_dataset
from magscale.pipeline.run.supervise import run_job
from magscale.present.style import panels
from magscale.questions.novelty import NOVELTY
from magscale.questions.select import SELECT
from magscale.questions.spread import SPREAD

KNOWN, NEW = np.array([[0, 0], [3, 0], [0, 3], [1, 1]]), np.array([[9, 2], [1, 1]])


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("known.csv").write_text("site,x,y,count\na,0,0,1\nb,3,0,2\nc,0,3,1\nd,1,1,5\n")
    Path("new.csv").write_text("count,y,x,site\n7,2,9,p\n1,1,1,q\n")


def answered(jobs, key):
    """Runs the job as its rules do."""
    question, folders = jobs.asked(key, "known")
    points = [Path(jobs.results.points(folder)) for folder in folders]
    for folder, path in zip(folders, points, strict=True):
        recipe = json.loads(jobs.dataset_recipe(folder))
        path.parent.mkdir(parents=True, exist_ok=True)
        store_dataset(import_dataset(recipe), recipe, path)
    run_job(jobs.job(question, folders), points, 1, Path("answer.parquet"))
    return StoredJob({"file": "answer.parquet"}, key)


def test_novelty_is_stored_and_drawn(workload):
    config = {"input": "known.csv", "abundance": "count"}
    jobs = workload(**config, novelty={"input": "new.csv", "scale": 0.5})
    result, table = load_result([answered(jobs, "novelty")]), read_result("answer.parquet")[0]
    weights = np.linalg.solve(np.exp(-0.5 * cdist(KNOWN, KNOWN)), np.ones(4))
    wanted = 1 - np.exp(-0.5 * cdist(NEW, KNOWN)) @ weights
    np.testing.assert_allclose(table["novelty"], wanted, atol=1e-12)
    assert table["site"].to_pylist() == ["p", "q"]

    _, ((histogram, cloud),) = panels(1, 2)
    assert "against known.csv, at scale 0.5" in NOVELTY.figure(result, [histogram, cloud])
    grey, coloured = (sorted(dots.get_offsets().tolist()) for dots in cloud.collections)
    assert (grey, coloured) == (sorted(KNOWN.tolist()), sorted(NEW.tolist()))


def test_a_subset_is_stored_with_its_labels_and_drawn(workload):
    select = {"k": 3, "scale": 1, "keep": "d"}
    job = answered(workload(input="known.csv", exclude="count", select=select), "select")
    sites = read_result("answer.parquet")[0]["site"].to_pylist()
    assert (sites[0], sorted(sites[1:])) == ("d", ["b", "c"])
    assert read_result("answer.parquet")[1].options["arguments"]["keep"] == ["d"]
    _, ((ranks, cloud),) = panels(1, 2)
    assert "3 of the 4 rows, at scale 1" in SELECT.figure(load_result([job]), [ranks, cloud])
    assert [len(dots.get_offsets()) for dots in cloud.collections] == [1, 2, 1]


@pytest.mark.parametrize(
    ("question", "value", "reason"),
    [
        ("novelty", {"input": "new.csv", "exclude": "y"}, "the coordinates with `columns`"),
        ("select", {"k": 2, "keep": "z"}, "`keep` names 'z', which is no label in known.csv"),
    ],
)
def test_names_that_do_not_match_are_a_refusal(workload, question, value, reason):
    facts = answered(workload(input="known.csv", **{question: value}), question).origin.summary
    assert facts["status"] == "refused"
    assert reason in facts["reason"]


def test_one_value_stands_for_the_main_key_and_new_points_ask_nothing(workload):
    jobs = workload(input="known.csv", novelty="new.csv", select="3", spread=True)
    assert jobs.job(SELECT, ["known"]).arguments == {"k": 3}
    assert jobs.imported == ["known", "known-new"]
    assert jobs.asking("spread") == jobs.asking("novelty") == jobs.checked == ["known"]
    assert workload(input="known.csv", novelty="false", select=False).imported == ["known"]


def test_a_large_subset_asks_for_its_memory(workload):
    jobs = workload(datasets=[{"name": "a", "gaussian": {"n": 10**5, "dimension": 3}}], select=2000)
    select, spread = (jobs.resources(q, {"a": ""}, "magscale", 2) for q in (SELECT, SPREAD))
    assert select.mem_mb - spread.mem_mb >= 1600


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"novelty": "gone.csv"}, "novelty.input: there is no file"),
        ({"novelty": True}, "novelty: 'input' is a required"),
        ({"select": True}, "select: 'k' is a required"),
        ({"select": 0}, "select.k: 0 is less than"),
        ({"select": {"k": 2, "kep": "a"}}, "Did you mean 'keep'"),
    ],
)
def test_a_bad_key_stops_the_run(workload, config, message):
    with pytest.raises(InputError, match=message):
        workload(input="known.csv", **config)

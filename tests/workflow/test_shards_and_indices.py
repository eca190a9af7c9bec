"""Parquet shards, svmlight and JSON through Snakemake."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

pytestmark = pytest.mark.slow

X = np.random.default_rng(0).standard_normal((16, 3))


def write_shards(folder, points):
    folder.mkdir()
    for at, rows in enumerate(np.split(points, 2)):
        pd.DataFrame({"vector": list(rows)}).to_parquet(folder / f"part-{at}.parquet")


def novelty(known, new):
    weights = np.linalg.solve(np.exp(-cdist(known, known)), np.ones(len(known)))
    return 1 - np.exp(-cdist(new, known)) @ weights


def run(snakemake, folder, config, *flags, **options):
    (folder / "own.yaml").write_text(json.dumps(config))
    return snakemake(folder, *flags, "--configfile", folder / "own.yaml", **options)


def test_shards_rerun_when_one_is_removed(snakemake, planned_rules, tmp_path):
    write_shards(tmp_path / "known", X[:12])
    write_shards(tmp_path / "new", X[12:])
    config = {"input": "known/", "novelty": {"input": "new/*.parquet", "scale": 1}, "solvers": []}
    run(snakemake, tmp_path, config)
    scores = pd.read_parquet(tmp_path / "results/novelty/known.parquet")["novelty"]
    np.testing.assert_allclose(scores, novelty(X[:12], X[12:]), atol=1e-8)
    assert "Nothing to be done" in run(snakemake, tmp_path, config, "-n")
    (tmp_path / "new/part-1.parquet").unlink()
    assert planned_rules(run(snakemake, tmp_path, config, "-n"))["import_dataset"] == 1


def test_results_are_not_put_among_the_shards(snakemake, tmp_path):
    write_shards(tmp_path / "known", X)
    output = run(snakemake, tmp_path, {"input": "**/*.parquet"}, succeeds=False)
    assert "would be among the shards" in output
    assert not (tmp_path / "results").exists()


def test_svmlight_files_with_other_indices_and_json(snakemake, tmp_path):
    known, new = X[:12] * [0, 1, 1], X[12:] * [1, 1, 0]
    for name, points in ("a.svm", known), ("b.svm", new):
        rows = (" ".join(f"{at}:{x}" for at, x in enumerate(row) if x) for row in points)
        (tmp_path / name).write_text("".join(f"1 {row}\n" for row in rows))
    records = [{"v": row, "tags": ["t"], "none": None} for row in X.tolist()]
    (tmp_path / "c.json").write_text(json.dumps(records))
    first = {"input": "a.svm", "novelty": {"input": "b.svm", "scale": 1}}
    run(snakemake, tmp_path, {"datasets": [first, {"input": "b.svm"}, {"input": "c.json"}]})
    scores = pd.read_parquet(tmp_path / "results/novelty/a.parquet")
    np.testing.assert_allclose(scores["novelty"], novelty(known, new), atol=1e-8)
    assert list(scores["class"]) == [1] * 4
    assert set(pd.read_parquet(tmp_path / "results/comparison.parquet")["dataset"]) == {"a", "b"}
    assert list(pd.read_parquet(tmp_path / "results/metrics.parquet")["status"]) == ["ok"] * 3

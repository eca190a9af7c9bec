"""Several communities in the workflow: their configuration, job, figure and reruns."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from magscale import InputError
from magscale.frontend.count_files import read_counts
from magscale.io import ReadOptions, read_result
from magscale.questions.communities import COMMUNITIES

POINTS, COUNTS = np.array([[0, 0], [1, 0], [0, 2]]), np.array([[4, 1], [0, 2], [3, 5]])
DIVERSITY = {"scale": 0.5}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("traits.csv").write_text("species,x,y\nant,0,0\nbee,1,0\ncat,0,2\n")
    Path("sites.csv").write_text("site,cat,ant,bee\nwood,3,4,0\n<b>$field$,5,1,2\n")
    Path("all.csv").write_text('n,x,wood,y,"field,d"\nant,0,4,0,1\nbee,1,0,0,2\ncat,0,3,2,5\n')


@pytest.mark.parametrize("abundance", ["*d", "3,5", ["wood", "field,d"]])
def test_several_columns_become_a_data_set_of_counts(workload, abundance):
    jobs = workload(input="all.csv", abundance=abundance, diversity=DIVERSITY, spread=True)
    assert jobs.asked("diversity", "all") == (COMMUNITIES, ["all", "all-counts"])
    assert jobs.asked("spread", "all")[1] == jobs.asking("diversity") == ["all"]
    points, counts = (entry.source["reading"] for entry in jobs.entries.values())
    assert points["exclude"] == counts["columns"] == np.ravel(abundance).tolist()


@pytest.mark.parametrize("abundance", ["wood", "wo*", "field,d", ["wood"], 3])
def test_one_column_stays_with_its_points(workload, abundance):
    (entry,) = workload(input="all.csv", abundance=abundance, diversity=DIVERSITY).entries.values()
    column = str(np.ravel(abundance)[0])
    assert entry.source["reading"] == {"abundance": column, "precomputed": False}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"counts": "gone.csv", "diversity": DIVERSITY}, "counts.input: there is no file"),
        ({"counts": "sites.csv"}, "counts: only `diversity` uses them"),
        ({"counts": {"input": "sites.csv", "iten": "a"}}, "Did you mean 'item'"),
    ],
)
def test_a_bad_key_stops_the_run(workload, config, message):
    with pytest.raises(InputError, match=message):
        workload(input="traits.csv", **config)


@pytest.mark.parametrize(
    ("config", "key"),
    [
        ({"counts": {"input": "sites.csv", "columns": "dog"}}, "counts.columns"),
        ({"counts": "sites.csv", "abundance": "dog"}, "abundance"),
    ],
)
def test_a_missing_column_of_counts_is_put_down_to_the_key_that_named_it(workload, config, key):
    counts = workload(input="traits.csv", diversity=DIVERSITY, **config).entries["traits-counts"]
    with pytest.raises(InputError, match=f"{key} names 'dog'"):
        read_counts("sites.csv", ReadOptions(**counts.source["reading"]), counts.counts_key)


@pytest.mark.slow
def test_a_run_draws_the_profiles_and_notices_new_counts(snakemake, planned_rules, tmp_path):
    Path("own.yaml").write_text(
        "{input: traits.csv, counts: sites.csv, solvers: [], diversity: {scale: 0.5}}"
    )
    assert "warning" not in snakemake(tmp_path, "--configfile", "own.yaml")
    Z, shares = np.exp(-0.5 * cdist(POINTS, POINTS)), COUNTS / COUNTS.sum(axis=0)
    table = read_result("results/diversity/traits.parquet")[0].to_pandas()
    found = table.query("level == 'community' and order == 2")["normalized_alpha"]
    np.testing.assert_allclose(found, 1 / np.diag(shares.T @ Z @ shares), rtol=1e-12)
    page = Path("results/report.html").read_text()
    assert "profiles of the 2 communities in sites.csv" in page
    assert page.count("<summary><strong>") == 1

    Path("sites.csv").write_text(Path("sites.csv").read_text().replace("3,4", "3,5"))
    planned = planned_rules(snakemake(tmp_path, "--configfile", "own.yaml", "--dry-run"))
    assert (planned["import_dataset"], planned["answer_question"]) == (1, 1)

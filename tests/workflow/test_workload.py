"""The configuration: what it refuses before any job, and what it plans."""

import json
import math
import re
from collections import Counter
from pathlib import Path

import pytest
import yaml

from magscale import InputError
from magscale.operators import useful_memory
from magscale.pipeline.plan.workload import folder_name
from magscale.questions import CUTOFF

IRIS = {"sklearn": "iris"}
SAMPLE = {"gaussian": {"n": 50, "dimension": 2}}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"datasets": [IRIS], "solver": ["scipy"]}, "Unknown key 'solver'. Did you mean 'solvers'"),
        ({"datasets": [IRIS | {"exlude": "a"}]}, "'datasets[0].exlude'. Did you mean 'exclude'"),
        ({"datasets": [IRIS | {"spread": {"scale": 1}}]}, "'datasets[0].spread.scale'"),
        ({"datasets": [{"gaussian": {"n": 5}}]}, "datasets[0].gaussian: 'dimension' is a required"),
        ({"datasets": [IRIS], "tol": "tight"}, "tol: 'tight' is not of type 'number'"),
        ({"datasets": [IRIS], "tol": float("nan")}, "tol: 'nan' is not"),
        ({"datasets": [IRIS], "weighting": {"scale": -1}}, "weighting.scale: -1"),
        ({"datasets": [IRIS], "weighting": True}, "weighting: 'scale' is a required"),
        ({"datasets": [IRIS], "solvers": "scipi"}, "no solver 'scipi'. Did you mean 'scipy'"),
        ({"datasets": [IRIS], "solvers": []}, "solvers: it is empty"),
        ({"datasets": [IRIS], "limits": {"spicy": {}}}, "limits: there is no solver 'spicy'"),
        ({"datasets": [IRIS], "limits": {"scipy": {"exempt": "irs"}}}, "exempt: no data set"),
        ({"datasets": [IRIS, {"input": "absent.csv"}]}, "datasets[1].input: there is no file"),
        ({"input": "absent-*.parquet"}, "input: absent-*.parquet is no file, and matches none"),
        ({"datasets": [IRIS, SAMPLE | {"name": "iris"}]}, "two data sets have the name 'iris'"),
        ({"datasets": [IRIS, SAMPLE | {"name": "Iris"}]}, "two data sets have the name 'Iris'"),
        ({"datasets": [IRIS | SAMPLE]}, "datasets[0]: give exactly one of"),
        ({"datasets": [{"name": "empty"}]}, "datasets[0]: give exactly one of"),
        ({"datasets": [IRIS | {"exclude": "a"}]}, "datasets[0].exclude: only a data set with"),
        ({"datasets": [IRIS | {"metric": "precomputed"}]}, "datasets[0].metric: only"),
        ({"datasets": [IRIS | {"compare": True}]}, "compare: set it on two or more"),
        ({"datasets": [IRIS, SAMPLE | {"metric": "chord"}], "compare": True}, "same `metric`"),
        ({"datasets": [IRIS], "metric": "euclidian"}, "metric: Unknown metric 'euclidian'. Did"),
        ({"datasets": [IRIS | {"metric": "cosin"}]}, "datasets[0].metric: Unknown metric"),
        ({"datasets": [IRIS], "metric": "chord", "solvers": "scipy"}, "none can take the data set"),
        ({"datasets": [IRIS], "results": "run-{n}"}, "results: Snakemake cannot use 'run-{n}'"),
        ({"datasets": [IRIS], "results": f"{__file__}/a"}, "is a file. Name a folder"),
        ({"datasets": [IRIS], "results": str(Path(__file__).parent)}, "holds other files"),
        ({"datasets": [IRIS | {"memory": "lots"}]}, "datasets[0].memory: `memory` must be"),
        ({"datasets": [IRIS], "memory": -1}, "memory: `memory` must be"),
        ({"datasets": [IRIS], "merge": -1}, "merge: -1.0 is less than the minimum"),
        ({"datasets": [IRIS], "merge": 0.1, "solvers": "strumpack"}, "`merge` must be 0 or left"),
        ({}, "nothing to do"),
    ],
)
def test_a_bad_configuration_is_refused_by_key(workload, config, message):
    with pytest.raises(InputError, match=re.escape(message)):
        workload(**config)


def test_text_from_yaml_and_the_command_line_becomes_numbers_and_lists(workload, tmp_path):
    (tmp_path / "a.csv").touch()
    planned = workload(
        input=str(tmp_path / "a.csv"),
        datasets=[IRIS],
        tol="1e-8",
        exclude="x,y",
        id=1,
        weighting={"scale": "2"},
        limits={"magscale": {"max_points": "100"}},
    )
    assert list(planned.entries) == ["a"]
    reading = json.loads(planned.dataset_recipe("a"))["reading"]
    assert (reading["exclude"], reading["id"]) == (["x", "y"], ["1"])
    job = json.loads(planned.job_recipe(*planned.asked("weighting", "a")))
    assert (job["tol"], job["arguments"], job["max_points"]) == (1e-8, {"scale": 2.0}, 100)


def test_a_data_set_overrides_the_defaults(workload):
    planned = workload(spread=True, datasets=[IRIS, SAMPLE | {"name": "b", "spread": False}])
    assert planned.asking("spread") == ["iris"]


def recipes(planned):
    found = {}
    for name in planned.entries:
        found[name, "data"] = planned.dataset_recipe(name)
        found[name, "spread"] = planned.job_recipe(*planned.asked("spread", name))
        for solver in ("magscale", "scipy"):
            found[name, solver] = planned.job_recipe(CUTOFF, [name], solver)
    return found


@pytest.mark.parametrize(
    ("own", "shared", "changed"),
    [
        ({"tol": 1e-6}, {}, {("a", "magscale"), ("a", "scipy"), ("a", "spread")}),
        ({"merge": 0}, {}, {("a", "magscale"), ("a", "scipy"), ("a", "spread")}),
        ({"memory": "2G"}, {"memory": 0}, set()),
        ({"spread": {"scales": [1, 2]}}, {}, {("a", "spread")}),
        ({"gaussian": {"n": 50, "dimension": 2, "seed": 9}}, {}, {("a", "data")}),
        ({}, {"limits": {"scipy": {"max_points": 60}}}, {("b", "scipy")}),
        ({"solvers": ["scipy", "magscale"], "check": False}, {"tol": "1e-10"}, set()),
    ],
)
def test_a_setting_changes_only_the_jobs_that_use_it(workload, own, shared, changed):
    a, b = SAMPLE | {"name": "a"}, {"name": "b", "gaussian": {"n": 70, "dimension": 2}}
    before = recipes(workload(datasets=[a, b]))
    after = recipes(workload(datasets=[a | own, b], **shared))
    assert {job for job in before if before[job] != after[job]} == changed


def test_folder_names_are_safe_and_distinct():
    names = ["iris", "a b", "a_b", "a/b", "..", "-rf", "$(x)", "{x}", "細胞", "組織", "x" * 300]
    folders = [folder_name(name) for name in names]
    assert folders[0] == "iris"
    assert len(set(folders)) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9][\w.-]{0,70}", folder, re.ASCII) for folder in folders)


def test_the_paper_preset_has_the_papers_grid(workload, root):
    planned = workload(**yaml.safe_load((root / "workflow/presets/paper.yaml").read_text()))
    assert len(planned.entries) == 4 * 4 * 2 * 3
    through_scipy = Counter(
        entry.source["gaussian"]["n"]
        for name, entry in planned.entries.items()
        if json.loads(planned.job_recipe(CUTOFF, [name], "scipy"))["max_points"] is None
    )
    assert through_scipy == {1000: 24, 3000: 24, 10000: 4}


def test_resources_follow_the_size_and_the_solver(workload):
    sizes = {"name": "{n}", "gaussian": {"n": [100, 30_000], "dimension": 3}}
    planned = workload(datasets=[sizes], memory=0, limits={"dense": {"max_points": 1000}})

    def needs(name, solver):
        return planned.resources(CUTOFF, {name: "unstored.npy"}, solver, cores=8)

    assert (needs("100", "magscale").threads, needs("30000", "magscale").threads) == (1, 8)
    assert needs("30000", "magscale").mem_mb < 1000
    assert needs("30000", "scipy").mem_mb > 3 * 8 * 30_000**2 / 1e6
    assert needs("30000", "scipy").runtime > needs("30000", "magscale").runtime
    assert needs("30000", "dense").mem_mb < 1000  # over its limit, it solves nothing


@pytest.mark.parametrize(
    ("n", "solver", "config", "budget"),
    [
        (100_000, "magscale", {}, 2**30),
        (100_000, "magscale", {"memory": "3G"}, 3 * 2**30),
        (100_000, "scipy", {"memory": "3G"}, 0),
        (1000, "magscale", {"memory": "3G"}, useful_memory(1000, 50)),
    ],
)
def test_a_job_asks_for_its_caches_and_stays_within_what_it_gets(
    workload, n, solver, config, budget
):
    def needs(**config):
        planned = workload(
            datasets=[{"name": "a", "gaussian": {"n": n, "dimension": 50}}], **config
        )
        return planned.resources(CUTOFF, {"a": "unstored.npy"}, solver, cores=8)

    asked, bare = needs(**config), needs(memory=0)
    assert asked.mem_mb == bare.mem_mb + math.ceil(budget / 1e6)
    assert asked.cache_within(asked.mem_mb) == asked.cache_within(2 * asked.mem_mb) == budget
    assert asked.cache_within(bare.mem_mb + 1) == min(budget, 10**6)
    assert asked.cache_within(1) == 0


def test_the_memory_is_no_setting_of_the_report_and_may_differ_in_a_comparison(workload):
    plain = workload(datasets=[IRIS, SAMPLE], compare=True)
    budgeted = workload(datasets=[IRIS | {"memory": 0}, SAMPLE], compare=True, memory="2G")
    assert budgeted.settings == plain.settings

"""The workflow opens a `results/` folder of release 0.1.0 whole, and carries on from it."""

import os
import re
import sys
from pathlib import Path

import pytest
import yaml
from compatibility.comparing import assert_same_result
from compatibility.conftest import RELEASE, restore_records
from workflow.starting import ROOT, snakemake, warm_workers  # noqa: F401

from magscale.io import read_provenance, read_result
from magscale.pipeline.plan.config import checked_config
from magscale.pipeline.plan.workload import Workload
from magscale.pipeline.report.outcome import Outcome
from magscale.pipeline.report.summary import summary_text
from magscale.pipeline.run import supervise
from magscale.pipeline.run.measurements import gather_metrics
from magscale.pipeline.run.supervise import Site, run_job

OLD = RELEASE / "workflow"
CLOUD = Path("results/datasets/cloud/points.npy")
JOBS = {
    "results/weights/sites/magscale.parquet": ("cutoff", ["sites"], "magscale"),
    "results/weights/sites/scipy.parquet": ("cutoff", ["sites"], "scipy"),
    "results/weights/cloud/scipy.parquet": ("cutoff", ["cloud"], "scipy"),
    "results/comparison.parquet": ("compare", ["cloud", "sites"]),
    **{
        f"results/{question}/sites.parquet": (question, ["sites"])
        for question in ("weighting", "magnitude_function", "spread", "diversity", "max_diversity")
    },
}


@pytest.fixture
def folder(release, monkeypatch):
    monkeypatch.chdir(release / "workflow")
    return Path.cwd()


@pytest.fixture
def jobs(folder):
    config = yaml.safe_load(Path("config.yaml").read_text())
    return Workload(checked_config(config, ROOT / "workflow/schemas/config.schema.yaml"))


def test_every_table_opens_and_gives_the_same_summary(folder):
    tables = sorted(folder.rglob("*.parquet"))
    assert len(tables) == 20
    for path in tables:
        assert read_result(path)[1].format_version == 1
    outcome = Outcome.load(Path("results/metrics.parquet"), Path("results/questions.parquet"))
    summary = summary_text(outcome)
    assert summary.endswith(Path("results/summary.txt").read_text())
    # The release stored no verdict, so it is drawn from the stored curves.
    assert summary.startswith("The curves cross")
    assert "and 40 rows), which favours the larger" in " ".join(summary.split())


def test_the_metrics_are_gathered_with_the_same_columns(folder):
    old, origin = read_result("results/metrics.parquet")
    weights, traces = ([*map(Path, old[name].to_pylist())] for name in ("file", "trace_file"))
    checks = sorted(Path("results/checks").iterdir())
    gather_metrics(weights, traces, checks, origin.options, Path("new.parquet"))
    assert read_result("new.parquet")[0].select(old.column_names).equals(old)


@pytest.mark.slow
@pytest.mark.parametrize("table", JOBS)
def test_a_job_stores_what_it_did(jobs, table):
    points = [Path(f"results/datasets/{name}/points.npy") for name in JOBS[table][1]]
    Path(table).unlink()
    run_job(jobs.job(*JOBS[table]), points, 1, Path(table))
    assert_same_result(Path(table), OLD / table)


def test_an_interrupted_job_resumes(jobs, monkeypatch):
    monkeypatch.setattr(supervise, "is_long", lambda *_: True)
    checkpoints, table = Path("results/checkpoints/cloud/iterative"), Path("resumed.parquet")
    run_job(jobs.job("cutoff", ["cloud"], "iterative"), [CLOUD], 1, table, None, checkpoints)
    summary = read_provenance(table).summary
    finished = read_provenance("results/weights/cloud/magscale.parquet").summary
    assert (summary["status"], summary["resumed"]) == ("ok", True)
    assert summary["scale"] == pytest.approx(finished["scale"], rel=1e-8)


# Stands in for `apptainer exec ... IMAGE python -I ARGUMENTS`. The image is a folder of packages.
APPTAINER = """#!/bin/sh
while [ "$2" != python ]; do shift; done
cd "$1" && shift 3 && exec "$IMAGE_PYTHON" -S -E "$@"
"""


@pytest.mark.parametrize(
    ("package", "status", "reason"),
    [
        ("magscale", "refused", "another release of magscale than this workflow. Build it again"),
        ("other", "failed", "No module named 'magscale'"),
    ],
)
def test_an_old_image_is_refused_with_a_way_out(jobs, folder, monkeypatch, package, status, reason):
    (folder / "image" / package).mkdir(parents=True)
    (folder / "image" / package / "__init__.py").touch()
    (folder / "apptainer").write_text(APPTAINER)
    (folder / "apptainer").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("IMAGE_PYTHON", sys.executable)
    table = Path("in-image.parquet")
    run_job(jobs.job("cutoff", ["cloud"]), [CLOUD], 1, table, site=Site(image=folder / "image"))
    summary = read_provenance(table).summary
    assert summary["status"] == status
    assert reason in summary["reason"]


@pytest.fixture
def recorded(folder):
    """The folder as the release's Snakemake left it."""
    restore_records(RELEASE)


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_snakemake_plans_no_finished_job(recorded, snakemake, snakefile):  # noqa: F811
    output = snakemake(None, "--dry-run", snakefile=ROOT / snakefile)
    planned = re.findall(r"^(\w+) +\d+$", output, re.MULTILINE)
    # The stored folder has no page, and its metrics lack the newer settings.
    jobs = {rule for rule in planned if not rule.startswith("publish_")}
    assert jobs == {"gather_metrics", "write_report", "summarise_run", "all", "total"}


@pytest.mark.slow
def test_snakemake_keeps_the_finished_jobs_and_adds_a_new_one(recorded, snakemake):  # noqa: F811
    config = yaml.safe_load(Path("config.yaml").read_text())
    config["datasets"][0]["solvers"].append("dense")
    Path("config.yaml").write_text(yaml.safe_dump(config))

    snakemake(None)

    tables = (
        path.relative_to("results")
        for path in Path("results").rglob("*.parquet")
        if path.parts[1] not in ("store", "previous")
    )
    old = {
        str(path.relative_to(OLD / "results")): path.read_bytes() for path in OLD.rglob("*.parquet")
    }
    rewritten = (name for name in tables if ("results" / name).read_bytes() != old.get(str(name)))
    assert {str(name.with_suffix("")) for name in rewritten} == {
        *("weights/cloud/dense", "traces/cloud/dense", "checks/cloud", "metrics", "questions")
    }
    assert "11 jobs: 10 ok, 1 size limit" in Path("results/summary.txt").read_text()
    assert len(list(Path("results/figures").glob("sites-*.png"))) == 6


@pytest.mark.slow
def test_a_run_that_compared_nothing_gains_only_the_comparison(recorded, snakemake):  # noqa: F811
    config = yaml.safe_load(Path("config.yaml").read_text())
    for dataset in config["datasets"]:
        del dataset["compare"]
    config["datasets"].append({"name": "more", "gaussian": {"n": 9, "dimension": 2}})
    Path("config.yaml").write_text(yaml.safe_dump(config))
    Path("results/comparison.parquet").unlink()
    planned = dict(re.findall(r"^(\w+) +(\d+)$", snakemake(None, "--dry-run"), re.MULTILINE))
    assert (planned["compare_datasets"], planned["find_cutoff"]) == ("1", "1")
    assert "answer_question" not in planned

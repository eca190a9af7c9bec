"""What a release left to a single job. Snakemake cannot reach it quickly, so these call the job."""

import os
import sys
from pathlib import Path

import pytest
import yaml
from compatibility.conftest import accepted, only
from workflow.starting import warm_workers  # noqa: F401

from magscale.io import read_provenance
from magscale.pipeline.plan.workload import Workload
from magscale.pipeline.run import supervise
from magscale.pipeline.run.supervise import Site, run_job
from magscale.questions import CUTOFF

CLOUD = Path("results/datasets/cloud/points.npy")


@pytest.fixture
def jobs(workflow_copy):
    return Workload(accepted(yaml.safe_load(Path("config.yaml").read_text())))


def test_an_interrupted_job_resumes(jobs, monkeypatch):
    monkeypatch.setattr(supervise, "is_long", lambda *_: True)
    checkpoints, table = Path("results/checkpoints/cloud/iterative"), Path("resumed.parquet")
    run_job(jobs.job(CUTOFF, ["cloud"], "iterative"), [CLOUD], 1, table, None, checkpoints)
    summary = read_provenance(table).summary
    finished = read_provenance("results/weights/cloud/magscale.parquet").summary
    assert (summary["status"], summary["resumed"]) == ("ok", True)
    assert summary["scale"] == pytest.approx(finished["scale"], rel=1e-8)


# Stands in for `apptainer exec ... IMAGE python -I ARGUMENTS`. The image is a folder of packages.
APPTAINER = """#!/bin/sh
while [ "$2" != python ]; do shift; done
cd "$1" && shift 3 && exec "$IMAGE_PYTHON" -S -E "$@"
"""


@only("c043b02")
@pytest.mark.parametrize(
    ("package", "status", "reason"),
    [
        ("magscale", "refused", "another release of magscale than this workflow. Build it again"),
        ("other", "failed", "No module named 'magscale'"),
    ],
)
def test_an_old_image_is_refused_with_a_way_out(jobs, monkeypatch, package, status, reason):
    folder = Path.cwd()
    (folder / "image" / package).mkdir(parents=True)
    (folder / "image" / package / "__init__.py").touch()
    (folder / "apptainer").write_text(APPTAINER)
    (folder / "apptainer").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("IMAGE_PYTHON", sys.executable)
    table = Path("in-image.parquet")
    run_job(jobs.job(CUTOFF, ["cloud"]), [CLOUD], 1, table, site=Site(image=folder / "image"))
    summary = read_provenance(table).summary
    assert summary["status"] == status
    assert reason in summary["reason"]

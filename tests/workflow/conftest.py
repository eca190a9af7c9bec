"""Ways to run the workflow, and its jobs without it."""

import pytest
from workflow.starting import ROOT, snakemake, warm_workers  # noqa: F401

from magscale.io import read_provenance
from magscale.pipeline.plan.config import checked_config
from magscale.pipeline.plan.workload import Workload
from magscale.pipeline.run.datasets import array_dataset, store_dataset
from magscale.pipeline.run.job import Job
from magscale.pipeline.run.supervise import ON_HOST, run_job


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def workload():
    schema = ROOT / "workflow/schemas/config.schema.yaml"
    return lambda **config: Workload(checked_config(config, schema))


@pytest.fixture
def solve(tmp_path):
    """Runs a cutoff job as its rule does, and returns its summary."""

    def run(points, solver="magscale", site=ON_HOST, memory=None, **changes):
        stored = tmp_path / "points.npy"
        store_dataset(array_dataset("data", points, "A test."), {"name": "data"}, stored)
        settings = {"metric": "euclidean", "tol": 1e-10, "max_points": None, "max_seconds": None}
        job = Job("cutoff", {}, solver, **settings | changes)
        weights, trace = tmp_path / f"{solver}.parquet", tmp_path / f"{solver}-trace.parquet"
        run_job(job, [stored], 1, weights, trace, tmp_path / "checkpoints", site, memory)
        return read_provenance(weights).summary

    return run


@pytest.fixture(scope="session")
def planned_rules():
    """The rule of each job that a dry run's output lists, with how many jobs it has."""

    def parse(output):
        table = output.split("Job stats:")[1].split("total")[0].strip().splitlines()[2:]
        return {rule: int(count) for rule, count in map(str.split, table)}

    return parse

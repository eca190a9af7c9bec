"""The workflow through a real Slurm of one node, with the profiles as they ship."""

import os
import signal
import subprocess

import psutil
import pytest
from cluster.tools import ROOT, wait_for

pytestmark = pytest.mark.cluster


def profile(name):
    # The plugin first looks after 40 s, and waits 10 s longer whenever nothing has ended.
    quick = ["--slurm-init-seconds-before-status-checks", 7, "--seconds-between-status-checks", 1]
    return ["--profile", ROOT / "workflow" / "profiles" / name, "--max-threads", 1, *quick]


def gaussian(name, n, dimension, **options):
    return {"name": name, "gaussian": {"n": n, "dimension": dimension}, **options}


def submitted(slurm, comment):
    found = [job for job in slurm.jobs() if comment in job.get("Comment", "")]
    return sorted(found, key=lambda job: int(job["JobId"]))


def test_a_run_in_images_with_a_job_of_two_ranks(workflow, slurm, python_image):
    dataset = gaussian("shared", 701, 3, ranks=2, solvers=["iterative", "scipy"])
    config = {"datasets": [dataset], "images": {"python": {"file": str(python_image)}}}
    workflow.run(config, *profile("slurm"), "--sdm", "apptainer")
    row = workflow.metrics()["shared", "iterative"]
    assert (row["status"], row["ranks"]) == ("ok", 2), workflow.logs()
    assert row["image_digest"].startswith("sha256:")
    assert max(row["scale_difference"], row["weight_difference"]) <= 1e-8

    (on_ranks,), (alone,) = (submitted(slurm, f"shared_{name}") for name in dataset["solvers"])
    assert (on_ranks["NumTasks"], alone["NumTasks"]) == ("2", "1")
    assert on_ranks["JobState"] == alone["JobState"] == "COMPLETED"
    assert "MinMemoryCPU" in on_ranks


def test_a_killed_search_resumes_with_twice_the_memory(workflow, slurm, host):
    config = {"datasets": [gaussian("long", 20_000, 10)]}
    checkpoints = workflow.folder / "results" / "checkpoints"

    def worker():
        for process in psutil.process_iter(["cmdline"]):
            words = process.info["cmdline"] or []
            if "magscale.pipeline.library_worker" in words and str(workflow.folder) in words[-1]:
                return process.pid

    weights = "results/weights/long/magscale.parquet"
    workflow.run(config, "results/datasets/long/points.npy", "--cores", 1)
    command = workflow.command(config, weights, *profile("slurm"))
    with host.start(*command, stderr=subprocess.PIPE) as snakemake:
        wait_for(lambda: any(checkpoints.glob("*/*/[0-9a-f]*.npz")), "a checkpoint", 200)
        os.kill(worker(), signal.SIGKILL)  # as the system does when memory runs out
        printed = snakemake.communicate(timeout=300)[1]
    assert snakemake.returncode == 0, printed
    row = workflow.summary(weights)
    assert (row["status"], row["resumed"]) == ("ok", True)
    assert row["residual"] <= 1e-10

    first, second = submitted(slurm, "long_magscale")
    assert (first["JobState"], second["JobState"]) == ("FAILED", "COMPLETED")
    assert int(second["MinMemoryNode"][:-1]) == 2 * int(first["MinMemoryNode"][:-1])


def test_the_gpu_profile_asks_for_a_gpu_for_each_rank_that_can_use_one(workflow, slurm):
    dataset = gaussian("device", 301, 3, ranks=2, solvers=["iterative", "scipy"])
    weights = [f"results/weights/device/{name}.parquet" for name in dataset["solvers"]]
    workflow.run({"datasets": [dataset]}, "results/datasets/device/points.npy", "--cores", 1)
    workflow.run({"datasets": [dataset]}, *weights, *profile("slurm-gpu"))
    (on_gpus,), (on_cpu,) = (submitted(slurm, f"device_{name}") for name in dataset["solvers"])
    assert (on_gpus["Partition"], on_gpus["NumTasks"]) == ("gpu", "2")
    assert on_gpus["TresPerJob"].endswith("gpu:2")
    assert on_cpu["Partition"] == "main"
    assert "TresPerJob" not in on_cpu

    # The node's GPUs are dummies.
    row = workflow.summary(weights[0])
    assert (row["device"], row["status"]) == ("cuda", "refused")
    assert "cuda" in row["reason"].lower()

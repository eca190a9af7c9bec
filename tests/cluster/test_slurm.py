"""The workflow through a real Slurm of one node, with the profiles as they ship."""

import json
import subprocess

import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest
from cluster.tools import wait_for

pytestmark = pytest.mark.cluster


def profile(workflow, name):
    return ["--profile", workflow.checkout / "workflow" / "profiles" / name, "--max-threads", 1]


def gaussian(name, n, dimension, **options):
    return {"name": name, "gaussian": {"n": n, "dimension": dimension}, **options}


def submitted(slurm, comment):
    found = [job for job in slurm.jobs() if comment in job.get("Comment", "")]
    return sorted(found, key=lambda job: int(job["JobId"]))


def test_an_ordinary_users_run_in_images_with_two_ranks(users_workflow, user, slurm, users_image):
    workflow = users_workflow
    dataset = gaussian("shared", 701, 3, ranks=2, solvers=["iterative", "scipy"])
    config = {"datasets": [dataset], "images": {"python": {"file": str(users_image)}}}
    workflow.run(config, *profile(workflow, "slurm"), "--sdm", "apptainer")
    row = workflow.metrics()["shared", "iterative"]
    assert (row["status"], row["ranks"]) == ("ok", 2), workflow.logs()
    assert row["image_digest"].startswith("sha256:")
    assert max(row["scale_difference"], row["weight_difference"]) <= 1e-8

    (on_ranks,), (alone,) = (submitted(slurm, f"shared_{name}") for name in dataset["solvers"])
    assert (on_ranks["NumTasks"], alone["NumTasks"]) == ("2", "1")
    assert on_ranks["JobState"] == alone["JobState"] == "COMPLETED"
    assert "MinMemoryCPU" in on_ranks
    assert on_ranks["UserId"].endswith(f"({user.uid})")


def saved_steps(workflow):
    """The scale and time of each step in the checkpoint."""
    for path in workflow.folder.glob("results/checkpoints/*/*/[0-9a-f]*.npz"):
        with np.load(path) as stored:
            trace = json.loads(stored["header"].item())["state"]["trace"]
        return [(step["scale"], step["seconds"]) for step in trace]
    return []


def worker(workflow):
    for process in psutil.process_iter(["cmdline"]):
        words = process.info["cmdline"] or []
        if "magscale.pipeline.run.library_worker" in words and str(workflow.folder) in words[-1]:
            return process


def test_a_search_resumes_after_its_time_is_up_and_after_a_kill(workflow, slurm, host):
    config = {"datasets": [gaussian("long", 20_000, 10)], "max_runtime": 12}
    weights = "results/weights/long/magscale.parquet"
    workflow.run(config, "results/datasets/long/points.npy", "--cores", 1)
    command = workflow.command(config, weights, *profile(workflow, "slurm"))
    with host.start(*command, stderr=subprocess.PIPE) as snakemake:
        wait_for(lambda: saved_steps(workflow), "a checkpoint", 200)
        # Slurm looks at time limits only twice a minute, and the search must not end before that.
        worker(workflow).suspend()
        told = worker(workflow).environ()["SLURM_MEM_PER_NODE"]
        (running,) = submitted(slurm, "long_magscale")
        slurm.end_in_seconds(running, 2)
        at_the_limit = saved_steps(workflow)

        wait_for(lambda: len(submitted(slurm, "long_magscale")) == 2, "a second try", 200)
        known = len(saved_steps(workflow))
        wait_for(lambda: len(saved_steps(workflow)) > known, "a further step", 200)
        worker(workflow).kill()  # as the system does when memory runs out
        at_the_kill = saved_steps(workflow)
        printed = snakemake.communicate(timeout=300)[1]
    assert snakemake.returncode == 0, printed
    row = workflow.summary(weights)
    assert (row["status"], row["resumed"]) == ("ok", True)
    assert row["residual"] <= 1e-10
    # A step that was taken again would have another time.
    trace = pq.read_table(workflow.folder / "results/traces/long/magscale.parquet").to_pydict()
    steps = list(zip(trace["scale"], trace["seconds"], strict=True))
    assert steps[: len(at_the_kill)] == at_the_kill
    assert steps[: len(at_the_limit)] == at_the_limit

    tries = submitted(slurm, "long_magscale")
    assert [job["JobState"] for job in tries] == ["TIMEOUT", "FAILED", "COMPLETED"]
    limits = [job["TimeLimit"] for job in (running, *tries[1:])]
    assert limits == ["00:05:00", "00:10:00", "00:12:00"]
    first, second, third = (int(job["MinMemoryNode"][:-1]) for job in tries)
    assert (int(told), second, third) == (first, 2 * first, 4 * first)


def test_the_gpu_profile_asks_for_a_gpu_for_each_rank_that_can_use_one(workflow, slurm):
    dataset = gaussian("device", 301, 3, ranks=2, solvers=["iterative", "scipy"])
    weights = [f"results/weights/device/{name}.parquet" for name in dataset["solvers"]]
    workflow.run({"datasets": [dataset]}, "results/datasets/device/points.npy", "--cores", 1)
    workflow.run({"datasets": [dataset]}, *weights, *profile(workflow, "slurm-gpu"))
    (on_gpus,), (on_cpu,) = (submitted(slurm, f"device_{name}") for name in dataset["solvers"])
    assert (on_gpus["Partition"], on_gpus["NumTasks"]) == ("gpu", "2")
    assert on_gpus["TresPerJob"].endswith("gpu:2")
    assert on_cpu["Partition"] == "main"
    assert "TresPerJob" not in on_cpu

    # The node's GPUs are dummies.
    row = workflow.summary(weights[0])
    assert (row["device"], row["status"]) == ("cuda", "refused")
    assert "cuda" in row["reason"].lower()

"""The workflow with --sdm apptainer."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from cluster.tools import ROOT
from scipy.spatial.distance import cdist

from magscale.pipeline.run.launch import Launch, can_share_namespaces, pmi_of

pytestmark = pytest.mark.cluster

IN_IMAGES = ("--cores", 2, "--sdm", "apptainer")
GAUSSIAN = {"gaussian": {"n": 701, "dimension": 3}}


def digest(image):
    with image.open("rb") as stream:
        return f"sha256:{hashlib.file_digest(stream, 'sha256').hexdigest()}"


def inside(image, *command):
    return subprocess.check_output(["apptainer", "exec", image, *command], text=True)


def test_jobs_run_in_the_image_and_again_when_it_changes(workflow, python_image, tmp_path):
    # Both the input and the results lie outside the work folder, under names that need quoting.
    outside = tmp_path / "scratch, 'shared'"
    (outside / "results").mkdir(parents=True)
    (workflow.folder / "results").symlink_to(outside / "results")
    np.save(outside / "my points.npy", np.random.default_rng(0).standard_normal((701, 3)))
    image = Path(shutil.copy(python_image, outside / "ready image.sif"))
    config = {
        "datasets": [{"name": "own", "input": str(outside / "my points.npy"), "ranks": 2}],
        "solvers": ["iterative", "scipy"],
        "images": {"python": {"file": str(image)}},
    }
    workflow.run(config, *IN_IMAGES)
    ours, theirs = (workflow.metrics()["own", solver] for solver in config["solvers"])
    assert (ours["status"], theirs["status"]) == ("ok", "ok"), workflow.logs()
    assert (ours["ranks"], theirs["ranks"]) == (2, 1)
    assert max(ours["scale_difference"], ours["weight_difference"]) <= 1e-8
    assert ours["image_digest"] == theirs["image_digest"] == digest(image)
    assert inside(image, "python", "--version").strip() in theirs["versions"]
    assert "Nothing to be done" in workflow.run(
        config | {"max_runtime": 3}, *IN_IMAGES, "--dry-run"
    )

    with image.open("ab") as stream:
        stream.write(b"\0")
    os.utime(image, (0, 0))  # as if an older image were moved into its place
    planned = workflow.run(config, *IN_IMAGES, "--dry-run")
    assert planned.count("rule find_cutoff:") == 2
    assert "import_dataset" not in planned


def test_an_ordinary_users_ranks_start_by_their_images_own_launcher(users_workflow, users_image):
    config = {
        "datasets": [{"name": "own", **GAUSSIAN, "ranks": 2, "solvers": ["iterative"]}],
        "images": {"python": {"file": str(users_image), "launcher": "mpiexec --quiet"}},
    }
    weights = "results/weights/own/iterative.parquet"
    users_workflow.run(
        config, weights, *IN_IMAGES, "--set-resources", "find_cutoff:launcher=absent"
    )
    row = users_workflow.summary(weights)
    assert (row["status"], row["ranks"]) == ("ok", 2), users_workflow.logs()
    points = np.load(users_workflow.folder / "results/datasets/own/points.npy")
    found = pq.read_table(users_workflow.folder / weights)["weight"].to_numpy()
    assert np.abs(1 - np.exp(-row["scale"] * cdist(points, points)) @ found).max() <= 1e-10


def test_an_ordinary_users_ranks_share_one_user_namespace(user, base):
    if not can_share_namespaces():
        pytest.skip("this Apptainer has no --sharens")
    # As in MPI_Init, neither rank goes on until both have started.
    meeting = user.own(user.home / "meeting")
    script = f"""
        readlink /proc/self/ns/user > {meeting}/$OMPI_COMM_WORLD_RANK
        until [ -s {meeting}/0 ] && [ -s {meeting}/1 ]; do sleep 0.05; done
    """
    launch = Launch(threads=1, ranks=2, image=base, folders=(meeting,))
    done = user.run(*launch.command(["sh", "-c", script]), timeout=60)
    assert done.returncode == 0, done.stderr
    assert (meeting / "0").read_text() == (meeting / "1").read_text()


def test_the_image_holds_the_pinned_versions_and_nothing_of_the_build(python_image):
    pinned = (ROOT / "requirements.txt").read_text().split()
    installed = inside(python_image, "python", "-m", "pip", "freeze").split()
    numerics = [line for line in installed if line.startswith(("numpy==", "scipy=="))]
    assert len(numerics) == 2
    assert set(numerics) <= set(pinned)
    assert "site-certificates.pem" not in inside(python_image, "ls", "/")
    assert not inside(python_image, "sh", "-c", "command -v g++; ls -d /source 2>&-; true")


def test_the_strumpack_image_names_the_interface_of_its_mpi(strumpack_image):
    libraries = inside(strumpack_image, "ldd", "/usr/local/bin/magscale-strumpack")
    labels = subprocess.check_output(["apptainer", "inspect", strumpack_image], text=True)
    expected = "pmix" if "libmpi.so.40" in libraries else "pmi2"
    assert f"magscale.pmi: {expected}" in labels
    assert pmi_of(strumpack_image) == expected


def test_three_solvers_agree_each_in_its_image(workflow, python_image, strumpack_image):
    images = {"python": python_image, "strumpack": strumpack_image}
    config = {
        "datasets": [{"name": "one", **GAUSSIAN}, {"name": "two", **GAUSSIAN, "ranks": 2}],
        "solvers": ["magscale", "scipy", "strumpack"],
        "strumpack": {"mode": "exact"},
        "images": {stage: {"file": str(image)} for stage, image in images.items()},
    }
    workflow.run(config, *IN_IMAGES)
    digests = {stage: digest(image) for stage, image in images.items()}
    assert len(workflow.metrics()) == 6
    for (_, solver), row in workflow.metrics().items():
        assert row["status"] == "ok", workflow.logs()
        assert row["image_digest"] == digests.get(solver, digests["python"])
        assert row["true_residual"] <= 1e-10
        if solver != "scipy":
            assert max(row["scale_difference"], row["weight_difference"]) <= 1e-8

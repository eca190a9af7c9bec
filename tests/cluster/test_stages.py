"""What stops a run before any job, and which jobs get ranks and GPUs. No tool is needed."""

import json
import sys
from pathlib import Path

import pytest
from cluster.tools import ROOT

from magscale import InputError
from magscale.pipeline.plan.config import checked_config
from magscale.pipeline.plan.stages import Stages
from magscale.pipeline.plan.workload import Workload
from magscale.pipeline.run.job import NoAnswerError
from magscale.pipeline.run.launch import Launch


@pytest.mark.parametrize(
    ("images", "in_images", "tool", "message"),
    [
        ({}, False, "apptainer", "magscale-strumpack on the PATH. Build it"),
        ({}, True, "magscale-strumpack", "needs the command apptainer"),
        ({"file": "absent.sif"}, True, "apptainer", "no file 'absent.sif'.*strumpack.def"),
        ({"base": "debian:12"}, True, "apptainer", "docker://NAME:TAG"),
        ({"file": __file__, "cuda": True}, True, "apptainer", "give it alone"),
    ],
)
def test_absent_software_is_named(tmp_path, monkeypatch, images, in_images, tool, message):
    (tmp_path / tool).touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=message):
        Stages({"strumpack": images}, in_images).check("strumpack", on_ranks=False)


@pytest.mark.parametrize(
    ("question", "solver", "options", "expected"),
    [
        ("cutoff", "magscale", {}, (4, "cuda")),
        ("cutoff", "magscale", {"metric": "chebyshev"}, (1, "cpu")),
        *(
            ("cutoff", "magscale", {"metric": metric}, (4, "cpu"))
            for metric in ("great_circle", "jaccard", "tanimoto", "hamming")
        ),
        ("cutoff", "scipy", {}, (1, "cpu")),
        ("cutoff", "strumpack", {}, (4, "cpu")),
        ("cutoff", "strumpack", {"strumpack": {"mode": "exact"}}, (4, "cuda")),
        ("spread", "magscale", {}, (1, "cpu")),
    ],
)
def test_only_jobs_that_can_use_ranks_and_gpus_get_them(question, solver, options, expected):
    config = {"datasets": [{"sklearn": "iris", **options}], "ranks": 4, "device": "cuda"}
    workload = Workload(checked_config(config, ROOT / "workflow/schemas/config.schema.yaml"))
    job = workload.job(*workload.asked(question, "iris"), solver)
    assert (job.ranks, job.device) == expected


@pytest.mark.parametrize(
    ("printed", "code", "status", "reason"),
    [
        ("magscale-strumpack (rank 1): Bad.\nsrun: error: task 1", 2, "refused", "^Bad.$"),
        ("srun: error: task 0: Killed", 137, "failed", "SIGKILL.*memory"),
        ("ValueError: Bad.\nINFO:    Cleaning up image...", 1, "failed", "^ValueError: Bad.$"),
    ],
)
def test_the_reason_is_the_workers_and_not_the_launchers(printed, code, status, reason):
    script = f"import sys; print({printed!r}, file=sys.stderr); sys.exit({code})"
    with pytest.raises(NoAnswerError, match=reason) as failure:
        Launch(threads=1).run([sys.executable, "-c", script], None)
    assert failure.value.status == status


def test_each_rank_is_told_its_threads():
    printed = Launch(threads=3).run(["sh", "-c", "echo $OMP_NUM_THREADS"], None, capture=True)
    assert printed == "3\n"


@pytest.mark.parametrize(
    ("launcher", "labels", "flags", "expected"),
    [
        ("srun --mpi={pmi}", {"magscale.pmi": "pmi2"}, "--sharens", "srun --mpi=pmi2"),
        ("srun --mpi={pmi}", {}, "--nv", "srun --mpi=pmix"),
        ("srun --mpi=pmix", {"magscale.pmi": "pmi2"}, "--sharens", "srun --mpi=pmix"),
    ],
)
def test_ranks_start_as_the_image_and_this_apptainer_need(
    tmp_path, monkeypatch, launcher, labels, flags, expected
):
    inspected = json.dumps({"data": {"attributes": {"labels": labels}}})
    script = f"#!/bin/sh\nif [ $1 = inspect ]; then echo '{inspected}'; else echo {flags}; fi"
    (tmp_path / "apptainer").touch(mode=0o755)
    (tmp_path / "apptainer").write_text(script)
    monkeypatch.setenv("PATH", str(tmp_path))
    alone, shared = (Launch(1, ranks, launcher, Path("a.sif")).command(["w"]) for ranks in (1, 2))
    assert " ".join(alone) == "apptainer exec --no-home a.sif w"
    assert " ".join(shared).startswith(f"{expected} -n 2 apptainer exec")
    assert ("--sharens" in shared) == (flags == "--sharens")


def test_ranks_on_the_host_take_the_resource_and_the_interface_of_open_mpi():
    images = {"strumpack": {"launcher": "mpiexec.mpich"}}
    assert Stages(images, in_images=True).launcher("strumpack", "srun") == "mpiexec.mpich"
    assert Stages(images, in_images=True).launcher("python", "srun") == "srun"
    assert Stages(images, in_images=False).launcher("strumpack", "srun") == "srun"
    assert Launch(1, 2, "srun --mpi={pmi}").command(["w"]) == ["srun", "--mpi=pmix", "-n", "2", "w"]

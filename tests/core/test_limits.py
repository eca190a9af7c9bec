"""Free memory and threads under cgroups, which are faked in a folder, and under ulimit."""

import os
import subprocess
import sys

import pytest

from magscale import cgroups, machine
from magscale.operators.launcher import fair_threads

MIB = 1 << 20


@pytest.fixture
def cgroup(tmp_path, monkeypatch):
    """Makes the files of a tree of groups, on a machine with 16 cores and no Slurm."""
    for name in "OMP_NUM_THREADS", "SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)

    def make(membership, files):
        for name, text in {"own": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return make


def stat(**megabytes):
    return "\n".join(f"{name} {size * MIB}" for name, size in megabytes.items())


def version_2(folder, used, limit=None, high=None, **lines):
    return {
        f"{folder}/memory.max": limit * MIB if limit else "max",
        f"{folder}/memory.high": high * MIB if high else "max",
        f"{folder}/memory.current": used * MIB,
        f"{folder}/memory.stat": stat(**lines),
    }


def version_1(folder, used, limit=None, **lines):
    return {
        f"memory/{folder}/memory.limit_in_bytes": limit * MIB if limit else 2**63 - 4096,
        f"memory/{folder}/memory.usage_in_bytes": used * MIB,
        f"memory/{folder}/memory.stat": stat(**lines),
    }


MEMORY = {
    "other processes": ("0::/job", version_2("job", 900, 1024), 124),
    "cached files, but not shared memory": (
        "0::/job",
        version_2("job", 1000, 1024, file=400, shmem=300, active_file=30, inactive_file=70),
        124,
    ),
    "the kernel's caches": ("0::/job", version_2("job", 100, 100, slab_reclaimable=9), 9),
    "memory.high": ("0::/job", version_2("job", 100, 1024, high=150), 50),
    "beyond memory.high": ("0::/job", version_2("job", 160, high=150), 0),
    "a sibling fills the parent": (
        "0::/job/step",
        version_2("job", 990, 1024) | version_2("job/step", 10, 200),
        34,
    ),
    "a Slurm task, told nothing": (
        "0::/slurm/job_7/step_0/user/task_0",
        version_2("slurm/job_7", 40, 100) | version_2("slurm/job_7/step_0/user/task_0", 30),
        60,
    ),
    "a container": ("0::/", version_2(".", 60, 100), 40),
    "version 1 counts its descendants' files": (
        "0::/\n4:memory:/job/step",
        version_1("job", 1000, 1024, inactive_file=1, total_inactive_file=70, total_active_file=30)
        | version_1("job/step", 10),
        124,
    ),
    "a group within a container, by the host's path": (
        "4:memory:/docker/abc/inner",
        version_1(".", 50, 200) | version_1("inner", 30, 100),
        70,
    ),
    "a hidden ancestor": (
        "4:memory:/pod/abc",
        version_1(".", 50, hierarchical_memory_limit=80),
        30,
    ),
}


@pytest.mark.parametrize(("membership", "files", "free"), MEMORY.values(), ids=MEMORY)
def test_free_memory_in_a_cgroup(cgroup, membership, files, free):
    cgroup(membership, files)
    assert machine.available_memory() == free * MIB


def quota_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("membership", "files", "threads"),
    [
        ("0::/job", {"job/cpu.max": "200000 100000"}, 2),
        ("0::/job", {"job/cpu.max": "125000 50000"}, 3),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/job", {"job/cpu.max": "max 100000"}, 16),
        ("0::/job", {"job/cpu.max": "6400000 100000"}, 16),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        (
            "2:cpu,cpuacct:/a/b",
            quota_1("cpu,cpuacct/a", 400000) | quota_1("cpu,cpuacct/a/b", -1),
            4,
        ),
        ("2:cpuacct,cpu:/docker/abc", quota_1("cpu", 200000), 2),
        ("3:cpuset:/a\n2:cpu:/", quota_1("cpu/a", 100000), 16),
    ],
)
def test_threads_keep_to_the_cpu_quota(cgroup, membership, files, threads):
    cgroup(membership, files)
    assert machine.default_threads() == threads


@pytest.mark.parametrize(
    ("groups", "threads"),
    [
        (["job"] * 3, [2, 2, 2]),
        (["job"] * 7, [1] * 7),
        (["job/small", "job/free"], [1, 3]),
        (["job", "other"], [6, 6]),
        (["job", "job", "other", ""], [3, 3, 4, 4]),
    ],
)
def test_ranks_divide_the_quotas_that_they_share(cgroup, tmp_path, groups, threads):
    limits = {"job": 600000, "job/small": 100000, "job/free": "max", "other": 600000}
    cgroup("", {f"{group}/cpu.max": f"{limit} 100000" for group, limit in limits.items()})
    quotas = []
    for group in groups:
        (tmp_path / "rank").write_text(f"0::/{group}")
        quotas.append(frozenset(cgroups.cpu_quotas(tmp_path / "rank", tmp_path)))
    cores = [machine.allowed_cores()] * len(groups)
    assert [fair_threads(cores, quotas, rank) for rank in range(len(groups))] == threads


def test_files_that_make_no_sense_set_no_limit(cgroup):
    cgroup(
        "nonsense\n0::/job", {"job/cpu.max": "5 0", "job/memory.max": "", "job/memory.stat": "x"}
    )
    assert machine.default_threads() == 16
    assert machine.available_memory() > 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("limit", "field"), [("RLIMIT_DATA", "data"), ("RLIMIT_AS", "vms")])
def test_what_ulimit_leaves_can_be_allocated_and_no_more(limit, field):
    code = f"""
import psutil, resource
from magscale.machine import available_memory
taken = psutil.Process().memory_info().{field}
resource.setrlimit(resource.{limit}, (taken + 10**8, resource.getrlimit(resource.{limit})[1]))
free = available_memory()
bytes(int(0.9 * free))
try:
    bytes(int(1.1 * free))
except MemoryError:
    print(free)
"""
    assert int(subprocess.check_output([sys.executable, "-c", code])) == pytest.approx(
        1e8, rel=0.05
    )

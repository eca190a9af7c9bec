"""The cores and memory that this process may really use."""

import os
import platform
import re
import resource
import sys
import time
from collections.abc import Iterator
from functools import lru_cache
from numbers import Real
from pathlib import Path

from magscale import cgroups
from magscale.errors import InputError
from magscale.messages import Parts, compose

CGROUP_ROOT = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
TAKE_A_SAMPLE = "Take a sample, or use a machine with more memory."
_SIZE = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:E\+?\d+)?) ?([KMGT])?(I?B)?")


def default_threads() -> int:
    """The cores in this process's affinity mask, or its CPU quota or OMP_NUM_THREADS if fewer."""
    cores = min([len(allowed_cores()), *(quota.cores for quota in cpu_quotas())])
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cores, int(asked)) if asked.isdecimal() and int(asked) > 0 else cores


def allowed_cores() -> frozenset[int]:
    affinity = getattr(os, "sched_getaffinity", None)  # macOS has none
    return frozenset(affinity(0) if affinity else range(os.cpu_count() or 1))


def cpu_quotas() -> frozenset[cgroups.CpuQuota]:
    return _cpu_quotas(OWN_CGROUPS, CGROUP_ROOT, int(time.monotonic()))


def available_memory() -> int:
    """Bytes that can still be allocated, under the limits of machine, cgroups, Slurm and ulimit."""
    import psutil

    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available]
    room += cgroups.free_memory(OWN_CGROUPS, CGROUP_ROOT, used.rss)
    room += [limit - used.rss for limit in _slurm_limits()]
    counted = {resource.RLIMIT_AS: used.vms}
    if hasattr(used, "data"):  # macOS neither reports it nor holds large arrays to that limit
        counted[resource.RLIMIT_DATA] = used.data
    for kind, taken in counted.items():
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room.append(limit - taken)
    return max(0, int(min(room)))


def require_memory(needed: float, job: str | Parts, way_out: str | Parts = TAKE_A_SAMPLE) -> None:
    """Refuse `job` before it starts if it needs more bytes than there are."""
    if needed < 50e6:  # not worth a look at the system
        return
    available = available_memory()
    if needed > available:
        text = "{} needs about {:,.1f} GB of memory, and {:,.1f} GB is available. {}"
        raise InputError(compose(text, job, needed / 1e9, available / 1e9, way_out), kind="memory")


def parse_size(value: object) -> int:
    """Bytes, from a number or from text such as "8G". G and GiB are 2^30 bytes, and GB is 10^9."""
    size = -1.0
    if isinstance(value, Real) and not isinstance(value, bool):
        size = float(value)
    elif isinstance(value, str) and (found := _SIZE.fullmatch(value.strip().upper())):
        number, prefix, suffix = found.groups("")
        size = float(number) * (1000 if suffix == "B" else 1024) ** " KMGT".index(prefix or " ")
    if not 0 <= size < 2**63:
        text = "{memory} must be a number of bytes, 0 or more, or text such as '8G', not {}."
        raise InputError(compose(text, f"{value!r:.40}"))
    return int(size)


def _slurm_limits() -> Iterator[int]:
    """What the job asked of this node, if it is told. Without cgroups, Slurm kills it beyond."""

    def number(name: str) -> int:
        text = os.environ.get(name, "")
        return int(text) if text.isdecimal() else 0

    by_core = number("SLURM_MEM_PER_CPU") * number("SLURM_CPUS_ON_NODE")
    if megabytes := number("SLURM_MEM_PER_NODE") or by_core:
        yield megabytes << 20


@lru_cache(maxsize=1)
def _cpu_quotas(memberships: Path, root: Path, second: int) -> frozenset[cgroups.CpuQuota]:
    """Read once in each `second`: a quota can change, but reading it outlasts a small solve."""
    return frozenset(cgroups.cpu_quotas(memberships, root))


def peak_memory() -> int:
    """The most bytes that this process has had resident."""
    # Linux's ru_maxrss starts from the parent's size; VmHWM starts afresh.
    if peak := _field(Path("/proc/self/status"), "VmHWM"):
        return int(peak.split()[0]) * 1024
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def processor() -> str:
    """The CPU's model, or at least its architecture."""
    return _field(Path("/proc/cpuinfo"), "model name") or platform.machine()


def _field(path: Path, name: str) -> str | None:
    lines = path.read_text().splitlines() if path.exists() else []
    return next((line.split(":", 1)[1].strip() for line in lines if line.startswith(name)), None)

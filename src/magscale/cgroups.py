"""The limits that Linux's control groups, of version 1 or 2, put on this process.

`memberships` is the file that lists the process's groups, and `root` is where they are mounted.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class CpuQuota(NamedTuple):
    """Processes that share a quota have equal ones."""

    group: tuple[int, int]
    """Its folder's device and inode. Different containers may give their groups the same path."""
    cores: int
    """The cores' worth of time that it allows, rounded up."""


class _MemoryNames(NamedTuple):
    limits: tuple[str, ...]
    usage: str
    reclaimable: tuple[str, ...]
    """Lines of memory.stat. Its "file" and "cache" include shared memory, which cannot be freed."""


_MEMORY_NAMES = {
    1: _MemoryNames(
        ("memory.limit_in_bytes",),
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
    # Beyond memory.high a process is not killed, but is slowed almost to a halt.
    2: _MemoryNames(
        ("memory.max", "memory.high"),
        "memory.current",
        ("active_file", "inactive_file", "slab_reclaimable"),
    ),
}


def free_memory(memberships: Path, root: Path, own: int) -> Iterator[int]:
    """The bytes left under each limit. A group that hides its usage is taken to hold `own`."""
    for version, group in _groups(memberships, root, "memory"):
        names = _MEMORY_NAMES[version]
        limits = [limit for name in names.limits for limit in _numbers(group / name)]
        if not limits:
            continue
        words = _read(group / "memory.stat").split()
        stat = {k: int(v) for k, v in zip(words[::2], words[1::2], strict=False) if v.isdecimal()}
        # Version 1 also tells the limit of ancestors that a container cannot see.
        limit = min(*limits, stat.get("hierarchical_memory_limit", limits[0]))
        reclaimable = sum(stat.get(name, 0) for name in names.reclaimable)
        usage = _numbers(group / names.usage)
        yield limit - (max(usage[0] - reclaimable, 0) if usage else own)


def cpu_quotas(memberships: Path, root: Path) -> Iterator[CpuQuota]:
    for version, group in _groups(memberships, root, "cpu"):
        names = ("cpu.max",) if version == 2 else ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        match [number for name in names for number in _numbers(group / name)]:
            case [quota, period] if quota and period:
                with suppress(OSError):  # the group has just been removed
                    folder = group.stat()
                    yield CpuQuota((folder.st_dev, folder.st_ino), math.ceil(quota / period))


def _groups(memberships: Path, root: Path, controller: str) -> Iterator[tuple[int, Path]]:
    """The version and the folder of this process's group, and of each of its ancestors."""
    for line in _read(memberships).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            version, mount = 2, root
        elif controller in controllers.split(","):
            shared = root / controllers  # such as cpu,cpuacct
            version, mount = 1, shared if _is_folder(shared) else root / controller
        else:
            continue
        # A container may have its own group mounted as the root, while the path is the host's.
        parts = PurePosixPath(path).parts[1:]
        while parts and (".." in parts or not _is_folder(mount / parts[0])):
            parts = parts[1:]
        for depth in range(len(parts) + 1):
            yield version, mount.joinpath(*parts[:depth])


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:  # a sandbox may forbid the look
        return False


def _numbers(path: Path) -> list[int]:
    """Those of a file, without the "max" and the -1 that stand for no limit."""
    return [int(word) for word in _read(path).split() if word.isdecimal()]


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""

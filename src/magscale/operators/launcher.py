"""What mpirun or srun has given this process: an MPI library, fellow ranks, and cores."""

import importlib
import os
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from magscale.cgroups import CpuQuota
from magscale.errors import InputError
from magscale.machine import default_threads

# The innermost launcher first, since mpirun may itself run inside a step of Slurm.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")


def load_mpi() -> Any:
    """mpi4py's MPI module, if it sees the processes that the launcher started."""
    try:
        mpi = importlib.import_module("mpi4py.MPI")
    except (ImportError, RuntimeError) as error:  # the latter if it finds no MPI library
        raise InputError(
            f"MPI cannot be loaded ({' '.join(str(error).split()):.200}). Install mpi4py, with "
            "pip install 'magscale[mpi]', and an MPI library such as Open MPI."
        ) from None
    require_company(mpi.COMM_WORLD.size)
    return mpi


def require_company(world_size: int) -> None:
    """Refuse a launcher of another MPI library, under which every process would run alone."""
    name = next((name for name in _SIZE_VARIABLES if os.environ.get(name, "").isdecimal()), None)
    if name and world_size == 1 and int(os.environ[name]) > 1:
        raise InputError(
            f"The launcher started {os.environ[name]} processes ({name}), but MPI says that this "
            "one is alone. Use the mpirun of the MPI library that mpi4py loads, or srun --mpi=pmix."
        )


def fair_threads(
    cores_by_rank: Sequence[frozenset[int]],
    quotas_by_rank: Sequence[frozenset[CpuQuota]],
    rank: int,
) -> int:
    """A rank's part of its node, if each core and quota is split between the ranks that have it."""
    users = Counter(each for own in (*cores_by_rank, *quotas_by_rank) for each in own)
    of_cores = int(sum(Fraction(1, users[core]) for core in cores_by_rank[rank]))
    of_quotas = (quota.cores // users[quota] for quota in quotas_by_rank[rank])
    return max(1, min(of_cores, default_threads(), *of_quotas))

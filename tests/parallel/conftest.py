import pytest
from cluster.tools import PrivateHost, require, skip_or_fail

import magscale
from magscale import _native
from magscale.operators import cuda


@pytest.fixture(params=["emulated", "gpu"])
def device(request):
    """The kernel's source run on the CPU, and the kernel on a GPU where there is one."""
    if request.param == "emulated":
        return _native.emulated_device()
    try:
        return cuda.open_device()
    except magscale.InputError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def mpirun():
    """Runs a command on some ranks, with no network but loopback. A hang is a timeout."""
    require("mpirun", "unshare", "nsenter", "ip")
    try:
        import mpi4py  # noqa: F401
    except ImportError:
        skip_or_fail("mpi4py is not installed; it is the extra `mpi`")
    with PrivateHost() as host:

        def run(ranks, *command, env=None):
            return host.run("mpirun", "-n", ranks, *command, env=env, timeout=120)

        yield run

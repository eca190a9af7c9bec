"""The tools that these tests need. A missing one skips its tests; in CI only STRUMPACK may be."""

import os
import subprocess
from pathlib import Path

import pytest
from cluster.tools import ROOT, OneNodeSlurm, PrivateHost, require, skip_or_fail
from cluster.workflow import Workflow


@pytest.fixture(scope="session")
def host():
    require("unshare", "nsenter", "ip")
    if os.geteuid() != 0:
        skip_or_fail("only root can make the private network that these tests run in")
    with PrivateHost() as private:
        yield private


@pytest.fixture(scope="session")
def slurm(host, tmp_path_factory):
    require("munged", "slurmctld", "slurmd", "sbatch")
    with OneNodeSlurm(host, tmp_path_factory.mktemp("slurm")) as cluster:
        yield cluster


@pytest.fixture(scope="session")
def executable(tmp_path_factory):
    """magscale-strumpack, built from this checkout unless MAGSCALE_TEST_STRUMPACK names one."""
    if built := os.environ.get("MAGSCALE_TEST_STRUMPACK"):
        return Path(built).absolute()
    require("cmake", "mpiexec")
    build = tmp_path_factory.mktemp("strumpack")
    configure = ["cmake", "-S", ROOT / "native" / "strumpack", "-B", build]
    configured = subprocess.run(configure, capture_output=True, text=True)
    if "FindSTRUMPACK.cmake" in configured.stderr or "CMAKE_Fortran_COMPILER" in configured.stderr:
        pytest.skip("CMake finds no STRUMPACK or no Fortran compiler; see docs/cluster.md")
    assert configured.returncode == 0, configured.stderr
    subprocess.run(["cmake", "--build", build, "--parallel", "2"], check=True)
    return build / "magscale-strumpack"


@pytest.fixture(scope="session")
def python_image(tmp_path_factory):
    """Built by the workflow's rule, unless MAGSCALE_TEST_IMAGE names one."""
    if built := os.environ.get("MAGSCALE_TEST_IMAGE"):
        return Path(built).absolute()
    require("apptainer")
    base = os.environ.get("MAGSCALE_TEST_ROOTFS")
    if not base:
        skip_or_fail("set MAGSCALE_TEST_ROOTFS to a base; .ci/install-cluster-tools makes one")
    return Workflow(tmp_path_factory.mktemp("python")).build_image("python", base)


@pytest.fixture(scope="session")
def strumpack_image(tmp_path_factory):
    if built := os.environ.get("MAGSCALE_TEST_STRUMPACK_IMAGE"):
        return Path(built).absolute()
    base = os.environ.get("MAGSCALE_TEST_STRUMPACK_ROOTFS")
    if not base:
        pytest.skip("set MAGSCALE_TEST_STRUMPACK_ROOTFS to a base that holds STRUMPACK")
    return Workflow(tmp_path_factory.mktemp("strumpack")).build_image("strumpack", base)


@pytest.fixture
def workflow(host, tmp_path):
    return Workflow(tmp_path / "the run", host)

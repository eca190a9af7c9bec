"""The optional build: nvcc compiles it, and its CUDA calls run on a mock of the runtime."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cluster.tools import require, skip_or_fail
from parallel.reference import assert_is_cutoff, gaussian

pytestmark = pytest.mark.cluster

# Puts the new build's modules in place of the installed ones.
LOAD = """
import importlib.util, sys
for name in "magscale._native", "magscale._cuda":
    spec = importlib.util.spec_from_file_location(name, sys.argv.pop(1))
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
"""
COMMAND = "from magscale.cli import main; sys.exit(main())"


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs a script with the `real` or the `mock` CUDA module."""
    if not shutil.which("nvcc"):
        pytest.skip("nvcc is not installed")
    require("cmake")
    try:
        import nanobind
    except ImportError:
        skip_or_fail("nanobind is not installed")
    build = tmp_path_factory.mktemp("cuda")
    settings = {
        "Python_EXECUTABLE": sys.executable,
        "nanobind_DIR": nanobind.cmake_dir(),
        "CMAKE_CUDA_ARCHITECTURES": "80",
    }
    source = Path(__file__).with_name("mock_cuda")
    defines = [f"-D{name}={value}" for name, value in settings.items()]
    subprocess.run(["cmake", "-S", source, "-B", build, *defines], check=True)
    subprocess.run(["cmake", "--build", build, "--parallel", "2"], check=True)

    def run(kind, script, *arguments):
        modules = (next(build.glob(name)) for name in ("real/_native*.so", f"{kind}/_cuda*.so"))
        command = [sys.executable, "-c", LOAD + script, *modules, *arguments]
        environment = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
        return subprocess.run(command, capture_output=True, text=True, env=environment)

    return run


def test_with_no_device_the_error_says_so(python):
    done = python("real", COMMAND, "cutoff", "absent.npy", "--device", "cuda")
    assert done.returncode == 2
    assert done.stderr.startswith("error: No CUDA device can be used")


def test_a_search_through_the_cuda_calls(python, tmp_path):
    points, file, out = gaussian(101, 3), tmp_path / "points.npy", tmp_path / "out.npy"
    np.save(file, points)
    flags = ("--device", "cuda", "--solver", "iterative", "--json", "-o", out)
    done = python("mock", COMMAND, "cutoff", file, *flags)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert report["device"] == "cuda"
    assert_is_cutoff(points, report["scale"], np.load(out)["weight"])


def test_gpus_are_dealt_out_in_turn(python):
    script = "from magscale.operators import cuda; print(cuda.open_device(4).name)"
    assert python("mock", script).stdout == "mock 1\n"


def test_a_full_gpu_is_one_line_of_error(python, tmp_path):
    np.save(tmp_path / "points.npy", gaussian(20_000, 30))
    done = python("mock", COMMAND, "cutoff", tmp_path / "points.npy", "--device", "cuda")
    assert done.returncode == 1
    assert done.stderr.startswith("error: CUDA failed while allocating memory: out of memory.")

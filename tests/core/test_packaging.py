"""What the package declares. .ci/lowest-versions and .ci/newest-versions build and install it."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

import magscale

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
TESTED_BOUNDS = [
    *PROJECT["dependencies"],
    *(
        bound
        for extra in ("workflow", "sklearn", "hdf5", "las", "rdkit", "safetensors")
        for bound in PROJECT["optional-dependencies"][extra]
    ),
]


def test_the_version_stands_in_the_package_and_the_citation_agrees():
    assert "version" not in PROJECT
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == magscale.__version__


def test_every_lower_bound_is_pinned_for_the_lowest_run():
    command = [sys.executable, ROOT / ".ci" / "requirements-of", "lowest"]
    lines = subprocess.check_output(command, text=True).split()
    assert all(re.fullmatch(r"[\w-]+==[\d.]+", line) for line in lines)
    pins = {tuple(line.split("==")) for line in lines}
    assert {tuple(bound.partition(",")[0].split(">=")) for bound in TESTED_BOUNDS} < pins
    assert len(dict(pins)) == len(pins), "two extras give one package different bounds"


@pytest.mark.skipif(not shutil.which("cmake"), reason="needs CMake")
@pytest.mark.parametrize(
    ("compiler", "version", "accepted"),
    [
        ("GNU", "4.8.5", False),
        ("GNU", "7.5.0", False),
        ("GNU", "8.5.0", True),
        ("GNU", "12.2.0", True),
        ("Clang", "9.0.1", False),
        ("Clang", "10.0.0", True),
        ("AppleClang", "11.0.3", False),
        ("AppleClang", "15.0.0", True),
        ("IntelLLVM", "2024.0", True),
        ("MSVC", "19.40", False),
    ],
)
def test_a_compiler_that_is_too_old_is_named_with_the_way_out(compiler, version, accepted):
    found = [f"-DCMAKE_CXX_COMPILER_ID={compiler}", f"-DCMAKE_CXX_COMPILER_VERSION={version}"]
    check = ROOT / "native" / "kernels" / "compilers.cmake"
    done = subprocess.run(["cmake", *found, "-P", check], capture_output=True, text=True)
    assert (done.returncode == 0) == accepted
    if not accepted:
        message = " ".join(done.stderr.split())
        assert f"is {compiler} {version}." in message
        assert "CXX=" in message

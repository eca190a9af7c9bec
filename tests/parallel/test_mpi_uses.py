"""Gradients and subsets on real ranks."""

import sys

import numpy as np
import pytest
from gradients.reference import dense_gradient

import magscale

pytestmark = pytest.mark.cluster

PROGRAM = """
import sys
import numpy as np
from mpi4py import MPI
import magscale

X, comm = np.load(sys.argv[1]), MPI.COMM_WORLD
gradient = magscale.magnitude_gradient(X, 1.0, solver="iterative", comm=comm)
rows = magscale.select(X, 10, 1.0, comm=comm).rows
if comm.rank == 1:
    np.savez(sys.argv[2], points=gradient.points, slope=gradient.scale_derivative, rows=rows)
"""


def test_ranks_share_a_gradient_and_all_get_a_subset(mpirun, tmp_path):
    X = np.random.default_rng(0).standard_normal((700, 6))
    np.save(tmp_path / "X.npy", X)
    done = mpirun(2, sys.executable, "-c", PROGRAM, tmp_path / "X.npy", tmp_path / "out.npz")
    assert done.returncode == 0, done.stderr
    points, slope = dense_gradient(X, 1.0)
    with np.load(tmp_path / "out.npz") as found:
        assert found["points"] == pytest.approx(points, abs=1e-8)
        assert found["slope"] == pytest.approx(slope, rel=1e-9)
        assert found["rows"].tolist() == magscale.select(X, 10, 1.0).rows.tolist()

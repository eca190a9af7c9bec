"""magscale-strumpack against dense SciPy and closed forms, on one rank and on several."""

import io
import json
import os
import signal
import subprocess

import numpy as np
import psutil
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

pytestmark = pytest.mark.cluster


ODD = np.random.default_rng(7).standard_normal((301, 3))
SMALL_LEAVES = ("--leaf-size", 40)


@pytest.fixture
def run(host, executable):
    def run(*arguments, ranks=1):
        return host.run("mpiexec", "-n", ranks, executable, *arguments, timeout=120)

    return run


@pytest.fixture
def solve(run, tmp_path):
    def solve(points, *options, ranks=1):
        np.save(tmp_path / "the points.npy", points)
        done = run(tmp_path / "the points.npy", "-o", tmp_path / "w.npy", *options, ranks=ranks)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout), np.load(tmp_path / "w.npy")

    return solve


def dense_weights(points, scale):
    return np.linalg.solve(np.exp(-scale * cdist(points, points)), np.ones(len(points)))


def dense_cutoff(points):
    return brentq(lambda scale: dense_weights(points, scale).min(), 0.01, 100, xtol=1e-13)


def true_residual(points, scale, weights):
    return np.abs(1 - np.exp(-scale * cdist(points, points)) @ weights).max()


@pytest.mark.parametrize("ranks", [1, 2])
def test_exact_mode_matches_scipy_at_an_odd_size(solve, ranks):
    report, weights = solve(ODD, "--mode", "exact", *SMALL_LEAVES, ranks=ranks)
    scale = dense_cutoff(ODD)
    assert report["scale"] == pytest.approx(scale, rel=1e-9)
    np.testing.assert_allclose(weights, dense_weights(ODD, scale), rtol=0, atol=1e-9)
    assert 0 <= weights.min() <= 1e-9
    assert max(report["residual"], true_residual(ODD, report["scale"], weights)) <= 1e-10
    assert report["magnitude"] == pytest.approx(weights.sum(), rel=1e-12)
    assert (report["n"], report["dimension"], report["ranks"]) == (301, 3, ranks)


def test_hss_mode_reports_its_true_residual_and_costs_on_any_ranks(solve):
    (one, weights), (two, shared_weights) = (
        solve(ODD, "--rel-tol=1e-4", *SMALL_LEAVES, ranks=ranks) for ranks in (1, 2)
    )
    assert one["residual"] > 1e-7  # the compression did lose something
    assert one["residual"] == pytest.approx(true_residual(ODD, one["scale"], weights), rel=1e-6)
    assert one["scale"] == pytest.approx(dense_cutoff(ODD), rel=1e-2)
    assert two["scale"] == pytest.approx(one["scale"], rel=1e-8)
    np.testing.assert_allclose(shared_weights, weights, rtol=0, atol=1e-8)

    assert 0 < one["hss_rank"] <= 150
    assert 0 < one["hss_memory_mb"] < one["peak_memory_mb"]
    phases = ("cluster", "compress", "lanczos", "factor", "solve", "check")
    assert 0 < sum(one[f"{phase}_seconds"] for phase in phases) <= one["seconds"]
    least_scale = min(step["scale"] for step in one["trace"] if step["scale"])
    least = np.linalg.eigvalsh(np.exp(-least_scale * cdist(ODD, ODD)))[0]
    assert least - 1e-3 <= one["least_ritz_value"] <= 2 * least


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("mode", ["hss", "exact"])
def test_a_thousand_collinear_points_put_all_weight_on_the_ends(solve, mode, ranks):
    places = np.random.default_rng(1).permutation(1000)
    report, weights = solve(np.outer(places, [1.0, 2.0, -2.0]), "--mode", mode, ranks=ranks)
    assert report["scale"] == 0
    np.testing.assert_allclose(weights, np.isin(places, [0, 999]) / 2, rtol=0, atol=1e-9)


def test_blocks_of_full_rank_at_an_odd_size_end(solve):
    points = np.random.default_rng(2).standard_normal((101, 30))
    report, _ = solve(points, "--rel-tol", 1e-12, *SMALL_LEAVES, ranks=2)
    assert report["hss_rank"] == 50
    assert report["scale"] == pytest.approx(dense_cutoff(points), rel=1e-8)


def test_more_ranks_than_the_points_can_occupy(solve):
    report, _ = solve(ODD[:70], "--mode", "exact", "--leaf-size", 16, ranks=3)
    assert report["ranks"] == 2
    assert report["scale"] == pytest.approx(dense_cutoff(ODD[:70]), rel=1e-9)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_copies_share_a_weight_in_any_unit_and_memory_order(solve, unit):
    points = np.asfortranarray(np.vstack([ODD[:50], ODD[:3]])) * unit
    report, weights = solve(points, "--mode", "exact")
    scale = dense_cutoff(ODD[:50])
    expected = dense_weights(ODD[:50], scale)
    expected[:3] /= 2
    assert report["scale"] * unit == pytest.approx(scale, rel=1e-9)
    np.testing.assert_allclose(weights, np.r_[expected, expected[:3]], rtol=0, atol=1e-9)


@pytest.mark.parametrize("points", [np.ones((2, 3)), np.eye(2), np.eye(3)])
def test_a_homogeneous_space_has_cutoff_zero(solve, points):
    report, weights = solve(points, ranks=2)
    assert report["scale"] == 0
    np.testing.assert_allclose(weights, 1 / len(points))


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


BAD_FILES = {
    "row 1, column 0": npy(np.array([[0.0], [np.nan]])),
    "holds no points": npy(np.empty((0, 3))),
    "is cut off": npy(ODD)[:-1],
    "not a float64 matrix": npy(np.eye(3, dtype=int)),
    "in npy format": b"x,y\n1,2\n",
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_file_ends_all_ranks(run, tmp_path, message):
    (tmp_path / "bad.npy").write_bytes(BAD_FILES[message])
    done = run(tmp_path / "bad.npy", ranks=2)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        (["-o", "{points}"], 2, "is the input"),
        (["-o", "{points}/w.npy"], 2, "Cannot write"),
        (["--mode", "fast"], 2, "hss or exact"),
        (["--rel-tol", "nan"], 2, "between 0 and 1"),
        (["--ranks", "3"], 2, "MPI joined 2"),
        (["--mode", "exact", "--tol", "1e-30"], 1, "Raise --tol"),
    ],
)
def test_what_cannot_be_done_is_named(run, tmp_path, options, code, message):
    points = tmp_path / "points.npy"
    np.save(points, ODD)
    done = run(points, *(option.format(points=points) for option in options), ranks=2)
    assert (done.returncode, done.stdout) == (code, "")
    assert message in done.stderr
    assert points.read_bytes() == npy(ODD)


def test_lanczos_catches_a_compression_that_is_indefinite(run, tmp_path):
    np.save(tmp_path / "points.npy", np.random.default_rng(7).standard_normal((602, 6))[301:])
    done = run(tmp_path / "points.npy", "--rel-tol", 0.5, "--leaf-size", 16)
    assert done.returncode == 1
    assert "indefinite" in done.stderr


def test_an_error_on_one_rank_ends_the_other(host, executable, tmp_path):
    np.save(tmp_path / "points.npy", ODD)
    rank = ["-n", 1, executable, tmp_path / "points.npy"]
    done = host.run("mpiexec", *rank, ":", *rank, "--device", "cuda", timeout=60)
    assert done.returncode == 2
    assert "(rank 1): --device cuda needs a build" in done.stderr


def test_a_killed_rank_ends_the_other_and_keeps_the_old_output(host, executable, tmp_path):
    np.save(tmp_path / "points.npy", np.random.default_rng(3).standard_normal((1500, 5)))
    (tmp_path / "w.npy").write_text("earlier")
    command = ["mpiexec", "-n", 2, executable, tmp_path / "points.npy", "-o", tmp_path / "w.npy"]
    with host.start(*command, stderr=subprocess.PIPE) as launcher:
        next(line for line in launcher.stderr if line.startswith("scale"))
        ranks = psutil.Process(launcher.pid).children()
        os.kill(ranks[-1].pid, signal.SIGKILL)
        assert "signal 9" in launcher.communicate(timeout=60)[1]
    assert not psutil.wait_procs(ranks, timeout=10)[1]
    assert (tmp_path / "w.npy").read_text() == "earlier"

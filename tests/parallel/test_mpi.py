"""Real ranks under mpirun, against one process and against dense NumPy."""

import json
import os
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from parallel.reference import assert_is_cutoff, collinear, dense_weights, gaussian, native_rows

import magscale

pytestmark = pytest.mark.cluster

COMMAND = (sys.executable, "-m", "magscale")
POINTS = gaussian(901, 3)


@pytest.fixture(scope="module", params=[2, 3])
def ranks(request, mpirun, tmp_path_factory):
    """For each rank, what every call in on_ranks.py returned or raised."""
    folder = tmp_path_factory.mktemp("ranks")
    done = mpirun(request.param, sys.executable, Path(__file__).with_name("on_ranks.py"), folder)
    assert done.returncode == 0, done.stderr
    assert [path.name for path in folder.glob("checkpoint*")] == ["checkpoint0"]
    return [pickle.loads(path.read_bytes()) for path in sorted(folder.glob("outcomes*"))]


@pytest.mark.parametrize(
    ("name", "points", "metric"),
    [
        ("odd", POINTS, "euclidean"),
        ("resumed", POINTS, "euclidean"),
        ("unlike", POINTS, "euclidean"),
        ("cuda", POINTS[:401], "euclidean"),
        ("wide", gaussian(777, 30), "cityblock"),
    ],
)
def test_every_rank_gets_the_cutoff(ranks, name, points, metric):
    result = ranks[0][name]
    assert (result.stats.ranks, result.stats.solver) == (len(ranks), "iterative")
    assert_is_cutoff(points, result.scale, result.weights, metric)
    assert result.scale == pytest.approx(magscale.cutoff(points, metric=metric).scale, rel=1e-9)
    for rank in ranks:
        np.testing.assert_array_equal(rank[name].weights, result.weights)


def test_a_second_run_repeats_to_the_bit_from_rank_zeros_data(ranks):
    np.testing.assert_array_equal(ranks[-1]["again"].weights, ranks[0]["odd"].weights)


def test_the_shared_preconditioner_is_as_good_as_the_whole(ranks):
    shared, alone = ranks[0]["odd"].stats, magscale.cutoff(POINTS).stats
    assert shared.float32_products <= alone.float32_products + 3


def test_ranks_share_the_far_field(ranks):
    points, shared = gaussian(21_000, 2), ranks[-1]["far field"]
    alone = magscale.weighting(points, 1.0)
    sums = np.exp(-np.linalg.norm(points[:50, None] - points, axis=2)) @ shared.weights
    assert np.abs(1 - sums).max() <= shared.residual <= 1e-10
    assert shared.magnitude == pytest.approx(alone.magnitude, rel=1e-10)
    assert shared.stats.float64_products <= alone.stats.float64_products + 3
    assert ranks[-1]["far products"] > 0


def test_collinear_points_put_all_weight_on_their_ends(ranks):
    result, along = ranks[-1]["collinear"], collinear(1000)[:, 0]
    assert result.scale == 0
    ends = (along == along.min()) | (along == along.max())
    np.testing.assert_allclose(result.weights, ends / 2, atol=1e-7)


@pytest.mark.parametrize("metric", ["jaccard", "chord", "great_circle"])
def test_bits_sparse_rows_and_places(ranks, metric):
    result, distances = ranks[-1][metric], native_rows()[metric][1]
    expected = [np.linalg.solve(np.exp(-t * distances), np.ones(600)).sum() for t in (0.5, 5)]
    np.testing.assert_allclose(result.magnitudes, expected, rtol=1e-9)
    assert (result.stats.ranks, result.stats.solver) == (len(ranks), "iterative")


def test_the_other_questions(ranks):
    last = ranks[-1]
    np.testing.assert_allclose(last["tiny"].weights, dense_weights(POINTS[:2], 1.0))
    np.testing.assert_allclose(last["dense"].weights, dense_weights(POINTS[:50], 1.0))
    expected = [dense_weights(POINTS[450:], scale).sum() for scale in (0.01, 2.0)]
    np.testing.assert_allclose(last["compare"].magnitudes[1], expected, rtol=1e-9)
    alone = magscale.max_diversity(POINTS, 0.0)
    np.testing.assert_allclose(last["peel"].distribution, alone.distribution, atol=1e-8)


def test_a_space_serves_several_calls_with_and_without_ranks(ranks):
    first = ranks[0]
    for name in "space", "space again", "space alone":
        assert first[name].scale == pytest.approx(first["odd"].scale, rel=1e-9)
    np.testing.assert_allclose(first["spread"], magscale.spread(POINTS, [0.1, 1, 40]), rtol=1e-11)
    assert (ranks[-1]["bad input"].kind, ranks[-1]["bad input"].row) == ("not finite", 0)


def test_separate_communicators_solve_separate_problems(ranks):
    for number, rank in enumerate(ranks):
        expected = dense_weights(POINTS, 1.0 + number % 2)
        np.testing.assert_allclose(rank["split"].weights, expected, atol=1e-7)


def test_each_rank_of_a_node_opens_its_own_gpu(ranks):
    assert [rank["opened"] for rank in ranks] == [{number} for number in range(len(ranks))]


def test_only_rank_zero_reports_and_a_stopped_search_resumes(ranks):
    assert [len(rank["steps"]) for rank in ranks] == [3] + [0] * (len(ranks) - 1)
    assert all(isinstance(rank["stopped"], KeyboardInterrupt) for rank in ranks)
    assert ranks[-1]["resumed"].stats.trace[0] == ranks[0]["steps"][0]


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("bad input", magscale.InputError, "row"),
        ("bad comm", magscale.InputError, "mpi4py communicator"),
        ("no memory", MemoryError, "On rank {last}"),
        ("bug", RuntimeError, "ZeroDivisionError: oops"),
        ("leader's bug", Exception, "oops"),
    ],
)
def test_one_ranks_error_is_raised_on_all(ranks, name, kind, words):
    for rank in ranks:
        assert isinstance(rank[name], kind)
        assert words.format(last=len(ranks) - 1) in str(rank[name])


@pytest.fixture
def file(tmp_path):
    np.save(tmp_path / "points.npy", POINTS)
    return tmp_path / "points.npy"


@pytest.mark.parametrize("points", [gaussian(3001, 3), collinear(1000)], ids=["odd", "collinear"])
def test_the_command_on_two_ranks_matches_one(mpirun, file, points):
    np.save(file, points)
    out = file.with_name("out.npy")
    arguments = ("cutoff", file, "--mpi", "--json", "-o", out)
    done = mpirun(2, "--bind-to", "none", *COMMAND, *arguments, env={"OMP_NUM_THREADS": ""})
    assert (done.returncode, done.stderr) == (0, "")
    report, alone = json.loads(done.stdout), magscale.cutoff(points)  # one object, not two
    assert (report["ranks"], report["threads"]) == (2, max(1, len(os.sched_getaffinity(0)) // 2))
    assert report["scale"] == pytest.approx(alone.scale, rel=1e-9, abs=0)
    assert report["residual"] <= 1e-10
    np.testing.assert_allclose(np.load(out)["weight"], alone.weights, atol=1e-8)


@pytest.mark.parametrize(
    ("flags", "words"), [(["absent.npy"], "error: "), (["x", "--nonsense"], "No such option")]
)
def test_bad_input_is_reported_once_and_ends_all_ranks(mpirun, flags, words):
    done = mpirun(2, *COMMAND, "cutoff", "--mpi", *flags)
    assert (done.returncode, done.stdout, done.stderr.count(words)) == (2, "", 1)
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("sabotage", "words"),
    [
        ("os.environ['MAGSCALE_SIMD'] = 'none'", "error: On rank 1"),
        ("ranks._Member._sum = lambda *_: 1 / 0", "error: rank 1 failed"),
        (
            "ranks._Member._sum = lambda *_: os.kill(os.getpid(), 2)",
            "error: rank 1 was interrupted",
        ),
        ("ranks._Member._sum = lambda *_: os.kill(os.getpid(), 9)", "signal 9"),
    ],
    ids=["in its work", "in mid-message", "interrupted", "killed"],
)
def test_a_failure_of_one_rank_ends_the_command(mpirun, file, sabotage, words):
    script = (
        "import os, magscale.cli; from magscale.operators import collective as ranks; "
        f"{sabotage}; raise SystemExit(magscale.cli.main())"
    )
    arguments = ("cutoff", file, "--mpi", "-o", file.with_name("out.npy"))
    done = mpirun(1, *COMMAND, *arguments, ":", "-n", 1, sys.executable, "-c", script, *arguments)
    assert done.returncode != 0
    assert words in done.stderr
    assert "Traceback" not in done.stderr
    assert list(file.parent.iterdir()) == [file]


def test_processes_that_each_think_they_are_alone_are_refused(mpirun, file):
    # As under another library's launcher: its own count survives, and nothing that MPI can use.
    kept = (f"PATH={os.environ['PATH']}", f"HOME={file.parent}", "PMI_SIZE=2")
    done = mpirun(2, "env", "-i", *kept, *COMMAND, "cutoff", file, "--mpi")
    assert (done.returncode, done.stdout) == (2, "")
    assert "MPI says that this one is alone" in done.stderr

"""What `device`, `comm` and `--mpi` do with no GPU and no launcher."""

import inspect
import sys

import numpy as np
import pytest
from parallel.reference import gaussian

import magscale
from magscale import _native
from magscale.cli import main
from magscale.operators import launcher

QUESTIONS = [
    value for name in magscale.__all__ if inspect.isfunction(value := getattr(magscale, name))
]


@pytest.mark.parametrize("question", QUESTIONS)
def test_every_question_honours_device_and_comm(question, monkeypatch):
    points = gaussian(5, 2)
    known = {"X": points, "Y": points, "datasets": [points], "p": None, "scale": 1, "order": 1}
    known |= {"k": 2, "counts": np.ones((5, 2)), "orders": [1]}
    given = {name: known[name] for name in inspect.signature(question).parameters if name in known}
    monkeypatch.setitem(sys.modules, "magscale._cuda", None)
    monkeypatch.setitem(sys.modules, "mpi4py.MPI", None)
    with pytest.raises(magscale.InputError, match="device must be one of cpu, cuda, not 'gpu'"):
        question(**given, device="gpu")
    with pytest.raises(magscale.InputError, match=r"built without CUDA.*MAGSCALE_CUDA=ON"):
        question(**given, device="cuda")
    with pytest.raises(magscale.InputError, match=r"magscale\[mpi\]"):
        question(**given, comm=object())


@pytest.mark.parametrize(
    ("flags", "cause"), [(["--mpi"], "magscale[mpi]"), (["--device", "cuda"], "without CUDA")]
)
def test_the_command_refuses_before_it_reads(flags, cause, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "magscale._cuda", None)
    monkeypatch.setitem(sys.modules, "mpi4py.MPI", None)
    assert main(["cutoff", "absent.npy", *flags]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("name", ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_process_that_should_have_company_is_refused(name, monkeypatch):
    monkeypatch.setattr("os.environ", {name: "4"})
    launcher.require_company(4)
    with pytest.raises(magscale.InputError, match=f"started 4 processes \\({name}\\)"):
        launcher.require_company(1)


def test_one_rank_inside_a_larger_slurm_step_may_be_alone(monkeypatch):
    monkeypatch.setattr("os.environ", {"OMPI_COMM_WORLD_SIZE": "1", "SLURM_STEP_NUM_TASKS": "4"})
    assert launcher.require_company(1) is None


@pytest.mark.parametrize(
    ("masks", "threads"),
    [
        ([range(64)], [64]),
        ([range(64)] * 3, [21] * 3),
        ([range(2)] * 5, [1] * 5),
        ([range(8), range(8, 12)], [8, 4]),
        ([range(6)] * 3 + [range(6, 12)], [2, 2, 2, 6]),
    ],
)
def test_ranks_split_the_cores_that_they_have_in_common(masks, threads, monkeypatch):
    monkeypatch.setattr(launcher, "default_threads", lambda: 64)
    cores, quotas = list(map(frozenset, masks)), [frozenset()] * len(masks)
    assert [launcher.fair_threads(cores, quotas, rank) for rank in range(len(cores))] == threads


def test_shares_of_a_skipping_product_add_up_and_are_balanced():
    points, order = gaussian(40_001, 3), np.empty(40_001, dtype=np.intp)
    _native.spatial_order(points, order)
    cloud, ones = _native.Cloud(points[order], "euclidean"), np.ones((1, 1, 40_001))

    def share_of(part, parts, radii=None):
        planned, out = np.empty((1, cloud.tiles)), np.empty_like(ones)[None]
        bound = cloud.plan_truncation(25.0, ones[0, 0], 1e-4, None, planned[0], 1, (part, parts))
        radii = planned if radii is None else radii
        pairs, _ = cloud.multiply([25.0], ones, out, False, False, None, radii, 1, (part, parts))
        return planned, bound, out, pairs

    radii, bound, whole, pairs = share_of(0, 1)
    assert pairs < 0.2 * 40_001**2 / 2
    for parts in 2, 7:
        all_radii, bounds, outs, loads = zip(
            *(share_of(part, parts, radii) for part in range(parts)), strict=True
        )
        np.testing.assert_array_equal(sum(all_radii), radii)
        assert (max(bounds), sum(loads)) == (bound, pairs)
        np.testing.assert_allclose(sum(outs), whole, rtol=1e-13)
        assert max(loads) < 1.15 * pairs / parts

"""A search that is stopped goes on to the same answer, and only with its own checkpoint."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from core.oracle import CASES

import magscale
from magscale.api import resume

POINTS = np.random.default_rng(0).standard_normal((900, 3))[np.r_[0:900, 0:50]]


class Stop(Exception):
    pass


def stop_after(count):
    steps = []

    def progress(step):
        steps.append(step)
        if len(steps) > count:
            raise Stop

    return progress


@pytest.fixture(scope="module")
def whole():
    return magscale.cutoff(POINTS)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(resume, "_WORK_PER_WRITE", 0)
    return tmp_path / "search.checkpoint"


def test_resumes_from_every_step(whole, path):
    for count in range(1, len(whole.stats.trace)):
        path.unlink(missing_ok=True)
        with pytest.raises(Stop):
            magscale.cutoff(POINTS, checkpoint=path, progress=stop_after(count))
        new_steps = []
        resumed = magscale.cutoff(POINTS, checkpoint=path, progress=new_steps.append, threads=1)
        assert resumed.scale == pytest.approx(whole.scale, rel=1e-9)
        np.testing.assert_allclose(resumed.weights, whole.weights, atol=1e-9)
        assert len(resumed.stats.trace) == count + len(new_steps)
        assert resumed.stats.float32_products < whole.stats.float32_products


@pytest.mark.slow
def test_a_kill_in_the_middle_of_a_write_keeps_the_earlier_state(whole, path):
    np.save(path.with_name("points.npy"), POINTS)
    killed = f"""
import os, signal, numpy as np, magscale
from magscale.api import resume
resume._WORK_PER_WRITE, save, writes = 0, np.savez, []
def dying_save(stream, **arrays):
    writes.append(save(stream, **arrays))
    if len(writes) == 3:
        stream.truncate(1000)
        os.kill(os.getpid(), signal.SIGKILL)
np.savez = dying_save
magscale.cutoff(np.load({str(path.with_name("points.npy"))!r}), checkpoint={str(path)!r})
"""
    assert subprocess.run([sys.executable, "-c", killed]).returncode == -signal.SIGKILL
    new_steps = []
    resumed = magscale.cutoff(POINTS, checkpoint=path, progress=new_steps.append)
    assert resumed.scale == pytest.approx(whole.scale, rel=1e-9)
    assert len(resumed.stats.trace) == 2 + len(new_steps)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": POINTS[::-1]}, "other data"),
        ({"X": POINTS.reshape(-1, 2)}, "other data"),
        ({"tol": 1e-9}, "tol=1e-10, not 1e-09"),
        ({"metric": "cityblock"}, "metric='euclidean', not 'cityblock'"),
        ({"solver": "dense"}, "solver='auto', not 'dense'"),
        ({"merge": 0.1}, "made without merge"),
    ],
)
def test_another_jobs_checkpoint_is_refused_and_kept(change, message, path):
    magscale.cutoff(POINTS, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(magscale.InputError, match=f"search.checkpoint.*{message}"):
        magscale.cutoff(**{"X": POINTS, "checkpoint": path, **change})
    assert path.read_bytes() == before


@pytest.mark.parametrize("content", [b"my thesis", b"PK\x03\x04 cut off"])
def test_some_other_file_is_refused_and_kept(content, path):
    path.write_bytes(content)
    with pytest.raises(magscale.InputError, match="not a readable checkpoint"):
        magscale.cutoff(POINTS, checkpoint=path)
    assert path.read_bytes() == content


def test_a_missing_folder_is_refused_before_the_search(tmp_path):
    with pytest.raises(magscale.InputError, match="no folder"):
        magscale.cutoff(POINTS, checkpoint=tmp_path / "no" / "file", progress=stop_after(0))


def test_a_newer_format_is_refused(path):
    header = {"kind": "magscale checkpoint", "format_version": 99, "magscale_version": "9.0"}
    with path.open("wb") as stream:
        np.savez(stream, header=json.dumps(header))
    with pytest.raises(magscale.InputError, match=r"format 99.*Upgrade"):
        magscale.cutoff(POINTS, checkpoint=path)


def test_format_1_stays_readable(path):
    shutil.copy(Path(__file__).with_name("format1.checkpoint"), path)
    case, new_steps = CASES["three_zeros"], []
    resumed = magscale.cutoff(case["points"], checkpoint=path, progress=new_steps.append)
    assert resumed.scale == pytest.approx(case["scale"], rel=1e-8)
    assert len(resumed.stats.trace) == 3 + len(new_steps)


@pytest.mark.parametrize("pair", [[[9, 0], [9, 1e-5]], [[9, -1e-5], [9, 1e-5]]])
def test_a_file_that_names_no_merge_resumes_only_onto_the_same_points(pair, path):
    points = [[0, 0], [3, 0], [0, 3], [-3, 0], [0, -3], *pair]
    scale = magscale.cutoff(points, checkpoint=path, merge=0).scale
    with np.load(path) as archive:
        entries = dict(archive)
    header = json.loads(entries["header"].item())
    del header["state"]["merge"]
    with path.open("wb") as stream:
        np.savez(stream, **{**entries, "header": json.dumps(header)})
    with pytest.raises(magscale.InputError, match=r"made with merge=0, not 0\.001"):
        magscale.cutoff(points, checkpoint=path, merge=1e-3)
    assert magscale.cutoff(points, checkpoint=path).scale == pytest.approx(scale, rel=1e-9)

"""A job's key follows the content of its files, whatever their times, and its settings."""

import os
import time
from pathlib import Path

import numpy as np
import pytest

from magscale.io import Provenance, file_sha256, write_result
from magscale.pipeline.plan import file_hashes, keys
from magscale.pipeline.plan.file_hashes import FileHashes
from magscale.pipeline.plan.finished_run import has_settings_of, left_out_of_the_report
from magscale.pipeline.plan.stages import Stages

STORE = Path("cache/hashes.json")


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("data.npy", np.eye(3))
    return Path("data.npy")


@pytest.fixture
def reads(monkeypatch):
    names = []
    monkeypatch.setattr(
        file_hashes, "file_sha256", lambda name: names.append(name) or file_sha256(name)
    )
    return names


def overwrite_keeping_size_and_time(path):
    before = path.stat()
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        time.sleep(0.002)
        np.save(path, 2 * np.eye(3))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert (path.stat().st_size, path.stat().st_ino) == (before.st_size, before.st_ino)


def test_an_unchanged_file_is_read_once(data, reads, monkeypatch):
    monkeypatch.setattr(file_hashes, "SETTLED_NS", -(10**9))
    assert FileHashes(STORE).sha256(data) == FileHashes(STORE).sha256(data) == file_sha256(data)
    assert len(reads) == 1
    overwrite_keeping_size_and_time(data)
    assert FileHashes(STORE).sha256(data) == file_sha256(data)


def test_a_file_that_has_just_changed_is_not_remembered(data, reads, monkeypatch):
    monkeypatch.setattr(file_hashes, "SETTLED_NS", 10**15)
    assert FileHashes(STORE).sha256(data) == FileHashes(STORE).sha256(data)
    assert len(reads) == 2


@pytest.mark.parametrize("text", ["", "[]", '{"format_version": 99, "files": 1}'])
def test_an_unusable_store_is_ignored(data, text):
    Path("store").write_text(text)
    assert FileHashes(Path("store")).sha256(data) == file_sha256(data)


def test_the_keys_are_those_of_the_stored_results():
    """Other values would make every finished job run again."""
    assert [
        keys.dataset_key({"name": "a"}, "0"),
        keys.answer_key({"tol": 1e-10}, ["0"], None, "results"),
        keys.check_key(["0"]),
        keys.study_key("lattice", {"draws": 1}),
    ] == ["c3edcd47844f3509", "b5b550044e4faae9", "fd84e73456c66239", "1ce1bd47b0e132d8"]


def test_a_key_follows_values_and_not_their_form():
    def key(**recipe):
        return keys.dataset_key(recipe, None)

    assert key(a=1, b=[np.inf]) == key(b=("inf",), a=1.0, modified=5)
    assert len({key(a=2**60), key(a=2**60 + 1), key(a=1), key(a=1.5), key(a="1")}) == 5


def test_an_executable_and_an_image_count_by_content(monkeypatch):
    program = Path("magscale-strumpack")
    program.touch(mode=0o755)
    monkeypatch.setenv("PATH", str(Path.cwd()))
    uses = [
        Stages({"strumpack": settings}, bool(settings))
        for settings in ({}, {"file": str(program)}, {"base": str(program)})
    ]
    before = [stages.software("strumpack", file_sha256) for stages in uses]
    for stages, software in zip(uses, before, strict=True):
        os.utime(program, (0, 0))
        assert stages.software("strumpack", file_sha256) == software
    program.write_text("other")
    assert not {stages.software("strumpack", file_sha256) for stages in uses} & {*before}


@pytest.mark.parametrize("images", [{}, {"python": {"file": "python.sif"}}])
def test_a_released_answer_from_the_present_image_is_taken_for_its_own(images):
    Path("python.sif").write_text("image")
    stages = Stages(images, in_images=True)
    for digest, is_own in (file_sha256("python.sif"), True), ("0", False):
        answer = Provenance("cutoff", {}, {"solver": "dense"}, {"image_digest": f"sha256:{digest}"})
        found = stages.software_of(answer, Path(), file_sha256)
        assert (found == stages.software("python", file_sha256)) == is_own


def test_the_metrics_are_outdated_by_a_setting(workload):
    jobs = workload(input="data.npy")
    assert not has_settings_of(Path(), jobs)
    write_result("metrics.parquet", {"n": [1]}, Provenance("metrics", {}, jobs.settings))
    assert has_settings_of(Path(), jobs)
    assert not has_settings_of(Path(), workload(input="data.npy", check=False))


def test_the_inputs_that_a_report_would_lose_are_named(workload):
    Path("results").mkdir()
    reported = Provenance("metrics", {"data.npy": "0", "iris": "1"})
    write_result("results/metrics.parquet", {"n": [1]}, reported)
    both = [{"input": "data.npy"}, {"sklearn": "iris", "name": "flowers"}]
    assert left_out_of_the_report(Path("results"), workload(datasets=both)) == []
    assert left_out_of_the_report(Path("results"), workload(input="data.npy")) == ["iris"]
    assert left_out_of_the_report(Path("other"), workload(input="data.npy")) == []

"""A result is outdated by the content of its files, whatever their times."""

import json
import os
import time
from pathlib import Path

import numpy as np
import pytest

from magscale import InputError
from magscale.io import Provenance, file_sha256, write_result
from magscale.pipeline import file_hashes
from magscale.pipeline.datasets import import_dataset, store_dataset
from magscale.pipeline.file_hashes import FileHashes
from magscale.pipeline.outdated import Outdated, left_out_of_the_report
from magscale.pipeline.supervise import ON_HOST, Site, run_job

STORE = Path("cache/hashes.json")
TABLE = "results/answer.parquet"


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


def store(jobs, site=ON_HOST, **changes):
    """The data set, and a job that is over its size limit and so starts no worker."""
    points = Path(jobs.results.points("data"))
    points.parent.mkdir(parents=True)
    recipe = json.loads(jobs.dataset_recipe("data")) | changes
    store_dataset(import_dataset(recipe), recipe, points)
    run_job(jobs.job("cutoff", ["data"]), [points], 1, Path(TABLE), site=site)


@pytest.fixture
def planned(workload):
    return lambda **config: workload(
        **{"input": "data.npy", "limits": {"magscale": {"max_points": 1}}} | config
    )


def verdicts(jobs):
    outdated = Outdated(jobs, FileHashes(STORE))
    return outdated.dataset("data"), outdated.answer(TABLE, "cutoff", ["data"], "magscale")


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


def test_only_new_content_outdates_results(planned, data):
    assert verdicts(planned()) == (False, False)
    store(planned())
    np.save(data, np.eye(3))
    assert verdicts(planned()) == (False, False)
    overwrite_keeping_size_and_time(data)
    assert verdicts(planned()) == (True, True)
    Path(planned().results.points("data")).unlink()
    assert verdicts(planned()) == (False, True)


def test_settings_count_without_snakemakes_records(planned):
    store(planned())
    assert verdicts(planned(tol=1e-5)) == (False, True)
    assert verdicts(planned(drop_missing=True)) == (True, False)
    assert verdicts(planned(results="moved")) == (False, True)


def test_the_time_in_a_released_recipe_reruns_nothing(planned, data):
    Path("{braced}").mkdir()
    jobs = planned(input=str(data.rename("{braced}/data.npy")))
    store(jobs, modified=5)
    assert json.loads(jobs.dataset_recipe("data"))["modified"] == 5
    assert verdicts(jobs) == (False, False)


def test_an_executable_and_an_image_count_by_content(planned):
    program, digest = Path("program"), Path("digest")
    program.write_text("one")
    digest.write_text(f"{file_sha256(program)}  -\n")
    store(planned(), Site(digest=digest, executable=program))
    for text, changed in ("one", False), ("two", True):
        program.write_text(text)
        outdated = Outdated(planned(), FileHashes(STORE))
        assert outdated.digest("digest", "program") is changed
        for key in "image_digest", "executable_digest":
            assert outdated.software(TABLE, "program", key) is changed
    assert outdated.software(TABLE, "program", "unrecorded") is None


def test_a_damaged_result_is_named_with_a_way_out(planned):
    store(planned())
    Path(TABLE).write_text("cut off")
    with pytest.raises(InputError, match=r"answer\.parquet .* damaged\. If you delete"):
        verdicts(planned())


def test_the_metrics_are_outdated_by_a_setting_or_a_lost_file(planned):
    write_result("metrics.parquet", {"n": [1]}, Provenance("metrics", {}, planned().settings))

    def outdated(described, **config):
        return Outdated(planned(**config), FileHashes(STORE)).metrics(
            "metrics.parquet", [described]
        )

    assert not outdated("data.npy")
    assert outdated("data.npy", check=False)
    assert outdated("gone.parquet")


def test_the_inputs_that_a_report_would_lose_are_named(workload):
    Path("results").mkdir()
    reported = Provenance("metrics", {"data.npy": "0", "iris": "1"})
    write_result("results/metrics.parquet", {"n": [1]}, reported)
    both = [{"input": "data.npy"}, {"sklearn": "iris", "name": "flowers"}]
    assert left_out_of_the_report(workload(datasets=both)) == []
    assert left_out_of_the_report(workload(input="data.npy")) == ["iris"]
    assert left_out_of_the_report(workload(input="data.npy", results="other")) == []

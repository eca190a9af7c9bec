"""A folder or a pattern of Parquet files as one data set."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from magscale import InputError
from magscale.cli import main
from magscale.io import ReadOptions, check_output, file_sha256, read_dataset
from magscale.io.reading import limits
from magscale.io.reading.shards import find_shards
from magscale.pipeline.plan.file_hashes import FileHashes

X = np.random.default_rng(0).standard_normal((9, 2))
FRAME = pd.DataFrame({"name": list("abcdefghi"), "x": X[:, 0], "y": X[:, 1]})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d").mkdir()
    for at, number in enumerate((1, 2, 10)):
        FRAME[3 * at : 3 * at + 3].to_parquet(f"d/part-{number}.parquet")
    for name in "_SUCCESS", ".part-1.parquet.crc", "._part-1.parquet":
        Path("d", name).write_text("x")


@pytest.mark.parametrize("path", ["d", "d/", "d/*", "d/part-[0-9]*.parquet", "**/*.parquet", "?"])
def test_shards_are_read_in_natural_order(path):
    dataset = read_dataset(path)
    np.testing.assert_array_equal(dataset.values, X)
    assert dataset.labels["name"].to_pylist() == list("abcdefghi")
    assert not dataset.warnings


def test_the_command_compares_folders(capsys):
    assert main(["magnitude", "d/", "d/part-?.parquet", "--scale", "1", "--json"]) == 0
    found = [each["magnitudes"][0] for each in json.loads(capsys.readouterr().out)["datasets"]]
    assert found == pytest.approx([np.linalg.inv(np.exp(-cdist(p, p))).sum() for p in (X, X[:6])])


def test_shards_may_be_empty_reordered_or_of_narrower_types():
    pd.DataFrame().to_parquet("d/part-0.parquet")
    pd.DataFrame({"y": [2], "x": np.float32([0.5]), "name": [None]}).to_parquet("d/part-11")
    np.testing.assert_array_equal(read_dataset("d").values, [*X, [0.5, 2]])


@pytest.mark.parametrize(
    ("frame", "fault"),
    [
        (FRAME.drop(columns="y"), "'part-3.parquet' has other columns.*lacks 'y'"),
        (FRAME.assign(z=1), "'part-3.parquet' has other columns.*also has 'z'"),
        (FRAME.assign(x="a"), "'part-3.parquet' has other columns.*x"),
        (FRAME[:1].assign(x=np.nan), "row 1 of 'part-3.parquet', column 2"),
    ],
)
def test_a_shard_at_fault_is_named(frame, fault):
    frame.reset_index(drop=True).to_parquet("d/part-3.parquet")
    with pytest.raises(InputError, match=fault):
        read_dataset("d")


def test_a_shard_that_is_cut_short_is_named():
    whole = (shard := Path("d/part-2.parquet")).read_bytes()
    for end in range(0, len(whole), 211):
        shard.write_bytes(whole[:end])
        with pytest.raises(InputError, match=r"d/part-2\.parquet: .*(cut off|empty)"):
            read_dataset("d")


def test_what_is_left_out_or_missing_gets_a_warning():
    Path("d/more.csv").write_text("1,2\n")
    Path("d/part-1.parquet").rename("d/a-00000-of-00002.parquet")
    warnings = " ".join(map(str, read_dataset("d").warnings))
    assert "'more.csv'" in warnings
    assert "announce 2, and it has 1" in warnings


def test_partitions_are_labels():
    FRAME.assign(year=[9] * 4 + [10] * 5, site="a/b").to_parquet(
        "h", partition_cols=["year", "site"]
    )
    dataset = read_dataset("h")
    np.testing.assert_array_equal(dataset.values, X)
    assert dataset.labels["year"].to_pylist() == ["9"] * 4 + ["10"] * 5
    assert dataset.labels["site"].to_pylist() == ["a/b"] * 9
    assert read_dataset("h", ReadOptions(columns=("year",))).values.sum() == 86


def test_what_is_refused():
    Path("a.csv").write_text("1,2\n")
    Path("t/_delta_log").mkdir(parents=True)
    for path, fault in {
        ".": "in its folder 'd'",
        "*.csv": "matches no Parquet file",
        "*.npy": "matches none",
        "t": "Delta Lake",
    }.items():
        with pytest.raises(InputError, match=fault):
            read_dataset(path)


def test_the_limits_hold_for_all_shards_together(monkeypatch):
    monkeypatch.setattr(limits, "MAX_POINTS", 8)
    with pytest.raises(InputError, match="has 9 rows"):
        read_dataset("d")


def test_names_that_look_like_patterns():
    Path("d").rename("d[1]")
    Path("*.csv").write_text("1,2\n3,5\n")
    assert read_dataset("*.csv").values.shape == (2, 2)
    assert (
        read_dataset("d[1]").values.shape == read_dataset("d[1]/*.parquet").values.shape == (9, 2)
    )


def test_no_output_is_or_becomes_a_shard():
    Path("link.csv").symlink_to("d/part-1.parquet")
    Path("alias").symlink_to("d")
    for output in "d/part-1.parquet", "d/part-w.parquet", "alias/part-w.parquet", "link.csv":
        for source in "d", "d/part-*", "**/*.parquet":
            with pytest.raises(InputError, match="among the shards"):
                check_output(output, [source])
    assert main(["weighting", "d/part-*", "--scale", "1", "-o", "d/w.parquet"]) == 0
    assert main(["weighting", "d/part-*", "--scale", "1", "-o", "d/part-w.parquet"]) != 0


def test_the_hash_covers_names_and_bytes():
    def sha256():
        found = FileHashes(Path("hashes.json")).sha256("d")
        assert found == read_dataset("d").sha256
        return found

    seen = [sha256()]
    Path("d/_SUCCESS").unlink()
    assert sha256() == seen[0]
    for change in (
        lambda: FRAME[:2].to_parquet("d/part-1.parquet"),
        lambda: FRAME[:2].to_parquet("d/part-11.parquet"),
        lambda: Path("d/part-11.parquet").rename("d/part-12.parquet"),
        Path("d/part-2.parquet").unlink,
    ):
        change()
        assert sha256() not in seen
        seen.append(sha256())
    one = "d/part-1.parquet"
    assert FileHashes(Path("hashes.json")).sha256(one) == file_sha256(one)


def test_default_names():
    FRAME.to_parquet("d/train-00000-of-00001.parquet")
    FRAME.to_parquet("test_1.parquet")
    names = {
        "d/": "d",
        "d/*.parquet": "d",
        "d/part-*": "d",
        "d/train-0*": "d-train",
        "test_*": "test",
    }
    assert {path: find_shards(path).default_name for path in names} == names

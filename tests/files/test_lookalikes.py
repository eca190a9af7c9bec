"""Square matrices and packed bits, which pass for rows of coordinates."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import magscale
from magscale.cli import main
from magscale.pipeline.run.datasets import import_dataset, load_dataset, store_dataset

FIELD = Path(__file__).parent / "field"
RANDOM = np.random.default_rng(0)
POINTS = RANDOM.normal(size=(120, 5))
DISTANCES = cdist(POINTS, POINTS)


def warned(data, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        magscale.Space(data, **options)
    return " ".join(str(each.message) for each in caught)


def test_a_square_is_warned_of_and_read_as_before():
    square = np.load(FIELD / "square.npy")
    with pytest.warns(RuntimeWarning, match="metric='precomputed'"):
        magnitude = magscale.weighting(square, 1).magnitude
    assert magnitude == pytest.approx(np.linalg.inv(np.exp(-cdist(square, square))).sum())
    assert magscale.weighting(square, 1, metric="precomputed").magnitude == pytest.approx(
        3.764013643
    )


@pytest.mark.parametrize(
    ("square", "kind"),
    [
        (DISTANCES, "distances"),
        (1 - np.corrcoef(POINTS), "distances"),
        (DISTANCES > 3, "distances"),
        (np.exp(-DISTANCES).astype(np.float32), "similarities"),
        (np.corrcoef(POINTS), "similarities"),
        (np.eye(5), None),
        (np.triu(DISTANCES), None),
        (DISTANCES + 2 * np.eye(120), None),
        (DISTANCES[:, :-1], None),
    ],
)
def test_the_library_and_the_reader_agree_on_squares(read, square, kind):
    dataset = read(lambda path: np.save(path, square), "square.npy")
    assert any(each.kind == "matrix" for each in dataset.warnings) == bool(kind)
    for form in square, square.tolist(), pd.DataFrame(square):
        assert (f"matrix of {kind or ''}" in warned(form)) == bool(kind)
    assert warned(square, metric="euclidean") == ""


@pytest.mark.parametrize("metric", ["hamming", "jaccard"])
@pytest.mark.parametrize("share", [0.03, 0.5])
@pytest.mark.parametrize("signed", [False, True])
def test_the_hints_unpack_the_bits(read, metric, share, signed):
    bits = np.random.default_rng(1).random((12, 256)) < share
    packed = np.packbits(bits, axis=1)
    packed = (packed.astype(int) - 128).astype(np.int8) if signed else packed
    hint = warned(packed, metric=metric).split("If so, pass ")[1].removesuffix(".")
    assert (eval(hint, {"np": np, "X": packed}) == bits).all()
    for save in pd.DataFrame(packed).add_prefix("b").to_csv, lambda path: np.save(path, packed):
        dataset = read(save, "bytes.npy", unpack_bits=True)
        assert (dataset.values == bits).all()
        assert dataset.warnings == ()


@pytest.mark.parametrize(
    "rows",
    [
        RANDOM.integers(4, size=(50, 20)),
        RANDOM.integers(100, size=(50, 20)),
        RANDOM.integers(-9, 10, size=(50, 20)),
        RANDOM.choice([*range(12), 255, 255, 255], size=(50, 20)),
        RANDOM.choice(list(b"ACDEFGHIKLMNPQRSTVWY-"), size=(50, 20)),
        RANDOM.poisson(130, size=(50, 20)),
        RANDOM.geometric(0.03, size=(50, 20)).clip(max=255),
        RANDOM.uniform(0, 255, size=(50, 20)),
    ],
)
def test_counts_and_categories_are_no_packed_bits(rows):
    assert warned(rows, metric="hamming") == ""


def test_the_command_names_its_flag(capsys):
    words = [
        "weighting",
        str(FIELD / "packed.npy"),
        "--metric",
        "hamming",
        "--scale",
        "2",
        "--json",
    ]
    assert main(words) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["magnitude"] == pytest.approx(4.030368091)
    assert report["warnings"][0].endswith("give --unpack-bits.")
    assert main([*words, "--unpack-bits"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["magnitude"], report["warnings"]) == (pytest.approx(1.976428507), [])


def test_the_workflow_stores_the_bits(tmp_path):
    recipe = {"name": "bits", "input": str(FIELD / "packed.npy"), "reading": {"unpack_bits": True}}
    store_dataset(import_dataset(recipe), recipe, tmp_path / "points.npy")
    bits = np.unpackbits(np.load(FIELD / "packed.npy"), axis=1)
    assert (load_dataset(tmp_path / "points.npy")[0].values == bits).all()


def test_only_bytes_are_unpacked(refusal):
    assert "line 2, column 2: --unpack-bits takes" in refusal("1 2\n3 256\n", unpack_bits=True)
    assert "dense row of bytes" in refusal("0 1\n1 0\n", unpack_bits=True, precomputed=True)

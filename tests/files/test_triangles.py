"""PHYLIP's matrices, and halves of a matrix as programs and people save them."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from files.conftest import shown
from scipy.spatial.distance import pdist, squareform

POINTS = np.random.default_rng(0).normal(size=(7, 2))
MATRIX = squareform(pdist(POINTS)).round(4)
LETTERS = list("abcdefg")
FULL = np.ones((7, 7), bool)
HALVES = {
    "lower": np.tril(FULL, -1),
    "lower and diagonal": np.tril(FULL),
    "upper": np.triu(FULL, 1),
    "upper and diagonal": np.triu(FULL),
}
NAMES = {
    "letters": LETTERS,
    "numbers": ["11", "2", "30", "4", "5", "6", "7"],
    "spaces": ["E. coli", "Jpn Macaq", *LETTERS[2:]],
    "numbered": [f"Sample {n}" for n in range(7)],
    "ten characters": [f"Organism_{n}" for n in range(7)],
    "marks": ["a", "#b", "%", '"d', "e,f", "NA", "g"],
}


def cells(mask):
    return [[f"{value:.4f}" for value in row[keep]] for row, keep in zip(MATRIX, mask, strict=True)]


def names_of(dataset):
    return [label.to_pylist() for label in dataset.labels.values()]


@pytest.mark.parametrize("naming", NAMES)
@pytest.mark.parametrize("style", ["tabs", "padded", "wrapped"])
def test_phylip(read, naming, style):
    for mask in FULL, *HALVES.values():
        text = "    7\n"
        for name, row in zip(NAMES[naming], cells(mask), strict=True):
            if style == "tabs":
                text += "\t".join([name, *row]) + "\n"
            else:
                step = 3 if style == "wrapped" else 7
                parts = [" ".join(row[at : at + step]) for at in range(0, len(row), step)]
                text += name.ljust(10) + "\n  ".join(parts) + "\n"
        dataset = read(text, precomputed=True)
        assert np.array_equal(dataset.values, MATRIX), text
        assert (names_of(dataset), dataset.warnings) == ([NAMES[naming]], ())


@pytest.mark.parametrize("half", HALVES)
def test_ragged_triangle(read, half):
    for divider, end, named in product([",", "\t", " ", ", ", ";"], ["", "divider"], [False, True]):
        rows = cells(HALVES[half])
        if named:
            rows = [[name, *row] for name, row in zip(LETTERS, rows, strict=True)]
        text = "".join(divider.join(row) + (end and divider) + "\n" for row in rows)
        dataset = read(text.replace(".", ",") if divider == ";" else text, precomputed=True)
        assert np.array_equal(dataset.values, MATRIX), text
        assert (names_of(dataset), dataset.warnings) == ([LETTERS] * named, ())


@pytest.mark.parametrize("half", HALVES)
def test_half_filled_square(read, half):
    for gap, index, header in product(["", "NA", "0"], [True, False], [True, False]):
        frame = pd.DataFrame(np.where(HALVES[half], MATRIX, np.nan), LETTERS, LETTERS)
        text = frame.to_csv(na_rep=gap, index=index, header=header)
        dataset = read(text, precomputed=True)
        assert np.array_equal(dataset.values, MATRIX), text
        assert (names_of(dataset), dataset.warnings) == ([LETTERS] * (index or header), ())
    frame = pd.DataFrame(frame.to_numpy())
    savers = {"a.csv": frame.to_csv, "a.xlsx": frame.to_excel, "a.parquet": frame.to_parquet}
    for name, save in {**savers, "a.npy": lambda path: np.save(path, frame)}.items():
        assert np.array_equal(read(save, name, precomputed=True).values, MATRIX), name


@pytest.mark.parametrize(
    "text",
    [
        "  a b c\nb 1\nc 2 3\nd 4 5 6\n",
        ",b,c,d\na,1,2,4\nb,,3,5\nc,,,6\n",
        "Distances\na,0\nb,1,0\nc,2,3,0\nd,4,5,6,0\n",
        "# by road\n4\na\nb 1\nc 2 3\nd 4 5 6\n",
    ],
)
def test_triangle_as_it_is_printed(read, text):
    dataset = read(text, precomputed=True)
    assert squareform(dataset.values).tolist() == [1, 2, 4, 3, 5, 6]
    assert names_of(dataset) == [list("abcd")]


@pytest.mark.parametrize(
    ("text", "condensed"),
    [
        ("3\n1 2\n4 5 6\n", [3, 1, 4, 2, 5, 6]),
        ("3\n1\n2\n0.5\n2.5\n2\n", [3, 1, 2, 0.5, 2.5, 2]),
    ],
)
def test_whole_first_distance_is_no_count(read, text, condensed):
    values = read(text, precomputed=True).values
    assert (squareform(values) if values.ndim == 2 else values).tolist() == condensed


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("4\na\nb 1\nc 2 3\n", "3 rows for 4 points"),
        ("2\na 0 1\nb 1 0\n" * 2, "more than one matrix"),
        ("999999999\na\nb 1\n", "cut off"),
        ("3\na\nb 1\nc 2\n", "line 4: the row has 1 distances"),
        ("3\na\nb 1\nc 2 3 4\n", "line 4: the row has 3 distances"),
        ("3\na\nb 1\nc 2 3o\n", "line 4: '3o' is not a number"),
        ("3\na\nb 1\nc NA 3\n", "line 4, column 2 ('a'): the distance is"),
        ("1\n1,2\n1,2,3\n1,2,3,4\n1,2\n", "line 5: the row has 2 distances"),
        ("1\n2,3\n4o,5,6\n", "line 3: '4o' is not a number"),
        ("1\n2,3\n4\n", "line 2"),
        ("1,2,3,4\n1,2,3\n1,2\n", "cut off"),
    ],
)
def test_faults(refusal, text, cause):
    assert cause in refusal(text, precomputed=True)


def test_phylip_is_named_when_it_is_read_as_points(refusal):
    for text in "3\na\nb 1\nc 2 3\n", "2\na 0.0 1\nb 1 0.0\n":
        assert "PHYLIP matrix of distances. Give --metric precomputed" in refusal(text)


def test_mirrored_distance_is_located_where_it_was_written(read):
    dataset = read("3\na\nb 1\nc 2 3\n", precomputed=True)
    assert dataset.locate(0, 2).text == dataset.locate(2, 0).text == "line 4, column 2 ('a')"


def test_diagonal_of_similarities_is_announced(read):
    (warning,) = read("1\n0.5,1\n0.2,0.3,1\n", precomputed=True).warnings
    assert "not similarities" in shown(warning)


def test_order_of_a_condensed_matrix_is_stated_and_questioned(read):
    dataset = read(lambda path: np.savetxt(path, pdist(POINTS)), precomputed=True)
    assert "order of SciPy's pdist" in shown(dataset.notes[0])
    assert dataset.warnings == ()
    (warning,) = read(lambda p: np.savetxt(p, MATRIX[HALVES["lower"]]), precomputed=True).warnings
    assert "RDKit" in shown(warning)


@pytest.mark.parametrize("first", ["?", "#c"])
def test_a_triangle_whose_names_start_like_comments(read, first):
    dataset = read(f"{first},0\n#b,1,0\n#a,4,3,0\n", precomputed=True)
    assert dataset.values.tolist() == [[0, 1, 4], [1, 0, 3], [4, 3, 0]]
    assert "were read as data" in shown(dataset.warnings[0])
